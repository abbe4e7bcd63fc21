//! Penalties, the cost of moving, and the rules' fees and values.

use restow::{Code, Command, Policy, Restock, Settings};

use super::{command, cost, dock, trucks};
use crate::support::Checked;

#[test]
fn items_wait_until_together_they_pay_for_a_bin() {
    let mut pool = trucks("");
    let outcomes = ["a", "b", "c", "d"].map(|id| pool.arrive(id, 2, ",'penalty':30"));
    assert_eq!(outcomes.each_ref().map(cost), [30.0, 60.0, 90.0, 100.0]);
    assert_eq!(outcomes.each_ref().map(|outcome| outcome.bin), [None, None, None, Some(1)]);
    assert!(
        outcomes[3].moves.len() == 3 && outcomes[3].moves.iter().all(|step| step.from.is_none())
    );
    assert_eq!(pool.state().statistics.moved_items, 0, "only leaving a bin counts");
    assert_eq!(cost(&pool.arrive("e", 9, ",'penalty':99")), 199.0);
    assert_eq!((pool.state().waiting[0].bin, pool.send("'op':'depart','id':'e'").bin), (0, None));
}

#[test]
fn a_short_fleet_takes_what_matters_most() {
    let mut pool = dock(r#"{"bin_types":[{"name":"own","capacity":10,"cost":0,"stock":1}]}"#);
    for (id, penalty) in [("cheap", "1"), ("fair", "50"), ("dear", "1e9")] {
        pool.arrive(id, 5, &format!(",'penalty':{penalty}"));
    }
    assert_eq!(["cheap", "fair", "dear"].map(|id| pool.bin_of(id) > 0), [false, true, true]);
    assert_eq!(cost(&pool.arrive("must", 5, "")), 51.0);
    assert_eq!(cost(&pool.arrive("too", 5, "")), 1e9 + 51.0);
    pool.refused(Command::arrive("more", 1), Code::OutOfStock);

    // Room is taken up at once, even without a budget.
    pool.send("'op':'budget','migration':0");
    assert_eq!(cost(&pool.send("'op':'depart','id':'too'")), 51.0);
    assert_eq!(cost(&pool.run(Command::stock("own", 1))), 0.0);
}

#[test]
fn a_plan_must_save_more_than_its_moves_cost() {
    for (move_cost, bins) in [(99, 1), (101, 2)] {
        let mut pool = trucks("");
        for bin in [1, 2] {
            pool.arrive(
                &bin.to_string(),
                3,
                &format!(",'move_cost':{move_cost},'bin':{bin},'type':'truck'"),
            );
        }
        pool.arrive("x", 1, "");
        assert_eq!(pool.run(Command::rebalance(None)).bins, bins);
        assert_eq!(pool.state().statistics.move_cost, (bins == 1).then(|| move_cost.into()));
    }
}

#[test]
fn a_fee_gathers_each_value_and_counts_in_the_bound() {
    let mut pool = trucks(r#","rules":[{"label":"order","cost":7}],"migration":0"#);
    for n in 0..12 {
        pool.arrive(
            &n.to_string(),
            2,
            &format!(",'labels':{{'order':'{}'}},'bin':{},'type':'truck'", n % 3, 1 + n / 4),
        );
    }
    let outcome = pool.run(Command::rebalance(None));
    assert_eq!((cost(&outcome), outcome.gap_reason), (321.0, None));
    assert_eq!(pool.state().fee_bound, Some(21.into()));
}

#[test]
fn a_new_price_holds_for_the_bins_in_use_and_for_the_plan() {
    let types =
        r#"[{"name":"own","capacity":10,"cost":50},{"name":"hired","capacity":10,"cost":80}]"#;
    let mut pool = dock(&format!(r#"{{"bin_types":{types},"migration":0}}"#));
    pool.arrive("a", 9, "");
    let outcome = pool.run(Command::from(Restock::new("own", 0).cost(90)));
    assert_eq!((cost(&outcome), outcome.cost_bound), (90.0, Some(80.into())));
    assert_eq!(cost(&pool.run(Command::rebalance(None))), 80.0);
    pool.refused(command("'op':'stock','type':'own','add':0,'cost':1e15"), Code::InvalidCommand);
}

#[test]
fn pairs_stay_apart_and_a_typing_error_is_refused() {
    let rule = r#"{"label":"goods","apart":[["food","poison"]],"values":["food","poison","tools"],"required":true}"#;
    let mut pool = dock(&format!(r#"{{"capacity":10,"rules":[{rule}]}}"#));
    let bins = ["food", "tools", "poison"]
        .map(|id| pool.arrive(id, 1, &format!(",'labels':{{'goods':'{id}'}}")).bins);
    assert_eq!(bins, [1, 1, 2]);
    for (fields, cause) in [
        ("'op':'arrive','id':'x','size':1,'labels':{'goods':'posion'}", r#"has "posion""#),
        (
            "'op':'arrive','id':'x','size':1,'labels':{'good':'poison'}",
            r#"needs the label "goods""#,
        ),
        ("'op':'update','id':'poison','labels':null", "needs the label"),
        ("'op':'move','id':'poison','bin':1", "would break the rule"),
    ] {
        assert_eq!(pool.checker.refusal(&command(fields)), Some(Code::BreaksRule));
        assert!(
            pool.refused(command(fields), Code::BreaksRule).message.contains(cause),
            "{fields}"
        );
    }
}

#[test]
fn a_rule_that_cannot_mean_what_it_says_is_refused() {
    for (rule, cause) in [
        (r#""cost":1"#, "need bin_types"),
        (r#""apart":[["a","a"]]"#, "from itself"),
        (r#""apart":[["a","c"]],"values":["a","b"]"#, r#""c" apart, which is not among"#),
        (r#""values":[]"#, "empty"),
        (r#""required":false"#, "or together, apart, values"),
    ] {
        let json = format!(r#"{{"capacity":1,"rules":[{{"label":"x",{rule}}}]}}"#);
        let error = serde_json::from_str::<Settings>(&json).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn prices_need_bin_types_and_afptas_refuses_all_of_a_dock() {
    let plain = Checked::new(Settings::builder(10));
    plain.refused(command("'op':'arrive','id':'a','size':1,'penalty':1"), Code::InvalidCommand);
    let mut afptas = Checked::new(Settings::builder(10).policy(Policy::Afptas));
    afptas.arrive("a", 1, "");
    for fields in [
        "'op':'arrive','id':'b','size':1,'due':1",
        "'op':'depart','id':'a','if_seq':1",
        "'op':'release','at':1",
        "'op':'move','id':'a','bin':2",
        "'op':'update','id':'a','labels':{}",
        "'op':'drain','bin':1",
        "'op':'quote','commands':[{'op':'depart','id':'a'}]",
        "'op':'transaction','commands':[{'op':'depart','id':'a'}]",
    ] {
        afptas.refused(command(fields), Code::Unsupported);
    }
}
