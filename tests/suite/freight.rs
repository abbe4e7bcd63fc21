//! What a user of dimensions, bin types and rules expects, case by case.

use restow::{Arrival, BinType, Code, Command, Error, Restock, Rule, Settings, SettingsBuilder};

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
        checked.run(Command::from(Restock::from(
            BinType::new("rest", [8]).with_cost(0).with_stock(1),
        )));
        checked.run(Command::arrive("d", 8));
    }
}

#[test]
fn making_room_may_open_several_bins_and_clear_a_rule() {
    let kind = |name: &str, capacity: u64| BinType::new(name, [capacity]).with_cost(1);
    let scarce = || Settings::with_bin_types([kind("large", 20).with_stock(1), kind("small", 10)]);
    let order =
        |n: usize, size: u64, stop: &str| Arrival::new(n.to_string(), [size]).label("stop", stop);
    // Each with what the large bin holds, the newcomer, and the moves that it takes.
    let cases = [
        (scarce(), vec![(10, "a"), (10, "a")], (20, "a"), 2),
        (scarce(), vec![(1, "a"); 20], (11, "a"), 11),
        (
            scarce().rule(Rule::max_values("stop", 2)),
            vec![(1, "a"), (1, "a"), (1, "b")],
            (11, "c"),
            1,
        ),
        (
            scarce().rule(Rule::max_items("stop", 1)),
            vec![(1, "a"), (1, "b"), (1, "c")],
            (11, "b"),
            1,
        ),
    ];
    for (settings, held, (size, stop), moves) in cases {
        let mut checked = Checked::new(settings);
        for (n, (size, stop)) in held.into_iter().enumerate() {
            checked.run(order(n, size, stop).bin(1).bin_type("large").into());
        }
        let outcome = checked.run(order(99, size, stop).into());
        assert_eq!((outcome.bin, outcome.moves.len()), (Some(1), moves), "{size} for {stop}");
    }
}

/// Machines that are each there once. The tasks are made by cutting them up, and fill 90% of them.
#[test]
fn a_list_of_machines_takes_nearly_all_that_it_has_room_for() {
    let (mut rng, mut tasks) = (fastrand::Rng::with_seed(1), Vec::new());
    let machines: Vec<[u64; 2]> =
        (0..300).map(|_| [16 << rng.u8(..3), 32 << rng.u8(..4)]).collect();
    for &[cores, memory] in &machines[..270] {
        let pieces = 1 << rng.u8(..3);
        tasks.extend((0..pieces).map(|_| [cores / pieces, memory / pieces]));
    }
    rng.shuffle(&mut tasks);
    let refused = [0.0, 1.0].map(|migration| {
        let types = machines.iter().zip(0..).map(|(capacity, n)| {
            BinType::new(format!("m{n}"), *capacity).with_cost(1).with_stock(1)
        });
        let mut checked = Checked::new(Settings::with_bin_types(types).migration(migration));
        let is_refused = |(n, task): &(usize, &[u64; 2])| {
            let command = Command::from(Arrival::new(n.to_string(), **task));
            let answer = checked.pool.submit(command.clone()).wait();
            answer.map(|outcome| checked.checker.step(&command, &outcome).unwrap()).is_err()
        };
        tasks.iter().enumerate().filter(is_refused).count()
    });
    assert!(refused[0] >= 10 && refused[1] == 0, "{refused:?}");
}

#[test]
fn a_pool_has_up_to_4096_types_and_refuses_more() {
    let run =
        |n: usize| BinType::new(format!("run {n}"), [10 + n as u64 % 7]).with_cost(1).with_stock(1);
    let error = Settings::with_bin_types((0..4_097).map(run)).build().unwrap_err();
    assert_eq!(error.to_string(), "bin_types must be at most 4096, not 4097");

    let mut checked = Checked::new(Settings::with_bin_types((0..4_095).map(run)));
    checked.run(Command::from(Restock::from(run(4_095))));
    assert_eq!(refusal(&checked, Command::from(Restock::from(run(4_096)))), Code::LimitExceeded);
    let last = checked.run(Arrival::new("a", [1]).types(["run 4095"]).into());
    assert_eq!(last.opened[0].bin_type, "run 4095");
    let bins = (0..48).map(|n| checked.run(Command::arrive(n.to_string(), 8)).bins).last();
    assert_eq!(bins, Some(25));
}

#[test]
fn a_scarce_type_is_kept_for_the_items_that_need_it() {
    let truck = |name: &str, cost: u64| BinType::new(name, [100]).with_cost(cost);
    let mut checked = Checked::new(
        Settings::with_bin_types([truck("cooled", 20), truck("dry", 10)]).migration(0.0),
    );
    for n in 0..1_000 {
        let order = Arrival::new(n.to_string(), [5]);
        checked.run(if n % 5 == 0 { order.types(["cooled"]) } else { order }.into());
    }
    // Ten cooled trucks and forty dry ones would do.
    let figures = checked.state().statistics;
    assert!(
        figures.cost <= Some(640.into()) && figures.best_fit_cost >= Some(800.into()),
        "{figures:?}"
    );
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
        (Command::from(Restock::from(BinType::new("barge", [2e18, 1.0]))), Code::InvalidSize),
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
