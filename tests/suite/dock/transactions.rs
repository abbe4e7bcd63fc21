//! Transactions, quotes and `if_seq`.

use restow::{Code, Command, Op, Outcome, Settings, Transfer, limits};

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
    let outcome = pool.run(Command::transaction([Command::drain(1), Command::price("own", 2)]));
    assert_eq!(super::cost(&outcome), 9.0);
}
