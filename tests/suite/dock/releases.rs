//! Windows, runs and releases.

use restow::{BinType, Code, Command, Restock, Settings};

use super::{command, cost, dock, trucks, weeks};
use crate::support::Checked;

#[test]
fn items_share_a_bin_only_if_they_can_leave_together_even_in_a_plain_pool() {
    let mut pool = Checked::new(Settings::builder(10));
    pool.arrive("any", 2, "");
    pool.arrive("early", 2, ",'due':'2026-03-02T12:00:00+01:00'");
    let outcome = pool.arrive("late", 2, ",'ready':'2026-03-02T11:00:01Z'");
    assert_eq!(
        (outcome.bins, pool.arrive("just", 2, ",'ready':'2026-03-02T11:00:00Z'").bins),
        (2, 2)
    );
    let state = serde_json::json!(pool.state());
    assert_eq!(state["packing"][0]["window"]["due"], "2026-03-02T12:00:00+01:00");
    let refusal = pool.refused(command("'op':'move','id':'late','bin':1"), Code::BreaksRule);
    assert!(refusal.message.contains("before the item is ready"));
    pool.refused(command("'op':'update','id':'late','due':0"), Code::InvalidCommand);
}

#[test]
fn a_release_takes_what_is_due_and_tops_up_with_what_is_ready() {
    let mut pool = trucks(r#","migration":0"#);
    for (id, size, times, bin) in [
        ("due", 4, "'due':2", 1),
        ("later", 6, "'due':9", 2),
        ("unready", 3, "'ready':2,'due':9", 1),
    ] {
        pool.arrive(id, size, &format!(",{times},'bin':{bin},'type':'truck'"));
    }
    assert!(pool.send("'op':'release','at':0").released.is_empty());
    let outcome = pool.send("'op':'release','at':1,'until':2");
    let leaving = pool.bin_of("due");
    assert_eq!((&outcome.released[..], outcome.late.len()), (&[leaving][..], 0));
    assert!(pool.bin_of("later") == leaving && pool.bin_of("unready") != leaving);
    assert_eq!(
        pool.send("'op':'release','at':1,'until':2").released,
        [leaving],
        "it is still there"
    );
    pool.refused(command("'op':'release','at':0.5"), Code::InvalidCommand);
    pool.refused(command("'op':'release','at':5,'until':4"), Code::InvalidCommand);
}

#[test]
fn what_leaves_takes_the_cheapest_type_and_a_run_lapses() {
    let types = r#"[{"name":"big","capacity":20,"cost":150},{"name":"small","capacity":10,"cost":100},
        {"name":"run","capacity":10,"cost":30,"stock":3,"leaves":1}]"#;
    let mut pool = dock(&format!(r#"{{"bin_types":{types},"migration":0}}"#));
    pool.arrive("a", 8, ",'due':1,'bin':1,'type':'big'");
    pool.arrive("b", 8, ",'ready':2,'due':2,'bin':2,'type':'big'");
    let first = pool.send("'op':'release','at':1");
    assert_eq!(
        (first.released.len(), pool.state().statistics.stock[2].bin_type.stock),
        (1, Some(1))
    );
    pool.run(Command::dispatch(first.released[0]));
    assert_eq!(cost(&pool.send("'op':'release','at':2")), 100.0);
    pool.refused(Command::stock("run", 1), Code::OutOfStock);
    pool.refused(
        Command::from(Restock::from(BinType::new("past", [10]).leaving_at(2))),
        Code::InvalidCommand,
    );

    // Its name is free for the next run.
    let next = BinType::new("run", [10]).with_cost(30).with_stock(1).leaving_at(5);
    pool.pool.submit(Command::from(Restock::from(next.clone()))).wait().unwrap();
    assert_eq!(pool.pool.statistics().wait().unwrap().stock[2].bin_type, next);
}

#[test]
fn pins_seals_and_max_moves_hold_and_what_they_keep_back_is_late() {
    for (hold, limit) in [
        ("'op':'seal','bin':1", ""),
        ("'op':'transaction','commands':[{'op':'pin','id':'a'},{'op':'pin','id':'b'}]", ""),
        ("'op':'unpin','id':'a'", ",'max_moves':0"),
    ] {
        let mut pool = trucks("");
        pool.arrive("a", 2, ",'due':3");
        pool.arrive("b", 2, ",'ready':3");
        pool.send(hold);
        let outcome = pool.send(&format!("'op':'release','at':1,'until':4{limit}"));
        assert_eq!((outcome.late, outcome.moves.len()), (vec!["a".into()], 0));
        // From then on it may take any bin.
        pool.send("'op':'unseal','bin':1");
        assert_eq!(pool.arrive("c", 2, ",'ready':8").bins, 1);
    }
}

#[test]
fn lapsed_runs_do_not_count_toward_the_limit_on_types() {
    let runs =
        (0..4_096).map(|day| BinType::new(day.to_string(), [10]).with_stock(1).leaving_at(day));
    let pool = restow::Pool::in_memory(Settings::with_bin_types(runs).build().unwrap()).unwrap();
    let send = |command: Command| pool.submit_batch([command]).wait().unwrap().remove(0);
    let run = |day: i64| {
        Command::from(Restock::from(BinType::new(day.to_string(), [10]).leaving_at(day)))
    };
    assert_eq!(send(run(5_000)).unwrap_err().code, Code::LimitExceeded);
    send(Command::release(1, None, None)).unwrap();
    assert_eq!([5_000, 5_001, 5_002].map(|day| send(run(day)).is_ok()), [true, true, false]);
    let outcome = send(command("'op':'arrive','id':'a','size':1,'ready':5001")).unwrap();
    assert_eq!(outcome.opened[0].bin_type, "5001");
}

#[test]
fn over_a_week_releases_cost_less_than_sending_the_bins_as_they_stand() {
    let bill = |seed: u64, max_moves: Option<u32>| {
        let week = weeks::week(seed);
        let (mut pool, mut bill) = (Checked::new(week.settings.clone()), 0);
        for (commands, wave) in week.waves.iter().zip(0..) {
            commands.iter().for_each(|command| _ = pool.run(command.clone()));
            let outcome = pool.run(Command::release(wave, None, max_moves));
            bill += outcome
                .late
                .iter()
                .map(|id| pool.checker.goods[id.as_str()].penalty.unwrap())
                .sum::<i64>();
            for bin in outcome.released {
                bill += pool.checker.charge(bin);
                pool.run(Command::dispatch(bin));
            }
        }
        bill as f64
    };
    // Three weeks of each fleet. With only own trucks, some weeks need no move but to load what waits.
    for seed in [3, 4, 5] {
        let [planned, as_they_stand] =
            [None, Some(0)].map(|most| (0..3).map(|week| bill(seed + 3 * week, most)).sum::<f64>());
        assert!(
            planned < 0.96 * as_they_stand,
            "{}: {planned}, {as_they_stand}",
            weeks::week(seed).fleet
        );
    }
}

#[test]
fn a_release_leaves_alone_the_freight_that_stays() {
    let mut pool = trucks(r#","migration":0"#);
    for (id, size, times, bin) in [
        ("due", 10, "'due':1", 1),
        ("a", 4, "'ready':5,'due':9", 2),
        ("b", 3, "'ready':5,'due':9", 2),
        ("c", 3, "'ready':5,'due':9", 3),
        ("d", 4, "'ready':5,'due':9", 3),
    ] {
        pool.arrive(id, size, &format!(",{times},'bin':{bin},'type':'truck'"));
    }
    let outcome = pool.send("'op':'release','at':1");
    assert_eq!((&outcome.released[..], &outcome.moves[..]), (&[1][..], &[][..]));
}

#[test]
fn a_run_leaves_part_full_if_the_later_runs_will_be_short() {
    let leaves_early = |later_runs: u32| {
        let mut pool =
            dock(r#"{"bin_types":[{"name":"none","capacity":10,"cost":100,"stock":0}]}"#);
        for at in 2..10 {
            let add = if at == 2 { 1 } else { later_runs };
            let run =
                format!("'type':'run {at}','add':{add},'capacity':10,'cost':100,'leaves':{at}");
            pool.send(&format!("'op':'stock',{run}"));
        }
        pool.send("'op':'release','at':1");
        // Much comes between two releases, and little of it is ready yet.
        for number in 0..15 {
            let ready = if number < 5 { 2 } else { 3 };
            pool.arrive(&number.to_string(), 1, &format!(",'ready':{ready},'due':4,'penalty':12"));
        }
        !pool.send("'op':'release','at':2").released.is_empty()
    };
    assert_eq!([1, 3].map(leaves_early), [true, false]);
}
