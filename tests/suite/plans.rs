//! Savings that take several steps, and rebalances that take several calls.

use restow::{Command, GapReason, Outcome, Pool, Settings};

use crate::support::{Checked, orders};

/// Three bins of 60, 60 and 50 small items, of which two would do, and a plan to empty the third
/// that has made its first four moves.
fn under_way() -> Checked {
    let mut checked = Checked::new(Settings::builder(1_000).max_moves(4));
    checked.load(&[&[10; 60], &[10; 60], &[10; 50]]);
    let first = nudge(&mut checked);
    assert_eq!((first.moves.len(), first.gap_reason), (4, Some(GapReason::MoveLimit)));
    checked
}

/// A step that changes nothing by itself.
fn nudge(checked: &mut Checked) -> Outcome {
    checked.run(Command::unpin("1a"))
}

/// Steps until one moves nothing.
fn walk(checked: &mut Checked) -> Vec<Outcome> {
    std::iter::repeat_with(|| nudge(checked)).take_while(|step| !step.moves.is_empty()).collect()
}

fn last_in(checked: &Checked, bin: u64) -> String {
    checked.checker.bins[&bin].last().unwrap().clone()
}

#[test]
fn a_plan_moves_each_item_once_and_says_that_it_is_under_way() {
    let mut checked = under_way();
    let steps = walk(&mut checked);
    let (last, before) = steps.split_last().unwrap();
    assert!(before.iter().all(|step| step.gap_reason == Some(GapReason::MoveLimit)));
    assert_eq!((steps.len(), last.bins, last.gap_reason), (12, 2, None));
    assert_eq!(checked.state().statistics.moved_items, 50);
}

#[test]
fn a_plan_gives_way() {
    type Interruption = fn(&Checked) -> Command;
    // Each with the bins at the end, and the moves in all.
    let cases: [(Interruption, u64, u64); 7] = [
        (|checked| Command::depart(last_in(checked, 3)), 2, 49),
        (|checked| Command::resize(last_in(checked, 3), 20), 2, 50),
        (|_| Command::dispatch(3), 2, 4),
        (|_| Command::arrive("x", 400), 3, 4),
        (|_| Command::arrive("x", 10), 2, 50),
        // The donor must stay now, so the lighter of the others goes.
        (|checked| Command::pin(last_in(checked, 3)), 2, 64),
        (|_| Command::seal(3), 3, 4),
    ];
    for (at, (interruption, bins, moves)) in cases.into_iter().enumerate() {
        let mut checked = under_way();
        checked.run(interruption(&checked));
        walk(&mut checked);
        let figures = checked.state().statistics;
        assert_eq!((figures.bins, figures.moved_items), (bins, moves), "case {at}");
    }
}

#[test]
fn a_plan_survives_a_checkpoint_and_a_restart() {
    let settings = Settings::builder(10_000).max_moves(3).build().unwrap();
    let mut commands: Vec<Command> =
        (0..900).map(|n| Command::arrive_in(n.to_string(), 11 + n % 17, 1 + n % 3)).collect();
    // These leave holes among the handles, which a restart closes.
    commands.extend((0..120).map(|n| Command::depart((7 * n).to_string())));
    let unbroken = Pool::in_memory(settings.clone()).unwrap();
    let scratch = tempfile::tempdir().unwrap();
    for (session, under_way) in [(&commands[..930], true), (&commands[930..], false)] {
        let pool = Pool::open(scratch.path(), settings.clone()).unwrap();
        let answers = pool.submit_batch(session.to_vec()).wait().unwrap();
        assert!(answers == unbroken.submit_batch(session.to_vec()).wait().unwrap());
        let last = answers.last().unwrap().as_ref().unwrap();
        assert_eq!((last.bins, last.moves.len()), if under_way { (3, 3) } else { (2, 0) });
    }
    assert!(scratch.path().join("volume-000001-after-930").exists());
}

#[test]
fn an_arrival_takes_the_place_of_small_items_rather_than_a_new_bin() {
    let mut checked = Checked::new(Settings::builder(1_000));
    checked.load(&[&[20; 50], &[700], &[700]]);
    let outcome = checked.run(Command::arrive("x", 600));
    assert_eq!((outcome.bin, outcome.moves.len(), outcome.bins), (Some(1), 30, 3));
}

