//! The JSON that the release added: what it read, and every field and name that it wrote.

use restow::{Certificate, Code, Command, Op, Pool, Settings};
use serde_json::{Value, json};

use crate::released::assert_keeps;

const SETTINGS: &str = r#"{"dimensions":["kg","m3"],"trim":1,
    "bin_types":[{"name":"van","capacity":[21,20],"cost":4,"stock":2}],
    "rules":[{"label":"stop","max_values":1},{"label":"order","max_items":2}]}"#;

#[test]
fn names() {
    assert_eq!(json!([Op::Stock, Op::Budget]), json!(["stock", "budget"]));
    assert_eq!([Op::Stock as usize, Op::Budget as usize], [9, 10]);
    let codes = [Code::UnknownType, Code::BreaksRule, Code::OutOfStock];
    assert_eq!(json!(codes), json!(["unknown_type", "breaks_rule", "out_of_stock"]));
    assert_eq!(codes.map(|code| code as usize), [13, 14, 15]);

    let class = json!({"sizes":[1],"labels":{"a":"b"},"types":["van"],"items":2,"weight":3});
    for certificate in [
        json!({"kind":"prices","limit":7,"prices":[{"size":4,"weight":3}]}),
        json!({"kind":"rule","label":"a"}),
        json!({"kind":"bins"}),
        json!({"kind":"classes","limits":[6],"classes":[class]}),
    ] {
        let read: Certificate = serde_json::from_value(certificate.clone()).unwrap();
        assert_eq!(json!(read), certificate);
    }
    let apart = json!({"kind":"apart","label":"a","limits":[6],"classes":[class]});
    assert!(matches!(serde_json::from_value(apart), Ok(Certificate::Parts { .. })));
}

#[test]
fn commands_outcomes_and_the_state() {
    let pool = Pool::in_memory(serde_json::from_str(SETTINGS).unwrap()).unwrap();
    for (text, expected) in [
        (
            r#"{"op":"arrive","id":"a","size":[9,6],"labels":{"stop":"Ely"},"types":["van"]}"#,
            r#"{"bin":1,"opened":[{"bin":1,"type":"van"}],"cost":4,"cost_bound":4}"#,
        ),
        (r#"{"op":"arrive","id":"b","size":[1,1],"bin":5,"type":"van"}"#, r#"{"bin":5,"cost":8}"#),
        (r#"{"op":"depart","id":"b"}"#, r#"{"cost":4}"#),
        (r#"{"op":"resize","id":"a","size":[8,7]}"#, r#"{"bin":1}"#),
        (r#"{"op":"stock","type":"van","add":-1}"#, r#"{"op":"stock"}"#),
        (r#"{"op":"stock","type":"cart","add":1,"capacity":[5,5],"cost":0}"#, r#"{"seq":6}"#),
        (
            r#"{"op":"budget","migration":0.25,"max_moves":8,"tolerance":0.01}"#,
            r#"{"op":"budget"}"#,
        ),
    ] {
        let command = Command::from_json(text).unwrap();
        assert_keeps(text, &json!(command));
        assert_keeps(expected, &json!(pool.submit(command).wait().unwrap()));
    }
    let state: Value = json!(pool.state().wait().unwrap());
    assert_keeps(SETTINGS, &state["settings"]);
    assert_keeps(
        r#"{"capacities":[21,20],"volumes":[8,7],"turnovers":[19,15],"moved_sizes":[0,0],
        "rebalanced_sizes":[0,0],"cost":4,"cost_bound":4,"best_fit_cost":4,
        "cost_certificate":{"kind":"…"},"settings":{"migration":0.25,"max_moves":8},
        "stock":[{"type":{"name":"van","capacity":[21,20],"cost":4,"stock":1},"in_use":1},
                 {"type":{"name":"cart","capacity":[5,5],"cost":0,"stock":1},"in_use":0}],
        "packing":[{"bin":1,"load":8,"loads":[8,7],"type":"van",
            "items":[{"id":"a","size":8,"sizes":[8,7],"labels":{"stop":"Ely"},"types":["van"]}]}]}"#,
        &state,
    );
}

#[test]
fn a_ratio_and_its_guarantee() {
    let settings: Settings =
        serde_json::from_str(r#"{"capacity":10,"policy":"afptas","ratio":1.5}"#).unwrap();
    let state = json!(Pool::in_memory(settings).unwrap().state().wait().unwrap());
    assert_keeps(r#"{"guarantee":{"ratio":1.499,"additive_bins":82,"migration":-1}}"#, &state);
}
