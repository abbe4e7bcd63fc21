//! Moves must pay, and a search gives the same on any number of threads.

use restow::{Arrival, Code, Command, Error, Outcome, Pool, Rebalance, Settings, Size};

use crate::drawn::Depot;
use crate::support::Checked;

fn cost(outcome: &Outcome) -> f64 {
    outcome.cost.map_or(outcome.bins as f64, Size::to_f64)
}

fn run(depot: &Depot, migration: f64, commands: &[Command]) -> Vec<Outcome> {
    let pool = Pool::in_memory(depot.settings().migration(migration).build().unwrap()).unwrap();
    let answers = pool.submit_batch([&depot.commands(), commands].concat()).wait().unwrap();
    let own = answers.into_iter().skip(depot.commands().len());
    own.map(Result::unwrap).collect()
}

#[test]
fn a_rebalance_saves_a_host_with_one_move_if_one_will_do() {
    let mut pool = Checked::new(Settings::with_capacities([16, 64]));
    for (id, size, host) in
        [("a", [4, 8], 1), ("b", [2, 32], 2), ("c", [8, 8], 2), ("d", [2, 8], 3), ("e", [2, 32], 3)]
    {
        pool.run(Arrival::new(id, size).bin(host).into());
    }
    let outcome = pool.run(Command::rebalance(None));
    assert_eq!((outcome.bins, outcome.moves.len()), (2, 1));
    assert_eq!(pool.state().statistics.saved, Size::ZERO, "Best Fit needs two as well");
}

#[test]
fn the_state_says_what_is_saved_against_best_fit() {
    let mut pool = Checked::new(Settings::builder(10).migration(0.0));
    for (id, size) in [("a", 4), ("b", 4), ("c", 6), ("d", 6)] {
        pool.run(Command::arrive(id, size));
    }
    assert_eq!(pool.state().statistics.saved, Size::ZERO);
    pool.run(Command::rebalance(None));
    assert_eq!(pool.state().statistics.saved, Size::from(1));
}

#[test]
fn a_well_packed_depot_moves_little_while_its_items_are_replaced() {
    let (mut moves, mut steps, mut excess) = (0, 0, 0.0);
    for depot in (2_000_100..2_000_106).map(|seed| Depot::draw(seed, 200)) {
        let stream = depot.commands();
        let is_live = |own: &&Command| {
            stream.iter().filter(|other| other.action().id() == own.action().id()).count() == 1
        };
        let replace =
            |own: &Command| [Command::depart(own.action().id().unwrap().clone()), own.clone()];
        let replacements = Vec::from_iter(stream.iter().filter(is_live).flat_map(replace));
        let outcomes = run(&depot, 1.0, &[vec![Command::rebalance(None)], replacements].concat());
        let (rebalanced, later) = outcomes.split_first().unwrap();
        moves += later.iter().map(|own| own.moves.len()).sum::<usize>();
        steps += later.len();
        excess += later.iter().map(|own| cost(own) / cost(rebalanced) - 1.0).sum::<f64>();
    }
    let (moves, excess) = (moves as f64 / steps as f64, 100.0 * excess / steps as f64);
    assert!(moves <= 0.15 && excess <= 0.2, "{moves} moves a step, {excess}% dearer");
}

#[test]
fn a_rebalance_that_is_cut_short_leaves_the_rest_to_the_steps() {
    let mut pool = Checked::new(Settings::with_capacities([100, 100]));
    for number in 0..120 {
        pool.run(
            Arrival::new(number.to_string(), [20, 15 + number % 7]).bin(1 + number / 2).into(),
        );
    }
    pool.run(Command::rebalance(Some(0)));
    for number in 0..120 {
        pool.run(Command::depart(number.to_string()));
        pool.run(Arrival::new(format!("new {number}"), [20, 15 + number % 7]).into());
    }
    assert!(pool.state().statistics.bins <= 25, "{}", pool.state().statistics.bins);
}

#[test]
fn more_effort_buys_a_lower_cost_also_after_a_rebalance_has_finished() {
    let rebalances = [1, 1, 6].map(|effort| Rebalance::default().effort(effort).into());
    let mut gains = 0;
    for depot in (2_000_200..2_000_206).map(|seed| Depot::draw(seed, 100)) {
        let [first, again, longer] = &run(&depot, 0.0, &rebalances)[..] else { panic!() };
        assert!(again.moves.is_empty() && cost(longer) <= cost(first), "{}", depot.name);
        gains += usize::from(cost(longer) < cost(first));
    }
    assert!(gains > 0);

    let pool = Pool::in_memory(Settings::builder(10).build().unwrap()).unwrap();
    for effort in [0, 101] {
        let answer = pool.submit(Rebalance::default().effort(effort).into()).wait();
        assert!(matches!(answer, Err(Error::Refused(own)) if own.code == Code::InvalidCommand));
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_outcomes_are_the_same_on_one_two_and_eight_threads() {
    use crate::support::{finish, json_lines, restow};

    // Large enough for several searches at once, which vie for the own trucks.
    let types = r#"[{"name":"own","capacity":[100,100],"cost":50,"stock":400},{"name":"hired","capacity":[100,100],"cost":90}]"#;
    let mut random = fastrand::Rng::with_seed(1);
    let arrival = |n: u32| {
        let size = [random.u64(10..60), random.u64(10..60)];
        Command::from(Arrival::new(n.to_string(), size).due(i64::from(n % 12)))
    };
    let mut commands = Vec::from_iter((0..1_800).map(arrival));
    commands.extend([Command::release(0, None, None), Command::rebalance(None)]);
    let input = format!(
        "{{\"settings\":{{\"bin_types\":{types},\"migration\":0}}}}\n{}",
        json_lines(&commands)
    );
    let [one, two, eight] = ["1", "2", "8"].map(|threads| {
        let mut command = restow(&std::env::temp_dir(), "pack - --format jsonl");
        command.env("RAYON_NUM_THREADS", threads);
        finish(command, &input).out
    });
    let has_moves = |line: &str| line.contains(r#""from""#);
    assert!(one.lines().count() == commands.len() && one.lines().rev().take(2).all(has_moves));
    assert!(one == two && one == eight);
}
