//! Transactions, quotes and `if_seq`.

use restow::{Code, Command, Error, Op, Outcome, Restock, Settings, Transfer, limits};

use super::{command, cost, dock, trucks};
use crate::support::Checked;

#[test]
fn an_order_is_accepted_whole_or_not_at_all_and_the_refusal_names_its_command() {
    let mut pool =
        dock(r#"{"bin_types":[{"name":"truck","capacity":10,"stock":2}],"migration":0}"#);
    let order = |sizes: &[u64]| {
        Command::transaction(
            sizes.iter().zip('a'..).map(|(size, id)| Command::arrive(id.to_string(), *size)),
        )
    };
    assert_eq!(pool.refused(order(&[3, 11, 3]), Code::TooLarge).index, Some(1));
    assert_eq!(pool.refused(order(&[6, 6, 6]), Code::OutOfStock).index, Some(2));
    // One by one, even the largest first, these need three trucks.
    let outcome = pool.run(order(&[4, 4, 3, 3, 3, 3]));
    assert_eq!((outcome.seq, outcome.placed.len(), outcome.moves.len()), (1, 6, 0));
}

#[test]
fn two_items_of_full_bins_can_swap_by_hand() {
    let mut pool = Checked::new(Settings::builder(10));
    pool.load(&[&[5, 5], &[5, 5]]);
    pool.run(Command::transaction([Transfer::new("1a", 2).into(), Transfer::new("2a", 1).into()]));
    assert_eq!([pool.bin_of("1a"), pool.bin_of("2a")], [2, 1]);
}

#[test]
fn what_a_transaction_may_hold_has_limits() {
    let (pool, arrival) = (trucks(""), || Command::arrive("a", 1));
    for (parts, code, index) in [
        (vec![], Code::InvalidCommand, None),
        (vec![arrival(); limits::TRANSACTION_COMMANDS + 1], Code::LimitExceeded, None),
        (vec![arrival(), Command::transaction([arrival()])], Code::InvalidCommand, Some(1)),
        (vec![Command::quote([arrival()])], Code::InvalidCommand, Some(0)),
        (vec![Command::rebalance(None), arrival()], Code::InvalidCommand, Some(0)),
        (vec![arrival(), Command::release(1, None, None)], Code::InvalidCommand, Some(1)),
        (vec![arrival().with_key("k")], Code::InvalidCommand, Some(0)),
        (vec![arrival(), arrival()], Code::DuplicateId, Some(1)),
    ] {
        assert_eq!(pool.refused(Command::transaction(parts.clone()), code).index, index);
        assert_eq!(pool.refused(Command::quote(parts), code).index, index);
    }
}

#[test]
fn a_quote_comes_true_or_is_stale_and_a_retry_still_gets_its_outcome() {
    let mut pool = trucks("");
    pool.arrive("a", 6, "");
    let (order, before) = ([Command::arrive("b", 3), Command::arrive("c", 3)], pool.state());
    let quote = pool.pool.submit(Command::quote(order.clone()).with_key("k")).wait().unwrap();
    assert_eq!((quote.op, quote.seq, cost(&quote), pool.state()), (Op::Quote, 2, 200.0, before));

    let accept = Command::transaction(order).with_key("k");
    pool.refused(accept.clone().if_seq(2), Code::Stale);
    let outcome: Outcome = pool.run(accept.clone().if_seq(1));
    assert_eq!((&outcome.placed, &outcome.opened), (&quote.placed, &quote.opened));
    assert_eq!(pool.pool.submit(accept.if_seq(1)).wait().unwrap(), outcome);
    pool.refused(command("'op':'depart','id':'a','if_seq':1"), Code::Stale);
}

#[test]
fn a_quote_on_an_empty_pool_packs_one_order_at_its_best() {
    let types =
        r#"[{"name":"big","capacity":100,"cost":9},{"name":"small","capacity":40,"cost":4}]"#;
    let pool = dock(&format!(r#"{{"bin_types":{types}}}"#));
    let order = [44, 44, 32, 32, 24, 24, 38]
        .into_iter()
        .zip('a'..)
        .map(|(size, id)| Command::arrive(id.to_string(), size));
    let quote =
        pool.pool.submit(Command::quote(order.chain([Command::rebalance(None)]))).wait().unwrap();
    assert_eq!((cost(&quote), quote.gap_reason, quote.moves.len()), (22.0, None, 0));
    assert_eq!(Vec::from_iter(quote.opened.iter().map(|opened| opened.bin)), [1, 2, 3]);
    assert_eq!(pool.state().statistics.seq, 0);
}

#[test]
fn a_drained_bin_does_not_keep_its_type_from_being_repriced() {
    let mut pool = super::dock(
        r#"{"bin_types":[{"name":"own","capacity":10,"cost":1,"stock":1},{"name":"hired","capacity":10,"cost":9}]}"#,
    );
    pool.arrive("a", 6, ",'bin':1,'type':'own'");
    pool.refused(
        Command::transaction([Command::drain(1), Command::stock("own", -1)]),
        Code::OutOfStock,
    );
    let outcome = pool.run(Command::transaction([
        Command::drain(1),
        Command::from(Restock::new("own", 0).cost(2)),
    ]));
    assert_eq!(super::cost(&outcome), 9.0);
}

#[test]
fn no_pair_of_commands_stops_a_pool() {
    let commands = [
        "'op':'arrive','id':'new','size':4",
        "'op':'arrive','id':'new','size':4,'bin':1",
        "'op':'depart','id':'a'",
        "'op':'resize','id':'a','size':9",
        "'op':'update','id':'a','penalty':1",
        "'op':'move','id':'a','bin':2",
        "'op':'move','id':'a','bin':1,'pin':true",
        "'op':'pin','id':'a'",
        "'op':'unpin','id':'a'",
        "'op':'seal','bin':1",
        "'op':'unseal','bin':1",
        "'op':'dispatch','bin':1",
        "'op':'drain','bin':1",
        "'op':'drain','bin':2",
        "'op':'stock','type':'truck','add':-1",
        "'op':'budget','max_moves':0",
        "'op':'rebalance'",
    ];
    for pair in commands.iter().flat_map(|first| commands.map(|second| [*first, second])) {
        let mut pool =
            dock(r#"{"bin_types":[{"name":"truck","capacity":10,"stock":3}],"tolerance":1}"#);
        pool.arrive("a", 4, ",'bin':1,'type':'truck'");
        pool.arrive("b", 5, ",'bin':2,'type':'truck'");
        let parts = pair.map(command);
        match pool.pool.submit(Command::quote(parts.clone())).wait() {
            Ok(quote) => assert_eq!(pool.run(Command::transaction(parts)).placed, quote.placed),
            Err(Error::Refused(refusal)) => {
                pool.refused(Command::transaction(parts.clone()), refusal.code);
                let answers = pool.pool.submit_batch(parts).wait().unwrap();
                let is_misplaced = pair[0].contains("rebalance");
                assert!(is_misplaced || answers.iter().any(Result::is_err), "{pair:?}: {refusal}");
            }
            Err(error) => panic!("{pair:?}: {error}"),
        }
    }
}

#[test]
fn an_item_that_is_pinned_after_its_bin_is_drained_is_pinned_in_its_new_bin() {
    let mut pool = Checked::new(Settings::builder(10));
    pool.arrive("a", 4, "");
    pool.run(Command::transaction([Command::drain(1), Command::pin("a")]));
    let item = &pool.state().packing[0].items[0];
    assert_eq!((item.bin, item.pinned), (2, true));
}

#[test]
fn an_arrival_can_take_the_last_bin_before_that_is_sealed_or_dispatched() {
    for (last, items) in [(Command::seal(1), 2), (Command::dispatch(1), 0)] {
        let mut pool = dock(r#"{"bin_types":[{"name":"truck","capacity":10,"stock":1}]}"#);
        pool.arrive("a", 4, "");
        let outcome = pool.run(Command::transaction([Command::arrive("b", 4), last]));
        let interim = serde_json::to_string(&outcome.interim).unwrap();
        assert_eq!(interim, r#"[{"after":0,"id":"b","bin":1,"type":"truck"}]"#);
        assert_eq!(pool.state().statistics.items, items);
    }
}

#[test]
fn a_rebalance_moves_what_the_transaction_before_it_held_in_place() {
    let types = r#"[{"name":"t","capacity":10},{"name":"u","capacity":5,"cost":9}]"#;
    let mut pool = dock(&format!(r#"{{"bin_types":{types}}}"#));
    let named =
        |bin| command(&format!("'op':'arrive','id':'{bin}','size':1,'bin':{bin},'type':'t'"));
    let loading = Command::transaction((1..=10).map(named).chain([Command::rebalance(None)]));
    assert_eq!(pool.run(loading).bins, 10);
    assert_eq!(pool.run(Command::rebalance(None)).bins, 1);
}

#[test]
fn a_drain_is_refused_if_an_item_that_was_changed_before_it_has_no_place() {
    let mut pool = dock(r#"{"bin_types":[{"name":"truck","capacity":10,"stock":1}]}"#);
    pool.arrive("a", 4, "");
    let both = Command::transaction([Command::resize("a", 5), Command::drain(1)]);
    assert_eq!(pool.refused(both, Code::OutOfStock).index, Some(1));
}
