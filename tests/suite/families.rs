//! Streams on which a policy can stall with budget to spare, each held to a gap.

use std::collections::HashMap;
use std::ops::Range;

use fastrand::Rng;
use restow::{Command, Pool, Settings, SettingsBuilder};

use crate::checker::Checker;

/// Builds a stream for bins of 10,000.
struct Stream {
    rng: Rng,
    commands: Vec<Command>,
    live: Vec<String>,
    /// The chance that an arrival is pinned.
    pins: f64,
    /// Beyond this many items, one leaves after each arrival.
    most: usize,
}

impl Stream {
    fn arrive(&mut self, count: usize, sizes: Range<u64>) -> &mut Stream {
        for _ in 0..count {
            let id = self.commands.len().to_string();
            self.commands.push(Command::arrive(&id, self.rng.u64(sizes.clone())));
            self.commands.extend((self.rng.f64() < self.pins).then(|| Command::pin(&id)));
            self.live.push(id);
            self.depart(self.live.len().saturating_sub(self.most));
        }
        self
    }

    fn depart(&mut self, count: usize) -> &mut Stream {
        for _ in 0..count {
            let id = self.live.swap_remove(self.rng.usize(..self.live.len()));
            self.commands.push(Command::depart(id));
        }
        self
    }

    fn repeat(
        &mut self,
        times: u64,
        part: impl Fn(&mut Stream, u64) -> &mut Stream,
    ) -> &mut Stream {
        (0..times).fold(self, part)
    }

    fn with(&mut self, pins: f64, most: usize) -> &mut Stream {
        (self.pins, self.most) = (pins, most);
        self
    }
}

type Family = fn(&mut Stream) -> &mut Stream;

/// Holds the gap, summed over the last quarter of the steps, to a percentage of the bound. Best Fit
/// must be far above that, and hardly any move may undo one that has saved nothing yet.
fn assert_gap(name: &str, settings: SettingsBuilder, family: Family, most_percent: f64) {
    for seed in 0..2 {
        let rng = Rng::with_seed(seed);
        let mut stream =
            Stream { rng, commands: Vec::new(), live: Vec::new(), pins: 0.0, most: usize::MAX };
        let commands = &family(&mut stream).commands;
        let settings = settings.clone().build().unwrap();
        let (mut checker, pool) = (Checker::new(&settings), Pool::in_memory(settings).unwrap());
        let steps = pool.subscribe(1).take(commands.len());
        for batch in commands.chunks(10_000) {
            pool.submit_batch(batch.to_vec()).wait().unwrap();
        }

        let (mut totals, mut moves, mut returns) = ([0; 3], 0, 0);
        let mut left: HashMap<String, Option<u64>> = HashMap::new();
        for step in steps.map(Result::unwrap) {
            let (outcome, before) = (&step.outcome, checker.bins.len() as u64);
            checker.step(&step.command, outcome).unwrap();
            let most = before + u64::from(!step.command.action().sizes().is_empty());
            assert!(outcome.moves.is_empty() || most > outcome.lower_bound, "{name}: at the bound");
            if outcome.bins < most && !outcome.moves.is_empty() {
                left.clear();
            }
            for each in &outcome.moves {
                moves += 1;
                let last = left.insert(each.id.to_string(), each.from);
                returns +=
                    u32::from(each.to.is_some() && last == Some(each.to) && each.from.is_some());
            }
            if 4 * outcome.seq > 3 * commands.len() as u64 {
                let bins = [outcome.lower_bound, outcome.bins, step.best_fit_bins];
                totals = [0, 1, 2].map(|at| totals[at] + bins[at]);
            }
        }
        let [ours, best_fit] =
            [1, 2].map(|at| 100.0 * (totals[at] as f64 / totals[0] as f64 - 1.0));
        println!("{name}: {ours:.2}% against {best_fit:.2}%, {returns} of {moves} moves return");
        assert!(ours <= most_percent && best_fit > 2.0 * most_percent, "{name}, seed {seed}");
        assert!(200 * returns <= moves, "{name}, seed {seed}");
    }
}

fn plain() -> SettingsBuilder {
    Settings::builder(10_000)
}

#[test]
fn pools_that_drain() {
    assert_gap(
        "parcels",
        plain(),
        |s| s.repeat(400, |s, _| s.arrive(9, 10..150).arrive(1, 300..1_200)).depart(2_800),
        0.3,
    );
    assert_gap("dust", plain(), |s| s.arrive(9_000, 1..40).depart(6_000), 1.0);
    assert_gap(
        "pinned",
        plain(),
        |s| s.with(0.002, usize::MAX).arrive(3_000, 20..400).depart(1_800),
        0.3,
    );
    assert_gap(
        "waves",
        plain(),
        |s| s.repeat(3, |s, _| s.arrive(2_000, 10..300).depart(1_700)),
        0.5,
    );
}

#[test]
fn large_items_after_small_ones() {
    assert_gap("one a bin", plain(), |s| s.arrive(2_000, 50..300).arrive(100, 5_100..7_000), 0.5);
    assert_gap("two a bin", plain(), |s| s.arrive(1_500, 50..300).arrive(250, 3_400..3_900), 1.0);
    assert_gap(
        "three humps",
        plain(),
        |s| s.arrive(800, 100..400).arrive(160, 2_600..3_300).arrive(160, 5_100..6_500),
        1.0,
    );
}

#[test]
fn sizes_that_drift() {
    assert_gap(
        "rising",
        plain(),
        |s| s.repeat(340, |s, n| s.arrive(4, 200 + 20 * n..220 + 20 * n)),
        1.0,
    );
    assert_gap(
        "with pins",
        plain(),
        |s| s.with(0.03, usize::MAX).repeat(340, |s, n| s.arrive(4, 200 + 20 * n..220 + 20 * n)),
        1.0,
    );
    assert_gap(
        "in a full pool",
        plain(),
        |s| s.with(0.0, 600).repeat(200, |s, n| s.arrive(8, 100 + 25 * n..200 + 35 * n)),
        1.0,
    );
}

#[test]
fn limits_on_items_and_on_moves() {
    let ten = || plain().max_items(10);
    assert_gap(
        "tiny and large",
        ten(),
        |s| s.repeat(300, |s, _| s.arrive(4, 1..100).arrive(1, 3_000..7_000)),
        2.5,
    );
    assert_gap("tiny, then large", ten(), |s| s.arrive(800, 1..100).arrive(200, 3_000..6_000), 1.0);
    assert_gap(
        "four moves",
        plain().max_moves(4),
        |s| s.arrive(1_500, 200..1_200).depart(1_000),
        1.0,
    );
}
