//! What each command and setting does, on packings small enough to follow by eye.

use restow::{Code, Command, Error, GapReason, Policy, Settings, Size, limits};

use crate::support::{Checked, orders};

fn refusal(checked: &Checked, command: Command) -> Code {
    let before = checked.state();
    let Err(Error::Refused(refusal)) = checked.pool.submit(command).wait() else {
        panic!("it was not refused")
    };
    assert_eq!(checked.state(), before, "a refused command changes nothing");
    refusal.code
}

#[test]
fn decimals_are_exact() {
    let size = |text: &str| text.parse::<Size>().unwrap();
    let mut checked = Checked::new(Settings::builder(size("0.3")));
    checked.run(Command::arrive("a", size("0.1")));
    assert_eq!(checked.run(Command::arrive("b", size("0.2"))).bins, 1);
    assert_eq!(checked.run(Command::arrive("c", 0)).bins, 1);
    assert_eq!(checked.pool.submit(Command::arrive("d", size("1e-15"))).wait().unwrap().bins, 2);
}

#[test]
fn each_refusal_has_its_code() {
    let mut checked = Checked::new(Settings::builder(10));
    checked.load(&[&[5, 5], &[5, 4], &[3]]);
    for command in [Command::pin("1a"), Command::seal(2), Command::dispatch(3).with_key("k")] {
        checked.run(command);
    }
    for (command, code) in [
        (Command::arrive("x", 11), Code::TooLarge),
        (Command::arrive("1a", 1), Code::DuplicateId),
        (Command::arrive("", 1), Code::InvalidCommand),
        (Command::arrive("x".repeat(limits::ID_BYTES + 1), 1), Code::LimitExceeded),
        (Command::arrive("x", 1).with_key("k".repeat(limits::KEY_BYTES + 1)), Code::LimitExceeded),
        (Command::arrive("x", 1).with_key("k"), Code::KeyConflict),
        (Command::arrive_in("x", 1, 0), Code::InvalidCommand),
        (Command::arrive_in("x", 1, u64::MAX), Code::InvalidCommand),
        (Command::arrive_in("x", 1, 1), Code::NoRoom),
        (Command::arrive_in("x", 1, 2), Code::Sealed),
        (Command::arrive_in("x", 1, 3), Code::Dispatched),
        (Command::depart("3a"), Code::UnknownId),
        (Command::resize("1a", 6), Code::Pinned),
        (Command::resize("2a", 7), Code::Sealed),
        (Command::seal(3), Code::UnknownBin),
    ] {
        assert_eq!(refusal(&checked, command), code);
    }
    let afptas = Checked::new(Settings::builder(10).policy(Policy::Afptas));
    assert_eq!(refusal(&afptas, Command::rebalance(None)), Code::Unsupported);
}

#[test]
fn kerf_is_lost_between_neighbours_only() {
    let mut checked = Checked::new(Settings::builder(100).kerf(2));
    let bins = [("a", 49), ("b", 49), ("c", 100), ("d", 0)]
        .map(|(id, size)| checked.run(Command::arrive(id, size)).bins);
    assert_eq!(bins, [1, 1, 2, 3]);
    assert_eq!(checked.state().packing[0].load, 98.into());
}

#[test]
fn a_count_limit_is_respected_bounded_and_repaired() {
    let mut checked = Checked::new(Settings::builder(100).max_items(2));
    let outcomes: Vec<_> = (0..4).map(|n| checked.run(Command::arrive(n.to_string(), 1))).collect();
    assert_eq!((outcomes[3].bins, outcomes[3].lower_bound), (2, 2));
    checked.run(Command::depart("0"));
    assert_eq!(checked.run(Command::depart("2")).bins, 1);
}

#[test]
fn a_resized_item_stays_if_it_fits_even_when_sealed_and_alone() {
    let mut checked = Checked::new(Settings::builder(10));
    checked.load(&[&[5, 4], &[9]]);
    checked.run(Command::seal(2));
    assert_eq!(checked.run(Command::resize("2a", 1)).bin, Some(2));
    assert!(checked.state().packing[1].sealed);
    assert_eq!(checked.run(Command::resize("1b", 6)).bin, Some(3));
    checked.run(Command::depart("2a"));
    assert_eq!(
        checked.run(Command::arrive_in("x", 9, 2)).bin,
        Some(2),
        "the seal ended with the bin"
    );
}

#[test]
fn the_dock_is_used_only_to_break_a_cycle() {
    let mut checked = Checked::new(Settings::builder(10));
    checked.load(&[&[6, 3], &[5, 4], &[2]]);
    let moves = checked.run(Command::rebalance(None)).moves;
    assert_eq!(checked.state().statistics.bins, 2);
    assert_eq!(moves.iter().filter(|step| step.to.is_none()).count(), 1, "{moves:?}");

    let mut checked = Checked::new(Settings::builder(10));
    checked.load(&[&[4, 4], &[6], &[6]]);
    assert!(checked.run(Command::rebalance(None)).moves.iter().all(|step| step.to.is_some()));
}

