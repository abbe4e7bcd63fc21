//! The lower bound and `rebalance` against exact optima.

use restow::{Certificate, Command, Price, Settings, State};

use crate::checker::millionths;
use crate::support::Checked;

/// The optimum, by dynamic programming over the subsets.
fn optimum(sizes: &[u64], capacity: u64, kerf: u64, max_items: u32) -> u64 {
    let (mut spans, mut best) = (vec![0; 1 << sizes.len()], vec![0; 1 << sizes.len()]);
    for subset in 1..best.len() {
        let first = 1 << subset.trailing_zeros();
        spans[subset] = spans[subset - first] + sizes[subset.trailing_zeros() as usize] + kerf;
        let rest = subset - first;
        let parts = std::iter::successors(Some(rest), |part| Some(part.checked_sub(1)? & rest));
        let fits = |bin: &usize| spans[*bin] <= capacity + kerf && bin.count_ones() <= max_items;
        let bins = parts.map(|part| part + first).filter(fits);
        best[subset] = 1 + bins.map(|bin| best[subset - bin]).min().unwrap();
    }
    best[best.len() - 1]
}

/// What a state's certificate proves, worked out as a sceptical user would. Sizes are whole.
fn proven(state: &State) -> u64 {
    let whole = |size| millionths(size) as u64 / 1_000_000;
    // No item lies between two whole sizes, so a price there counts from the next.
    let from = |price: &Price| price.size.to_f64().ceil() as u64;
    let kerf = whole(state.settings.kerf());
    let room = whole(state.settings.capacity()) + kerf;
    let spans: Vec<u64> = state
        .packing
        .iter()
        .flat_map(|bin| &bin.items)
        .map(|item| whole(item.size) + kerf)
        .collect();
    let most = state.settings.max_items().map_or(u64::MAX, u64::from);
    match &state.certificate {
        Certificate::Volume => spans.iter().sum::<u64>().div_ceil(room),
        Certificate::Count => (spans.len() as u64).div_ceil(most),
        Certificate::Large => spans.iter().filter(|span| 2 * **span > room).count() as u64,
        Certificate::Prices { limit, prices, .. } => {
            let weight = |span: u64| {
                prices
                    .iter()
                    .rfind(|price| from(price) + kerf <= span)
                    .map_or(0, |price| price.weight)
            };
            // Each round allows one more item. Without a limit, a round builds on itself.
            let steps: Vec<u64> = prices.iter().map(|price| from(price) + kerf).collect();
            let mut heaviest = vec![0; room as usize + 1];
            for _ in 0..if most == u64::MAX { 1 } else { most } {
                let before = heaviest.clone();
                for (span, weight) in steps.iter().map(|span| (*span as usize, weight(*span))) {
                    for filled in span..heaviest.len() {
                        let rest =
                            if most == u64::MAX { &heaviest } else { &before }[filled - span];
                        heaviest[filled] = heaviest[filled].max(rest + weight);
                    }
                }
            }
            assert!(heaviest[room as usize] <= *limit);
            spans.iter().map(|span| weight(*span)).sum::<u64>().div_ceil(*limit)
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_bound_is_proven_and_never_above_the_optimum() {
    let (mut priced, mut tight) = (0, 0);
    for seed in 0..300 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let kerf = rng.u64(..3);
        let range = [0..101, 20..60, 26..52, 34..50][rng.usize(..4)].clone();
        let most = [2, 3, u32::MAX, u32::MAX][rng.usize(..4)];
        let settings = Settings::builder(100).kerf(kerf).migration(rng.f64().round());
        let mut checked =
            Checked::new(if most < u32::MAX { settings.max_items(most) } else { settings });
        let mut live: Vec<(String, u64)> = Vec::new();
        for n in 0..30 {
            let command = if live.len() == 11 || !live.is_empty() && rng.u8(..4) == 0 {
                Command::depart(live.swap_remove(rng.usize(..live.len())).0)
            } else if n == 29 {
                Command::rebalance(None)
            } else {
                live.push((n.to_string(), rng.u64(range.clone())));
                Command::arrive(n.to_string(), live[live.len() - 1].1)
            };
            let outcome = checked.run(command);
            let sizes: Vec<u64> = live.iter().map(|(_, size)| *size).collect();
            assert!(outcome.lower_bound <= optimum(&sizes, 100, kerf, most), "seed {seed}");
            let state = checked.state();
            assert_eq!(proven(&state), outcome.lower_bound, "seed {seed}");
            priced += u32::from(matches!(state.certificate, Certificate::Prices { .. }));
        }
        let outcome = checked.run(Command::rebalance(None));
        let sizes: Vec<u64> = live.iter().map(|(_, size)| *size).collect();
        assert_eq!(outcome.bins, optimum(&sizes, 100, kerf, most), "seed {seed}");
        tight += u32::from(outcome.lower_bound == outcome.bins);
    }
    assert!(priced > 500 && tight > 270, "{priced} priced, {tight} tight");
}

#[test]
fn the_bound_holds_where_sizes_are_rounded_into_classes() {
    // Each pair fits one bin, and no two large items do, so the optimum is known.
    let mut rng = fastrand::Rng::with_seed(1);
    let mut checked = Checked::new(Settings::builder(1_000));
    for bin in 0..400 {
        let large = rng.u64(501..700);
        let small = rng.u64(1..=1_000 - large);
        checked.run(Command::arrive(format!("{bin}a"), large));
        assert!(checked.run(Command::arrive(format!("{bin}b"), small)).lower_bound <= bin + 1);
    }
    // These fit beside no large item, and two to a bin.
    let last = (0..200).map(|n| checked.run(Command::arrive(n.to_string(), 500))).last().unwrap();
    assert!((495..=500).contains(&last.lower_bound), "{}", last.lower_bound);
    assert_eq!(proven(&checked.state()), last.lower_bound);
}

#[test]
fn the_bound_on_the_grid_is_proven_and_nearly_tight() {
    for (kerf, max_items, small) in [(0, None, 0), (7, None, 0), (0, Some(10), 4), (3, Some(6), 2)]
    {
        let mut rng = fastrand::Rng::with_seed(1);
        let settings = Settings::builder(10_000).kerf(kerf).migration(0.0);
        let mut checked = Checked::new(
            max_items.into_iter().fold(settings, |settings, most| settings.max_items(most)),
        );
        for n in 0..1_500 {
            let large = if small == 0 { 2_501..5_000 } else { 4_000..6_000 };
            checked.run(Command::arrive(
                n.to_string(),
                rng.u64(if n % (small + 1) == 0 { large } else { 0..100 }),
            ));
        }
        let (last, state) = (checked.run(Command::rebalance(None)), checked.state());
        let Certificate::Prices { prices, .. } = &state.certificate else {
            panic!("{max_items:?}")
        };
        assert!(prices.len() > 320 || small > 0, "there are more steps than classes");
        assert_eq!(proven(&state), last.lower_bound);
        let most = last.lower_bound + if max_items.is_some() { 4 } else { 2 };
        assert!(last.bins <= most, "{} {}", last.bins, last.lower_bound);
    }
}
