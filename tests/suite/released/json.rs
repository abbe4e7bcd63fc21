//! The JSON of release 0.1.0: what it read, and every field and name that it wrote.

use restow::{Certificate, Code, Command, GapReason, Op, Policy, Pool, Settings};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::assert_keeps;

/// The names stand in the order of the variants, which a cast to an integer shows.
fn assert_names<T>(variants: &[T], cast: fn(T) -> usize, names: &str)
where
    T: Copy + PartialEq + std::fmt::Debug + Serialize + DeserializeOwned,
{
    let names: Vec<&str> = names.split_whitespace().collect();
    assert_eq!(variants.len(), names.len());
    for variant in variants {
        let name = json!(names[cast(*variant)]);
        assert_eq!(json!(variant), name);
        assert_eq!(serde_json::from_value::<T>(name).unwrap(), *variant);
    }
}

#[test]
fn names() {
    use {Code::*, GapReason::*, Op::*};
    assert_names(&[Policy::Budgeted, Policy::Afptas], |each| each as usize, "budgeted afptas");
    assert_names(
        &[Arrive, Depart, Resize, Pin, Unpin, Seal, Unseal, Dispatch, Rebalance],
        |each| each as usize,
        "arrive depart resize pin unpin seal unseal dispatch rebalance",
    );
    assert_names(
        &[BudgetSpent, MoveLimit, PinnedOrSealed, NoBetterFound, WithinTolerance],
        |each| each as usize,
        "budget_spent move_limit pinned_or_sealed no_better_found within_tolerance",
    );
    let of_input = [InvalidCommand, InvalidSize, LimitExceeded, TooLarge, DuplicateId, UnknownId];
    let of_state = [UnknownBin, KeyConflict, Unsupported, Pinned, Sealed, NoRoom, Dispatched];
    assert_names(
        &[&of_input[..], &of_state].concat(),
        |each| each as usize,
        "invalid_command invalid_size limit_exceeded too_large duplicate_id unknown_id \
         unknown_bin key_conflict unsupported pinned sealed no_room dispatched",
    );
    assert_eq!(
        json!([Certificate::Volume, Certificate::Count, Certificate::Large]),
        json!([{ "kind": "volume" }, { "kind": "count" }, { "kind": "large" }])
    );
}

/// A journal's hash chain starts from this text, so it stays the same to the byte.
#[test]
fn settings() {
    for (given, written) in [
        (
            r#"{"capacity":10}"#,
            r#"{"capacity":10,"policy":"budgeted","migration":1.0,"max_moves":32,"tolerance":0.0}"#,
        ),
        (
            r#"{"capacity":10,"policy":"afptas"}"#,
            r#"{"capacity":10,"policy":"afptas","epsilon":0.1,"groups":100,"delta":0.1,"always_improve":false}"#,
        ),
        (
            r#"{"kerf":0.5,"max_items":3,"tolerance":0.1,"max_moves":4,"migration":2,"capacity":9.5}"#,
            r#"{"capacity":9.5,"policy":"budgeted","migration":2.0,"max_moves":4,"tolerance":0.1,"max_items":3,"kerf":0.5}"#,
        ),
    ] {
        for text in [given, written] {
            let settings: Settings = serde_json::from_str(text).unwrap();
            assert_eq!(serde_json::to_string(&settings).unwrap(), written);
        }
    }
}

#[test]
fn commands_outcomes_steps_and_the_state() {
    let pool = Pool::in_memory(Settings::builder(10).build().unwrap()).unwrap();
    let script = [
        (
            r#"{"op":"arrive","id":"a","size":4,"key":"k"}"#,
            r#"{"seq":1,"op":"arrive","id":"a","bin":1,"moves":[],"bins":1,"lower_bound":1}"#,
        ),
        (r#"{"op":"arrive","id":"b","size":3,"bin":1}"#, r#"{"id":"b","bin":1}"#),
        (r#"{"op":"pin","id":"b"}"#, r#"{"op":"pin","id":"b","bin":1}"#),
        (r#"{"op":"arrive","id":"c","size":6}"#, r#"{"bin":2,"bins":2}"#),
        (
            r#"{"op":"arrive","id":"d","size":7}"#,
            r#"{"bin":1,"moves":[{"id":"a","from":1,"to":2}]}"#,
        ),
        (r#"{"op":"seal","bin":2}"#, r#"{"op":"seal","bin":2}"#),
        (r#"{"op":"resize","id":"c","size":0.5}"#, r#"{"op":"resize","id":"c","bin":2}"#),
        (
            r#"{"op":"depart","id":"d"}"#,
            r#"{"op":"depart","id":"d","bin":1,"gap_reason":"pinned_or_sealed"}"#,
        ),
        (r#"{"op":"rebalance"}"#, r#"{"op":"rebalance","moves":[]}"#),
        (r#"{"op":"rebalance","max_moves":1}"#, r#"{"seq":10}"#),
        (r#"{"op":"unseal","bin":1}"#, r#"{"op":"unseal","bin":1}"#),
        (r#"{"op":"unpin","id":"a"}"#, r#"{"op":"unpin","id":"a","bin":2}"#),
    ];
    let mut steps = pool.subscribe(1);
    for (text, expected) in script {
        let outcome = pool.submit(Command::from_json(text).unwrap()).wait().unwrap();
        assert_keeps(expected, &json!(outcome));
        assert_eq!(serde_json::from_value::<restow::Outcome>(json!(outcome)).unwrap(), outcome);
        let step = json!(steps.next().unwrap().unwrap());
        assert_keeps(&json!(outcome).to_string(), &step);
        assert_keeps(&format!(r#"{{"command":{text},"best_fit_bins":-1}}"#), &step);
    }

    let released = r#"{"seq":12,"capacity":10,"items":3,"bins":2,"lower_bound":1,
        "gap_reason":"pinned_or_sealed","best_fit_bins":2,"volume":7.5,"turnover":27.5,
        "moved_items":1,"moved_size":4,"rebalanced_items":0,"rebalanced_size":0,
        "settings":{"capacity":10},"certificate":{"kind":"volume"},"packing":[
        {"bin":1,"load":3,"items":[{"id":"b","size":3,"bin":1,"pinned":true}]},
        {"bin":2,"load":4.5,"sealed":true,
         "items":[{"id":"a","size":4,"bin":2},{"id":"c","size":0.5,"bin":2}]}]}"#;
    let state = pool.state().wait().unwrap();
    assert_keeps(released, &json!(state));
    let stored: restow::State = serde_json::from_str(released).unwrap();
    assert_eq!(stored.packing, state.packing);

    let dispatch = Command::from_json(r#"{"op":"dispatch","bin":2}"#).unwrap();
    let answers = pool.submit_batch([dispatch.clone(), dispatch]).wait().unwrap();
    assert_keeps(
        r#"[{"Ok":{"op":"dispatch","bin":2,"bins":1}},{"Err":{"code":"unknown_bin","message":"…"}}]"#,
        &json!(answers),
    );
}
