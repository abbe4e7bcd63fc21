//! Commands survive JSON, and bad ones say why.

use crate::model::*;

#[test]
fn every_command_survives_json() {
    let noon: Time = "2026-03-02T12:00:00+01:00".parse().unwrap();
    for command in [
        Command::arrive("a\"\n", "0.000001".parse::<Size>().unwrap()).with_key("k"),
        Command::arrive_in("a", 3, 7),
        Command::depart("a"),
        Command::resize("a", 0),
        Command::pin("a"),
        Command::unpin("a"),
        Command::seal(1),
        Command::unseal(1),
        Command::dispatch(1),
        Command::rebalance(None),
        Command::rebalance(Some(5)),
        Arrival::new("a", [1, 2])
            .label("stop", "Köln")
            .types(["van"])
            .bin(2)
            .bin_type("van")
            .into(),
        Arrival::new("a", [1]).label("stop", "").into(),
        Command::resize_all("a", [1, 0]),
        Command::stock("van", -2),
        Command::price("van", 900).if_seq(7),
        Command::stock_new(BinType::new("run", [33]).leaving_at(14)),
        Arrival::new("a", [1]).ready(-1).due(noon.clone()).penalty(30).move_cost(0).into(),
        Command::release(14, Some(noon), Some(0)),
        Command::rebalance_with(crate::Loads::Even, None),
        Command::rebalance_with(crate::Loads::Gathered, Some(3)),
        Transfer::new("a", 0).bin_type("van").pin(false).into(),
        Command::update("a", Changes::default().labels([("stop", "Köln")]).types(None).due(None)),
        Command::transaction([Command::drain(3), Command::rebalance(None)]).with_key("k"),
        Command::quote(vec![Command::arrive("a".repeat(200), 1); 1_000]),
        Command::budget(&Settings::builder(1).migration(0.25).build().unwrap()),
        Command::stock_new(BinType::new("rest", [1_450]).with_cost(0)),
    ] {
        assert_eq!(Command::from_json(&serde_json::to_string(&command).unwrap()), Ok(command));
    }
}

#[test]
fn a_bad_command_names_its_cause() {
    let nested = format!(r#"{{"op":"depart","id":{}{}}}"#, "[".repeat(30_000), "]".repeat(30_000));
    let deep = r#"{"op":"transaction","commands":["#.repeat(20_000) + &"]}".repeat(20_000);
    let long = format!("{{{}}}", " ".repeat(limits::COMMAND_BYTES));
    for (json, cause) in [
        (r#"{"op":"arrive","id":"a""#, "broken JSON at column 23"),
        (r#"["arrive"]"#, "a command is a JSON object"),
        (r#"{"id":"a"}"#, r#""op" is missing"#),
        (r#"{"op":"fly"}"#, "unknown op `fly`, expected one of `arrive`"),
        (r#"{"op":"arrive","id":7,"size":1}"#, r#""id" must be a string, not 7"#),
        (r#"{"op":"arrive","id":"a","size":-1}"#, "size -1 is negative"),
        (r#"{"op":"arrive","id":"a","size":"x"}"#, r#"size "x" is not a number"#),
        (r#"{"op":"arrive","id":"a","size":1e999}"#, "size 1e999 is too huge"),
        (r#"{"op":"depart","id":"a","size":1}"#, r#"depart takes no "size""#),
        (r#"{"op":"seal","bin":1.5}"#, r#""bin" must be a whole number"#),
        (r#"{"op":"rebalance","max_move":1}"#, "unknown field `max_move`"),
        (r#"{"op":"arrive","id":"a","size":[1,-2]}"#, "size -2 is negative"),
        (r#"{"op":"arrive","id":"a","size":[]}"#, "size [] is empty"),
        (r#"{"op":"arrive","id":"a","size":1,"labels":{"n":1}}"#, "an object of strings"),
        (r#"{"op":"arrive","id":"a","size":1,"types":"van"}"#, "an array of strings"),
        (r#"{"op":"resize","id":"a","size":1,"labels":{}}"#, r#"resize takes no "labels""#),
        (r#"{"op":"budget","migration":-1}"#, "migration -1 is negative"),
        (r#"{"op":"stock","type":"van"}"#, r#""add" is missing"#),
        (r#"{"op":"arrive","id":"a","size":1,"due":"Monday"}"#, r#"due "Monday" is neither"#),
        (r#"{"op":"update","id":"a","penalty":-1}"#, "penalty -1 is negative"),
        (r#"{"op":"depart","id":"a","due":3}"#, r#"depart takes no "due""#),
        (r#"{"op":"seal","bin":1,"type":"van"}"#, r#"seal takes no "type""#),
        (r#"{"op":"move","id":"a","bin":1,"pin":1}"#, r#""pin" must be true or false"#),
        (r#"{"op":"quote","commands":[{"op":"seal","bin":1},7]}"#, "command 1: a command is"),
        (&deep, "command 0: a transaction or a quote cannot be inside another"),
        (&nested, r#""id" must be a string"#),
        (&long, "the limit is 65536"),
    ] {
        let refusal = Command::from_json(json).unwrap_err();
        assert!(refusal.message.contains(cause), "{refusal}");
        assert!(refusal.message.len() < 300);
    }
}

#[test]
fn a_whole_number_may_have_a_point() {
    assert_eq!(Command::from_json(r#"{"op":"seal","bin":30.00}"#), Ok(Command::seal(30)));
    let settings = |number: &str| {
        let json = r#"{"max_moves":N,"max_items":N,"bin_types":[{"name":"a","capacity":1,"stock":N}],
            "rules":[{"label":"a","max_values":1,"max_items":N}]}"#;
        serde_json::from_str::<SettingsBuilder>(&json.replace('N', number)).ok()
    };
    assert!(settings("4.0") == settings("4") && settings("4") != settings("null"));
    assert_eq!(
        ["null", "4.5", "-4.0", "5e9"].map(|own| settings(own).is_some()),
        [true, false, false, false]
    );
}
