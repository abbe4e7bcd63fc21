//! The placement that learns. The simulator mixes it with every other setting and command.

use restow::{
    Arrival, BinType, Command, Journal, Placement, Policy, Pool, Rule, Settings, SettingsBuilder,
};

use crate::support::Checked;

fn learning(capacity: u64) -> SettingsBuilder {
    Settings::builder(capacity).migration(0.0).placement(Placement::Learned)
}

fn drawn(seed: u64, sizes: std::ops::RangeInclusive<u64>, count: usize) -> Vec<u64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| rng.u64(sizes.clone())).collect()
}

fn arrivals(sizes: &[u64]) -> Vec<Command> {
    sizes.iter().enumerate().map(|(n, size)| Command::arrive(n.to_string(), *size)).collect()
}

/// Its bins over Best Fit's.
fn ratio(settings: SettingsBuilder, commands: Vec<Command>) -> f64 {
    let mut pool = Checked::new(settings);
    commands.into_iter().for_each(|command| assert!(pool.run(command).moves.is_empty()));
    let figures = pool.state().statistics;
    figures.bins as f64 / figures.best_fit_bins as f64
}

#[test]
fn it_needs_fewer_bins_than_best_fit_in_any_unit() {
    for (capacity, sizes, most) in [(150, 20..=100, 0.985), (1_000_000, 250_000..=500_000, 0.975)] {
        for seed in 0..3 {
            let ratio = ratio(learning(capacity), arrivals(&drawn(seed, sizes.clone(), 1_500)));
            assert!(ratio < most, "{capacity}, seed {seed}: {ratio}");
        }
    }
}

#[test]
fn it_leaves_room_for_a_size_that_it_expects() {
    // Best Fit often puts two 4s together, where a 4 and two 3s fill a bin.
    let sizes =
        Vec::from_iter(drawn(1, 0..=2, 3_000).into_iter().map(|own| if own == 0 { 4 } else { 3 }));
    let pool = Pool::in_memory(learning(10).build().unwrap()).unwrap();
    pool.submit_batch(arrivals(&sizes)).wait().unwrap();
    let figures = pool.statistics().wait().unwrap();
    assert!(
        figures.bins <= figures.lower_bound + 15 && figures.best_fit_bins > figures.bins + 50,
        "{figures:?}"
    );
}

#[test]
fn it_forgets_a_mix_that_has_ended() {
    let mut falling = drawn(2, 50..=700, 2_000);
    falling.sort_by(|a, b| b.cmp(a));
    assert!(ratio(learning(1_000), arrivals(&falling)) <= 1.002);
    // While small items come, any room is worth keeping.
    let changing = [drawn(3, 5..=60, 3_000), drawn(4, 250..=500, 1_500)].concat();
    let ratio = ratio(learning(1_000), arrivals(&changing));
    assert!(ratio < 0.98, "{ratio}");
}

/// Two dimensions and two types, and hazard classes that travel apart.
fn depot(placement: Placement) -> SettingsBuilder {
    let large = BinType::new("large", [1_000, 1_000]).with_cost(10);
    let small = BinType::new("small", [300, 300]).with_cost(5);
    let settings = Settings::with_bin_types([large, small]).rule(Rule::max_values("class", 1));
    settings.migration(0.0).placement(placement)
}

/// One in five has a class.
fn parcels(seed: u64, count: usize) -> Vec<Command> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let parcel = |n: usize| {
        let arrival = Arrival::new(n.to_string(), [rng.u64(10..90), rng.u64(10..90)]);
        let class = (rng.u8(..5) == 0).then(|| rng.u8(..12).to_string());
        class.into_iter().fold(arrival, |arrival, class| arrival.label("class", class)).into()
    };
    (0..count).map(parcel).collect()
}

