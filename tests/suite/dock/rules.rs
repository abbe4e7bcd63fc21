//! Rules and fleets that change while a pool runs.

use restow::{Code, Command, Journal, Pool, Rule};

use super::{command, dock, pallets, trucks};
use crate::support::Checked;

fn apart() -> Command {
    Command::rules([Rule::on("goods").with_apart("food", "poison")])
}

/// Bin 1 has `a` and `b` of food, and `c` of poison.
fn mixed(mut dock: Checked) -> Checked {
    for (id, goods) in [("a", "food"), ("c", "poison"), ("b", "food")] {
        dock.arrive(id, 2, &format!(",'labels':{{'goods':'{goods}'}}"));
    }
    dock
}

#[test]
fn bins_that_break_new_rules_are_repaired_with_few_moves_outside_the_budget() {
    let mut dock = mixed(trucks(r#","migration":0"#));
    let quoted = dock.pool.submit(Command::quote([apart()])).wait().unwrap();
    assert_eq!(dock.state().settings.rules(), []);
    let outcome = dock.run(apart());
    assert_eq!((&quoted.moves, outcome.moves.len(), dock.bin_of("c")), (&outcome.moves, 1, 2));
    dock.refused(command("'op':'move','id':'c','bin':1"), Code::BreaksRule);
    dock.run(Command::rules([]));
    assert_eq!(dock.run(Command::rebalance(None)).bins, 1);
}

#[test]
fn pins_seals_or_the_stock_prevent_that_and_are_named() {
    let mut held = mixed(trucks(""));
    held.run(Command::transaction([Command::pin("a"), Command::pin("c"), Command::seal(1)]));
    assert!(held.refused(apart(), Code::Sealed).message.contains("bin 1"));
    held.run(Command::unseal(1));
    assert!(held.refused(apart(), Code::Pinned).message.contains(r#"item "c""#));
    held.run(Command::unpin("a"));
    assert_eq!(held.run(apart()).moves.len(), 2);

    let short = mixed(dock(r#"{"bin_types":[{"name":"truck","capacity":10,"stock":1}]}"#));
    assert!(short.refused(apart(), Code::OutOfStock).message.contains(r#"item "c""#));
    let required = Command::rules([Rule::on("stop").with_required(true)]);
    assert!(short.refused(required, Code::BreaksRule).message.contains(r#"item "a""#));
    short.refused(Command::rules(["order", "kit"].map(Rule::together)), Code::InvalidCommand);
}

#[test]
fn a_together_rule_joins_the_orders_of_a_running_pool_and_its_journal_keeps_that() {
    let (scratch, settings) =
        (tempfile::tempdir().unwrap(), trucks(r#","migration":0"#).state().settings);
    let pool = Pool::open(scratch.path(), settings.clone()).unwrap();
    pool.submit_batch(pallets("a", 8).chain(pallets("b", 7)).map(Command::from)).wait().unwrap();
    let outcome = pool.submit(Command::rules([Rule::together("order")])).wait().unwrap();
    assert_eq!((outcome.moves.len(), outcome.bins), (2, 2));
    let state = pool.state().wait().unwrap();
    drop(pool);
    for settings in [settings, state.settings.clone()] {
        assert_eq!(Pool::open(scratch.path(), settings).unwrap().state().wait().unwrap(), state);
    }
    assert_eq!(Journal::open(scratch.path()).unwrap().verify().unwrap().redecided, 16);
}

#[test]
fn a_new_type_may_be_larger_have_labels_or_follow_one_that_has_left() {
    let mut dock = mixed(trucks(""));
    dock.refused(command("'op':'arrive','id':'big','size':250"), Code::TooLarge);
    dock.send(
        "'op':'stock','type':'tanker','add':1,'capacity':300,'cost':50,'labels':{'goods':'food'}",
    );
    let tanker = dock.arrive("big", 250, ",'labels':{'goods':'food'}").bin.unwrap();
    dock.run(Command::rebalance(None));
    assert_ne!(dock.bin_of("c"), tanker);
    dock.refused(command(&format!("'op':'move','id':'c','bin':{tanker}")), Code::BreaksRule);

    let anew = command("'op':'stock','type':'tanker','add':2,'capacity':40,'cost':20");
    dock.refused(anew.clone(), Code::InvalidCommand);
    dock.run(Command::dispatch(tanker));
    dock.pool.submit(anew).wait().unwrap();
    let now = dock.pool.statistics().wait().unwrap().stock.remove(1).bin_type;
    assert_eq!((now.capacity[0], now.stock, now.labels.len()), (40.into(), Some(2), 1));
}
