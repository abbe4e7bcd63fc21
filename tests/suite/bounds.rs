//! The lower bound and `rebalance` against exact optima.

use restow::{Certificate, Command, Settings, State};

use crate::checker::millionths;
use crate::support::Checked;

/// The optimum, by dynamic programming over the subsets.
fn optimum(sizes: &[u64], capacity: u64, kerf: u64) -> u64 {
    let mut best = vec![(u64::MAX, 0); 1 << sizes.len()];
    best[0] = (0, capacity + kerf + 1);
    for subset in 0..best.len() {
        let (bins, load) = best[subset];
        for (item, size) in sizes.iter().enumerate().filter(|(item, _)| subset & 1 << item == 0) {
            let next = if load + size <= capacity {
                (bins, load + size + kerf)
            } else {
                (bins + 1, size + kerf)
            };
            best[subset | 1 << item] = best[subset | 1 << item].min(next);
        }
    }
    best[best.len() - 1].0
}

/// What a state's certificate proves, worked out as a sceptical user would. Sizes are whole.
fn proven(state: &State) -> u64 {
    let whole = |size| millionths(size) as u64 / 1_000_000;
    let kerf = whole(state.settings.kerf());
    let room = whole(state.settings.capacity()) + kerf;
    let spans: Vec<u64> = state
        .packing
        .iter()
        .flat_map(|bin| &bin.items)
        .map(|item| whole(item.size) + kerf)
        .collect();
    match &state.certificate {
        Certificate::Volume => spans.iter().sum::<u64>().div_ceil(room),
        Certificate::Count => spans.len().min(1) as u64,
        Certificate::Large => spans.iter().filter(|span| 2 * **span > room).count() as u64,
        Certificate::Prices { limit, prices, .. } => {
            let weight = |span: u64| {
                prices
                    .iter()
                    .rfind(|price| whole(price.size) + kerf <= span)
                    .map_or(0, |price| price.weight)
            };
            let mut heaviest = vec![0];
            for filled in 1..=room {
                heaviest.push(
                    (1..=filled)
                        .map(|span| heaviest[(filled - span) as usize] + weight(span))
                        .max()
                        .unwrap(),
                );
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
        let mut checked =
            Checked::new(Settings::builder(100).kerf(kerf).migration(rng.f64().round()));
        let mut live: Vec<(String, u64)> = Vec::new();
        for n in 0..30 {
            let command = if live.len() == 12 || !live.is_empty() && rng.u8(..4) == 0 {
                Command::depart(live.swap_remove(rng.usize(..live.len())).0)
            } else if n == 29 {
                Command::rebalance(None)
            } else {
                live.push((n.to_string(), rng.u64(range.clone())));
                Command::arrive(n.to_string(), live[live.len() - 1].1)
            };
            let outcome = checked.run(command);
            let sizes: Vec<u64> = live.iter().map(|(_, size)| *size).collect();
            assert!(outcome.lower_bound <= optimum(&sizes, 100, kerf), "seed {seed}");
            let state = checked.state();
            assert_eq!(proven(&state), outcome.lower_bound, "seed {seed}");
            priced += u32::from(matches!(state.certificate, Certificate::Prices { .. }));
        }
        let outcome = checked.run(Command::rebalance(None));
        let sizes: Vec<u64> = live.iter().map(|(_, size)| *size).collect();
        assert_eq!(outcome.bins, optimum(&sizes, 100, kerf), "seed {seed}");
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
