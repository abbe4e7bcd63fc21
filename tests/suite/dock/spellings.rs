//! Labels that differ only in case or outer spaces.

use restow::{Code, Command, Pool};
use serde_json::json;

use super::{command, cost, dock, trucks};

const APART: &str = r#""label":"goods","apart":[["food","poison"]]"#;

#[test]
fn no_spelling_of_food_joins_the_poison_unless_the_rule_is_exact() {
    for labels in ["'goods':'Food'", "'goods':'food '", "'Goods':'food'", "' GOODS':'\\tFOOD'"] {
        for (exact, bin) in [(false, 2), (true, 1)] {
            let mut pool = trucks(&format!(r#","rules":[{{{APART},"exact":{exact}}}]"#));
            pool.arrive("bait", 1, ",'labels':{'goods':'poison'}");
            let outcome = pool.arrive("flour", 1, &format!(",'labels':{{{labels}}}"));
            assert_eq!(outcome.bin, Some(bin), "{labels}");
            // The checker holds the state to the labels as they were written.
            pool.state();
        }
    }
}

#[test]
fn spellings_share_a_group_a_fee_and_a_place_in_the_list_of_values() {
    let rule = r#"{"label":"Stop","max_values":1,"cost":7,"values":["Évry"],"required":true}"#;
    let mut pool = trucks(&format!(r#","rules":[{rule}]"#));
    pool.arrive("a", 1, ",'labels':{'stop':'évry '}");
    assert_eq!(cost(&pool.arrive("b", 1, ",'labels':{'STOP':'ÉVRY'}")), 107.0);
}

#[test]
fn two_spellings_in_a_list_of_values_are_one_value_unless_they_are_kept_apart() {
    for (pair, first) in [("poison", "poison"), ("Food", "food")] {
        let rule = json!({ "label": "goods", "values": ["food", "Food", "poison"], "apart": [["food", pair]] });
        let mut pool = trucks(&format!(r#","rules":[{rule}]"#));
        pool.arrive("a", 1, &format!(",'labels':{{'goods':'{first}'}}"));
        assert_eq!(pool.arrive("b", 1, ",'labels':{'goods':'Food'}").bin, Some(2));
    }
}

#[test]
fn an_item_may_not_have_two_values_for_one_rule() {
    let pool = trucks(&format!(r#","rules":[{{{APART}}}]"#));
    let both = "'op':'arrive','id':'a','size':1,'labels':{'goods':'toys','Goods':'poison'}";
    pool.refused(command(both), Code::InvalidCommand);
    let twice = format!("{{{}}}", both.replace("Goods", "goods").replace('\'', "\""));
    assert_eq!(Command::from_json(&twice).unwrap_err().code, Code::InvalidCommand);
}

#[test]
fn a_type_takes_any_spelling_of_its_labels_and_the_stock_shows_them() {
    let types = json!([
        { "name": "ash", "capacity": 10, "cost": 1, "labels": { "Wood": "Ash" } },
        { "name": "oak", "capacity": 10, "cost": 2, "labels": { "Wood": "Oak" } },
    ]);
    let pool: Pool = dock(&json!({ "bin_types": types }).to_string()).pool;
    let arrival = command("'op':'arrive','id':'a','size':1,'labels':{'wood':'oak '}");
    assert_eq!(pool.submit(arrival).wait().unwrap().opened[0].bin_type, "oak");
    let stock = json!(pool.state().wait().unwrap().statistics.stock);
    assert_eq!(stock[1]["type"]["labels"], types[1]["labels"]);
}