#[test]
fn nothing_moves_for_a_gap_that_cannot_be_closed() {
    // Any bin's small items fit elsewhere, but each bin has a pinned one.
    let mut checked = Checked::new(Settings::builder(1_000));
    checked.load(&[&[10; 40][..]; 3]);
    (1..=3).for_each(|bin| drop(checked.run(Command::pin(format!("{bin}b")))));
    for n in 0..50 {
        for command in [Command::arrive(n.to_string(), 10), Command::depart(n.to_string())] {
            let outcome = checked.run(command);
            assert_eq!(
                (outcome.moves.len(), outcome.gap_reason),
                (0, Some(GapReason::PinnedOrSealed))
            );
        }
    }
}

#[test]
fn no_better_found_is_said_only_after_a_search() {
    let mut checked = Checked::new(Settings::builder(10));
    let loaded = [1, 2].map(|bin| checked.run(Command::arrive_in(bin.to_string(), 4, bin)));
    assert_eq!(loaded[1].gap_reason, Some(GapReason::MoveLimit));
    assert_eq!(checked.run(Command::unpin("1")).bins, 1);
}

/// Best Fit's packings of sizes that take exchanges, ejections, and the LP.
fn loose_packings() -> [Vec<Command>; 3] {
    let mut rng = fastrand::Rng::with_seed(2);
    let arrivals = |sizes: Vec<u64>| -> Vec<Command> {
        sizes.into_iter().zip(0..).map(|(size, n)| Command::arrive(n.to_string(), size)).collect()
    };
    let sand = (0..430).map(|n| if n < 400 { rng.u64(1..5) } else { rng.u64(51..70) }).collect();
    let triplets = (0..50).flat_map(|_| {
        let (first, second) = (rng.u64(38..49), rng.u64(25..27));
        [first, second, 100 - first - second]
    });
    let mut triplets: Vec<u64> = triplets.collect();
    triplets.sort_unstable();
    [orders(600), arrivals(sand), arrivals(triplets)]
}

#[test]
fn limited_rebalances_arrive_where_an_unlimited_one_does_and_are_then_quiet() {
    for commands in loose_packings() {
        let loaded = || {
            let mut checked = Checked::new(Settings::builder(100).migration(0.0));
            let before = commands.iter().map(|command| checked.run(command.clone())).last();
            (checked, before.unwrap().bins)
        };
        let (mut checked, before) = loaded();
        let unlimited = checked.run(Command::rebalance(None));
        assert!(unlimited.bins + 4 < before && unlimited.gap_reason.is_none());

        for limit in [1, 3, 20] {
            let (mut checked, _) = loaded();
            let calls = std::iter::repeat_with(|| checked.run(Command::rebalance(Some(limit))));
            let calls: Vec<Outcome> =
                calls.take(2_000).take_while(|call| !call.moves.is_empty()).collect();
            let (last, earlier) = calls.split_last().unwrap();
            assert_eq!((last.bins, last.gap_reason), (unlimited.bins, None), "limit {limit}");
            assert!(earlier.iter().all(|call| call.gap_reason == Some(GapReason::MoveLimit)));
            let moved = checked.state().statistics.rebalanced_items;
            assert!(moved <= 3 * unlimited.moves.len() as u64, "limit {limit}: {moved} moves");
        }
    }
}

#[test]
fn limited_rebalances_make_progress_between_other_commands() {
    let mut checked = Checked::new(Settings::builder(100).migration(0.0));
    let mut last = None;
    for (at, command) in orders(3_000).into_iter().enumerate() {
        checked.run(command);
        if at % 10 == 9 {
            last = Some(checked.run(Command::rebalance(Some(6))));
        }
    }
    let (last, best_fit) = (last.unwrap(), checked.state().statistics.best_fit_bins);
    assert!(
        4 * (last.bins - last.lower_bound) < best_fit - last.lower_bound,
        "{last:?} {best_fit}"
    );
}

#[test]
fn a_rebalance_of_thousands_of_different_sizes_nears_its_bound() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut checked = Checked::new(Settings::builder(1_000_000).migration(0.0));
    for n in 0..4_000 {
        checked.run(Command::arrive(n.to_string(), rng.u64(250_001..500_000)));
    }
    let outcome = checked.run(Command::rebalance(None));
    assert!(outcome.bins <= outcome.lower_bound + 3, "{} {}", outcome.bins, outcome.lower_bound);
}
