//! The two promises: what was written against a release's docs keeps working, and its journals keep
//! opening. Every case here passed on the release that it stands for.

mod covering_api;
#[cfg(feature = "cli")]
mod flags;
mod format_2;
pub mod journals;
mod json;
#[cfg(all(feature = "server", unix))]
mod routes;

use serde_json::Value;

/// Panics unless `now` has every field of `released`, with the same value. `"…"` stands for any
/// text, and `-1` for any number: wording and packings may change.
#[track_caller]
fn assert_keeps(released: &str, now: &Value) {
    let released: Value = serde_json::from_str(released).unwrap();
    assert!(keeps(&released, now), "\nreleased: {released}\n     now: {now}");
}

fn keeps(released: &Value, now: &Value) -> bool {
    match (released, now) {
        (Value::Object(old), Value::Object(new)) => {
            old.iter().all(|(name, old)| new.get(name).is_some_and(|new| keeps(old, new)))
        }
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| keeps(old, new))
        }
        (Value::String(old), Value::String(_)) if old == "…" => true,
        (Value::Number(old), Value::Number(_)) if old.as_i64() == Some(-1) => true,
        _ => released == now,
    }
}

#[test]
fn a_field_may_be_added_but_not_lost_or_changed() {
    let released = serde_json::json!({ "a": [1, -1], "b": "…" });
    for (now, kept) in [
        (r#"{"a":[1,7],"b":"x","c":0}"#, true),
        (r#"{"a":[1,7]}"#, false),
        (r#"{"a":[2,7],"b":"x"}"#, false),
        (r#"{"a":[1.0,7],"b":"x"}"#, false),
        (r#"{"a":[1,[7]],"b":"x"}"#, false),
        (r#"{"a":[1],"b":"x"}"#, false),
        (r#"{"a":[1,7],"b":null}"#, false),
    ] {
        assert_eq!(keeps(&released, &serde_json::from_str(now).unwrap()), kept, "{now}");
    }
}
