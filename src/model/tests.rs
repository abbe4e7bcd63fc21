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
        Command::resize("a", [1, 0]),
        Command::stock("van", -2),
        Command::from(Restock::new("van", 0).cost(900)).if_seq(7),
        Command::from(Restock::from(BinType::new("run", [33]).leaving_at(14))),
        Arrival::new("a", [1]).ready(-1).due(noon.clone()).penalty(30).move_cost(0).into(),
        Command::release(14, Some(noon), Some(0)),
        Command::from(Rebalance::new(None).even(true)),
        Command::from(Rebalance::new(Some(3)).gather_waste(true)),
        Transfer::new("a", 0).bin_type("van").pin(false).into(),
        Command::update("a", Changes::default().labels([("stop", "Köln")]).types(None).due(None)),
        Command::transaction([Command::drain(3), Command::rebalance(None)]).with_key("k"),
        Command::quote(vec![Command::arrive("a".repeat(200), 1); 1_000]),
        Command::budget(&Settings::builder(1).migration(0.25).build().unwrap()),
        Command::from(Restock::from(BinType::new("rest", [1_450]).with_cost(0))),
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
        (r#"{"id":"a"}"#, "missing field `op`"),
        (r#"{"op":"fly"}"#, "op: unknown op `fly`, expected one of `arrive`"),
        (r#"{"op":1,"id":"a"}"#, "invalid type: integer `1`"),
        (r#"{"op":"arrive","id":7,"size":1}"#, "id: invalid type: integer `7`, expected a string"),
        (r#"{"op":"arrive","id":"a","size":-1}"#, "size: -1 is negative"),
        (
            r#"{"op":"arrive","id":"a","size":"x"}"#,
            r#"size: expected a number, or an array of them, not "x""#,
        ),
        (r#"{"op":"arrive","id":"a","size":1e99}"#, "size: 1e99 is too huge"),
        (r#"{"op":"arrive","id":"a","size":1e999}"#, "size: number out of range"),
        (r#"{"op":"arrive","id":"a","size":1,"size":2}"#, "duplicate field `size`"),
        (r#"{"op":"depart","id":"a","due":null,"id":"b"}"#, "duplicate"),
        (r#"{"op":"depart","id":"a","size":1}"#, "unknown field `size`"),
        (r#"{"op":"seal","bin":1.5}"#, "bin: expected a whole number"),
        (r#"{"op":"rebalance","max_move":1}"#, "unknown field `max_move`"),
        (r#"{"op":"arrive","id":"a","size":1,"lables":{}}"#, "unknown field `lables`"),
        (r#"{"op":"update","id":"a","due":1,"size":1}"#, "unknown field `size`"),
        (r#"{"op":"arrive","id":"a","size":[1,-2]}"#, "size: -2 is negative"),
        (r#"{"op":"arrive","id":"a","size":[]}"#, "size: [] is empty"),
        (r#"{"op":"arrive","id":"a","size":1,"labels":{"n":1}}"#, "labels: invalid type"),
        (
            r#"{"op":"update","id":"a","labels":{"n":"1","n":"2"}}"#,
            "labels: invalid entry: found dup",
        ),
        (r#"{"op":"arrive","id":"a","size":1,"types":"van"}"#, "types: invalid type"),
        (r#"{"op":"budget","migration":-1}"#, "migration: -1 is negative"),
        (r#"{"op":"stock","type":"van"}"#, "missing field `add`"),
        (
            r#"{"op":"arrive","id":"a","weight":1}"#,
            r#"`size`; the fields are ["id", "op", "weight"]"#,
        ),
        (r#"{"op":"arrive","id":"a","size":1,"due":"Monday"}"#, r#"due: "Monday" is neither"#),
        (r#"{"op":"update","id":"a","penalty":-1}"#, "penalty: -1 is negative"),
        (
            r#"{"op":"move","id":"a","bin":1,"pin":1}"#,
            "pin: invalid type: integer `1`, expected a bool",
        ),
        (r#"{"op":"quote","commands":[{"op":"seal","bin":1},7]}"#, "command 1: a command is"),
        (r#"{"op":"quote","commands":7}"#, "commands: invalid type"),
        (&deep, "command 0: a transaction or a quote cannot be inside another"),
        (&nested, "id: "),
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

#[test]
fn null_is_as_good_as_absent_unless_it_clears() {
    let json = r#"{"op":"transaction","id":null,"commands":[{"op":"depart","id":"a","size":null},
        {"op":"update","id":"b","bin":null,"due":null},{"op":"rebalance","even":null}]}"#;
    let cleared = Command::update("b", Changes::default().due(None));
    let parts = [Command::depart("a"), cleared, Command::rebalance(None)];
    assert_eq!(Command::from_json(json), Ok(Command::transaction(parts)));
}

#[test]
fn a_host_can_have_commands_in_its_own_messages() {
    #[derive(serde::Deserialize)]
    #[serde(tag = "topic")]
    enum Message {
        Pack { command: Command },
    }
    let json =
        r#"{"topic":"Pack","command":{"id":"a","size":[0.1,123456.789012345],"op":"arrive"}}"#;
    let Message::Pack { command } = serde_json::from_str(json).unwrap();
    assert_eq!(list(command.action().sizes()), "[0.1, 123456.789012345]");
    assert_eq!(command, Command::arrive("a", [0.1, 123_456.789_012_345]));
    assert!(serde_json::from_str::<Command>(r#"{"op":1,"id":"a"}"#).is_err());
}