#[test]
fn it_keeps_room_for_the_classes_that_it_expects_as_items_leave_and_in_transactions() {
    for (has_departures, is_transaction) in [(false, false), (true, false), (false, true)] {
        let [usual, learned] = [Placement::BestFit, Placement::Learned].map(|placement| {
            let cost = |seed: u64| {
                let mut pool = Checked::new(depot(placement));
                for (n, parcel) in parcels(seed, 600).into_iter().enumerate() {
                    pool.run(if is_transaction { Command::transaction([parcel]) } else { parcel });
                    if has_departures && n % 3 == 2 {
                        pool.run(Command::depart((n / 3).to_string()));
                    }
                }
                pool.state().statistics.cost.unwrap().to_f64()
            };
            (0..10).map(cost).sum::<f64>()
        });
        assert!(
            learned < 0.97 * usual,
            "{has_departures}, {is_transaction}: {learned} against {usual}"
        );
    }
}

#[test]
fn a_quote_comes_true_and_teaches_nothing() {
    let [mut unasked, mut asked] = [(); 2].map(|()| Checked::new(depot(Placement::Learned)));
    for (parcel, stranger) in parcels(6, 300).into_iter().zip(parcels(7, 300)) {
        let quote = |command| asked.pool.submit(Command::quote([command])).wait().unwrap();
        let [_, foreseen] = [stranger, parcel.clone()].map(quote);
        let outcome = asked.run(Command::transaction([parcel.clone()]));
        assert_eq!(foreseen.placed, outcome.placed);
        assert_eq!(unasked.run(Command::transaction([parcel])), outcome);
    }
}

#[test]
fn it_does_not_keep_opening_bins_for_items_that_are_too_few() {
    // Few sizes, close to a third of a bin, are where a forecast is most often wrong.
    for seed in 0..12 {
        let mix = drawn(seed, 250..=380, 6);
        let sizes =
            Vec::from_iter(drawn(seed, 0..=5, 2_000).into_iter().map(|at| mix[at as usize]));
        let ratio = ratio(learning(1_000), arrivals(&sizes));
        assert!(ratio < 1.006, "{mix:?}: {ratio}");
    }
}

#[test]
fn it_does_not_use_up_large_rooms_that_a_later_mix_needs() {
    // At first nearly every item needs a bin of its own, so it saves nothing where the small ones go.
    let large = [149, 161, 185, 453, 502, 535, 605, 642, 662, 696, 727, 759];
    let medium = [134, 165, 322, 359, 379, 401, 439];
    let mut rng = fastrand::Rng::with_seed(1);
    let ratios = [(); 6].map(|()| {
        let mix = |n| if n < 1_000 { &large[..] } else { &medium[..] };
        let sizes = Vec::from_iter((0..1_700).map(|n| *rng.choice(mix(n)).unwrap()));
        ratio(learning(1_000), arrivals(&sizes))
    });
    assert!(ratios.iter().sum::<f64>() / 6.0 < 1.005, "{ratios:?}");
}

#[test]
fn it_goes_on_exactly_after_a_restart() {
    let plain = (learning(1_000), arrivals(&drawn(5, 100..=600, 3_000)));
    for (settings, commands) in [plain, (depot(Placement::Learned), parcels(5, 3_000))] {
        let (scratch, settings) = (tempfile::tempdir().unwrap(), settings.build().unwrap());
        let pool = Pool::in_memory(settings.clone()).unwrap();
        let unbroken = pool.submit_batch(commands.clone()).wait().unwrap();
        let parts = commands.chunks(701).flat_map(|part| {
            let pool = Pool::open(scratch.path(), settings.clone()).unwrap();
            pool.submit_batch(part.to_vec()).wait().unwrap()
        });
        assert!(parts.eq(unbroken));
        assert_eq!(Journal::open(scratch.path()).unwrap().verify().unwrap().steps, 3_000);
    }
}

#[test]
fn only_the_budgeted_policy_takes_it_and_the_default_is_not_shown() {
    let shown =
        |builder: SettingsBuilder| serde_json::json!(builder.build().unwrap())["placement"].clone();
    assert_eq!(shown(learning(10)), "learned");
    assert!(shown(Settings::builder(10).placement(Placement::BestFit)).is_null());
    let refused =
        Settings::builder(10).policy(Policy::Afptas).placement(Placement::Learned).build();
    assert_eq!(refused.unwrap_err().setting, "placement");
}