#[test]
fn an_open_gap_says_why() {
    let plain = || Settings::builder(10);
    let cases = [
        (plain(), vec![], None),
        (plain().migration(0.0), vec![], Some(GapReason::BudgetSpent)),
        (plain().migration(0.1), vec![], Some(GapReason::BudgetSpent)),
        (plain().max_moves(0), vec![], Some(GapReason::MoveLimit)),
        (plain().tolerance(0.5), vec![], Some(GapReason::WithinTolerance)),
        (plain(), vec![Command::seal(1)], Some(GapReason::PinnedOrSealed)),
        (plain(), vec![Command::pin("1a"), Command::pin("1b")], Some(GapReason::PinnedOrSealed)),
    ];
    for (settings, holds, reason) in cases {
        let mut checked = Checked::new(settings);
        checked.load(&[&[4, 4], &[6]]);
        holds.into_iter().for_each(|command| drop(checked.run(command)));
        let outcome = checked.run(Command::arrive("x", 6));
        assert_eq!((outcome.gap_reason, outcome.moves.is_empty()), (reason, reason.is_some()));
    }
    // Four bins are needed, which no bound shows before the LP is next solved.
    let mut checked = Checked::new(plain());
    checked.load(&[&[5, 5], &[5], &[6]]);
    assert_eq!(checked.run(Command::arrive("x", 6)).gap_reason, Some(GapReason::NoBetterFound));
}

#[test]
fn items_move_only_to_save_a_bin_beyond_the_tolerance() {
    let mut checked = Checked::new(Settings::builder(100).tolerance(0.03));
    let (mut bins, mut repairs) = (0, 0);
    for command in orders(1_500) {
        let arrives = !command.action().sizes().is_empty();
        let outcome = checked.run(command);
        if !outcome.moves.is_empty() {
            repairs += 1;
            assert!(outcome.bins < bins + u64::from(arrives));
            assert!((outcome.bins + 1) as f64 > 1.03 * outcome.lower_bound as f64);
        }
        bins = outcome.bins;
    }
    assert!(repairs > 10);
}

#[test]
fn rebalance_keeps_to_its_limit_and_then_is_quiet() {
    let mut checked = Checked::new(Settings::builder(100).migration(0.0));
    let before = orders(600).into_iter().map(|command| checked.run(command)).last().unwrap();
    let limited = checked.run(Command::rebalance(Some(12)));
    let full = checked.run(Command::rebalance(None));
    assert!(before.bins > limited.bins && limited.bins > full.bins);
    assert_eq!((limited.gap_reason, full.gap_reason), (Some(GapReason::MoveLimit), None));
    assert!(full.moves.len() < 180, "of 360 items, {} move", full.moves.len());
    assert!(checked.run(Command::rebalance(None)).moves.is_empty());
    assert_eq!(checked.state().statistics.moved_items, 0, "it is outside the budget");
}

#[test]
fn rebalance_empties_bins_of_hundreds_of_small_items() {
    let mut checked = Checked::new(Settings::builder(1_000_000));
    let sizes: Vec<u64> = (1_000..1_400).collect();
    checked.load(&[&sizes, &sizes]);
    assert_eq!(checked.run(Command::rebalance(None)).bins, 1);
}

#[test]
fn settings_are_checked_when_built() {
    let (plain, afptas) =
        (|| Settings::builder(10), || Settings::builder(10).policy(Policy::Afptas));
    for (builder, setting) in [
        (Settings::builder(0), "capacity"),
        (plain().kerf(11), "kerf"),
        (plain().max_items(0), "max_items"),
        (plain().migration(-1.0), "migration"),
        (plain().tolerance(f64::NAN), "tolerance"),
        (plain().epsilon(0.1), "epsilon"),
        (afptas().migration(1.0), "migration"),
        (afptas().epsilon(0.6), "epsilon"),
        (afptas().groups(7), "groups"),
        (afptas().ratio(1.29), "ratio"),
        (afptas().ratio(f64::NAN), "ratio"),
        (afptas().ratio(1.5).delta(0.1), "ratio"),
        (plain().ratio(1.5), "ratio"),
    ] {
        assert_eq!(builder.build().unwrap_err().setting, setting);
    }
}

#[test]
fn digits_beyond_those_that_are_kept_never_cost_a_bin() {
    let shares = (2..200).map(|parts| vec![1.0 / f64::from(parts); parts as usize]);
    let sums = [
        vec![0.1 + 0.2, 0.7],
        vec![0.7 - 0.4, 0.7],
        vec![1.0 - 0.9, 0.9],
        vec![2.0 / 3.0, 1.0 / 3.0],
    ];
    for sizes in shares.chain(sums) {
        let pool = restow::Pool::in_memory(Settings::builder(1).build().unwrap()).unwrap();
        let arrival = |(id, size)| format!(r#"{{"op":"arrive","id":"{id}","size":{size}}}"#);
        let lines = sizes.iter().enumerate().map(arrival);
        pool.submit_batch(lines.map(|line| Command::from_json(&line).unwrap())).wait().unwrap();
        let figures = pool.statistics().wait().unwrap();
        assert_eq!((figures.items, figures.bins, figures.lower_bound), (sizes.len() as u64, 1, 1));
    }
}
