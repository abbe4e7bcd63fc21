//! What a user of dimensions, bin types and rules expects, case by case.

use restow::{Arrival, BinType, Code, Command, Error, Rule, Settings, SettingsBuilder};

use crate::support::Checked;

fn trucks() -> SettingsBuilder {
    Settings::with_bin_types([
        BinType::new("artic", [100, 80]).with_cost(10),
        BinType::new("van", [20, 20]).with_cost(4),
    ])
}

fn refusal(checked: &Checked, command: Command) -> Code {
    let before = checked.state();
    let Err(Error::Refused(refusal)) = checked.pool.submit(command).wait() else {
        panic!("not refused")
    };
    assert_eq!(checked.state(), before);
    refusal.code
}

#[test]
fn one_parcel_gets_the_van_and_a_full_van_gives_way_to_the_artic() {
    let mut checked = Checked::new(trucks());
    let costs = (0..10)
        .map(|n| checked.run(Arrival::new(n.to_string(), [9, 5]).into()).cost.unwrap().to_f64());
    let costs: Vec<f64> = costs.collect();
    assert!(costs[..2] == [4.0; 2] && costs[5..] == [10.0; 5], "{costs:?}");
}

#[test]
fn a_rebalance_moves_a_load_to_a_smaller_truck_at_any_limit() {
    for limit in [None, Some(1), Some(3)] {
        let mut checked = Checked::new(trucks().migration(0.0));
        (0..4).for_each(|n| {
            _ = checked.run(Arrival::new(n.to_string(), [4, 4]).bin(1).bin_type("artic").into())
        });
        while !checked.run(Command::rebalance(limit)).moves.is_empty() {}
        let figures = checked.state().statistics;
        assert_eq!(
            (figures.cost, figures.rebalanced_items, figures.gap_reason),
            (Some(4.into()), 4, None)
        );
    }
}

#[test]
fn an_item_is_refused_for_want_of_stock_only_if_moving_others_does_not_help() {
    for (migration, is_placed) in [(1.0, true), (0.0, false)] {
        let mut checked = Checked::new(
            Settings::with_bin_types([BinType::new("bar", [10]).with_stock(2)])
                .migration(migration),
        );
        for (id, size, bin) in [("a", 4, 1), ("b", 5, 2)] {
            checked.run(Arrival::new(id, [size]).bin(bin).bin_type("bar").into());
        }
        if is_placed {
            assert_eq!(checked.run(Command::arrive("c", 9)).moves.len(), 1);
        }
        assert!(checked.checker.is_short_of_stock(&Command::arrive("d", 8)));
        assert_eq!(refusal(&checked, Command::arrive("d", 8)), Code::OutOfStock);
        assert_eq!(refusal(&checked, Command::stock("bar", -1)), Code::OutOfStock);
        checked.run(Command::stock_new(BinType::new("rest", [8]).with_cost(0).with_stock(1)));
        checked.run(Command::arrive("d", 8));
    }
}

/// Making room moves 4, and the turnover is 14 and then 21: a resize earns only its new size.
#[test]
fn a_resize_is_refused_if_its_own_credit_cannot_pay_for_its_place() {
    for (migration, is_placed) in [(0.2, true), (0.17, false)] {
        let bars = Settings::with_bin_types([BinType::new("bar", [10]).with_stock(2)]);
        let mut checked = Checked::new(bars.migration(migration));
        for (id, size, bin) in [("a", 5, 1), ("b", 5, 1), ("c", 4, 2)] {
            checked.run(Arrival::new(id, [size]).bin(bin).bin_type("bar").into());
        }
        if is_placed {
            assert_eq!(checked.run(Command::resize("b", 7)).moves.len(), 1);
        } else {
            assert_eq!(refusal(&checked, Command::resize("b", 7)), Code::OutOfStock);
        }
    }
}

#[test]
fn each_refusal_has_its_code() {
    let mut checked = Checked::new(trucks().rule(Rule::max_values("stop", 1)));
    checked.run(Arrival::new("a", [1, 1]).label("stop", "Leeds").into());
    let parcel = || Arrival::new("b", [1, 1]);
    for (command, code) in [
        (Command::arrive("b", 1), Code::InvalidSize),
        (Arrival::new("b", [30, 1]).types(["van"]).into(), Code::TooLarge),
        (parcel().types(["barge"]).into(), Code::UnknownType),
        (parcel().label("stop", "York").bin(1).into(), Code::BreaksRule),
        (parcel().types(["artic"]).bin(1).into(), Code::BreaksRule),
        (parcel().bin(2).into(), Code::InvalidCommand),
        (parcel().label("stop", "x".repeat(257)).into(), Code::LimitExceeded),
        (Command::stock("barge", 1), Code::UnknownType),
        (Command::stock_new(BinType::new("barge", [101, 1])), Code::TooLarge),
    ] {
        assert_eq!(refusal(&checked, command.clone()), code, "{command:?}");
    }
}

/// Full bins of three items in three dimensions, cut up and shuffled.
#[test]
fn the_budget_and_a_rebalance_win_back_what_best_fit_loses() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut items: Vec<[u64; 3]> = Vec::new();
    for _ in 0..30 {
        let [a, b] = [(); 2].map(|()| [(); 3].map(|()| rng.u64(22..40)));
        items.extend([a, b, [0, 1, 2].map(|at| 100 - a[at] - b[at])]);
    }
    rng.shuffle(&mut items);
    let bins = [0.0, 1.0].map(|migration| {
        let mut checked = Checked::new(Settings::with_capacities([100; 3]).migration(migration));
        items
            .iter()
            .enumerate()
            .for_each(|(n, sizes)| _ = checked.run(Arrival::new(n.to_string(), *sizes).into()));
        (checked.state().statistics.bins, checked.run(Command::rebalance(None)).bins)
    });
    assert!(bins[0].0 >= 35 && bins[1].0 <= 32 && bins[0].1 == 30, "{bins:?}");
}

/// Each van that is opened while its load is small would fill, and stay.
#[test]
fn no_budget_fills_a_large_pool_with_small_dear_bins() {
    for (migration, van_cost) in [(0.05, 25), (0.25, 25), (0.25, 35), (1.0, 25)] {
        let types = [
            BinType::new("artic", [1_000]).with_cost(100),
            BinType::new("van", [200]).with_cost(van_cost),
        ];
        let mut checked = Checked::new(Settings::with_bin_types(types).migration(migration));
        let mut rng = fastrand::Rng::with_seed(1);
        (0..400).for_each(|n| _ = checked.run(Command::arrive(n.to_string(), rng.u64(20..200))));
        let figures = checked.state().statistics;
        let excess = figures.cost.unwrap().to_f64() / figures.cost_bound.unwrap().to_f64();
        assert!(excess < 1.035, "{excess} at budget {migration}, with vans at {van_cost}");
    }
}

#[test]
fn of_two_bins_with_equal_room_an_item_takes_the_one_where_it_strands_less() {
    let mut checked = Checked::new(Settings::with_capacities([100, 100]).migration(0.0));
    for (id, sizes, bin) in [("a", [30, 70], 1), ("b", [70, 30], 2)] {
        checked.run(Arrival::new(id, sizes).bin(bin).into());
    }
    assert_eq!(checked.run(Arrival::new("c", [5, 25]).into()).bin, Some(2));
    assert_eq!(checked.run(Arrival::new("d", [25, 5]).into()).bin, Some(1));
}
