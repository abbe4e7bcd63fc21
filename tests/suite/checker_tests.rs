//! The checker, shown outcomes that break the contract.

use restow::{Command, Outcome, Settings};
use serde_json::{Value, json};

use crate::checker::Checker;

fn outcome(seq: u64, fields: Value) -> Outcome {
    let mut outcome =
        json!({ "seq": seq, "op": "arrive", "moves": [], "bins": 2, "lower_bound": 2 });
    outcome.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    serde_json::from_value(outcome).unwrap()
}

/// Bin 1 holds a and b of size 4, bin 2 holds c of size 6, and d of size 6 arrives.
fn judge(settings: Settings, before: Option<Command>, fields: Value) -> Result<(), String> {
    let mut checker = Checker::new(&settings);
    for (id, size, bin) in [("a", 4, 1), ("b", 4, 1), ("c", 6, 2)] {
        let fields = json!({ "bin": bin, "bins": bin, "lower_bound": bin });
        checker.step(&Command::arrive(id, size), &outcome(checker.seq + 1, fields))?;
    }
    if let Some(command) = before {
        checker.step(&command, &outcome(4, json!({})))?;
    }
    checker.step(&Command::arrive("d", 6), &outcome(checker.seq + 1, fields))
}

fn shift(id: &str, from: impl Into<Value>, to: impl Into<Value>) -> Value {
    json!({ "id": id, "from": from.into(), "to": to.into() })
}

#[test]
fn the_checker_objects_to_each_broken_promise() {
    let plain = || Settings::builder(10);
    let good = json!({ "bin": 1, "moves": [shift("a", 1, 2)] });
    assert_eq!(judge(plain().build().unwrap(), None, good.clone()), Ok(()));

    for (fields, objection) in [
        (json!({ "bin": 1 }), "overflows"),
        (json!({ "bin": 2, "moves": [shift("c", 2, 1)] }), "overflows"),
        (json!({ "bin": 3 }), "3 bins are in use"),
        (json!({ "bin": 3, "bins": 3 }), "needs a reason"),
        (json!({ "bin": 3, "bins": 3, "lower_bound": 1 }), "out of range"),
        (json!({ "bin": 3, "bins": 3, "lower_bound": 4 }), "out of range"),
        (json!({ "bin": 1, "seq": 9 }), "is numbered"),
        (json!({ "bin": 1, "moves": [shift("a", 2, 1)] }), "is not in bin"),
        (json!({ "bin": 1, "moves": [shift("a", 1, ())] }), "stay on the dock"),
        (json!({ "bin": 1, "moves": [shift("a", (), 2)] }), "not on the dock"),
        (json!({ "bin": 3, "moves": [shift("a", 1, ()), shift("a", (), 1)] }), "returns"),
        (json!({ "bin": 1, "moves": [shift("a", 1, 3), shift("a", 3, 2)] }), "moves twice"),
    ] {
        assert!(
            judge(plain().build().unwrap(), None, fields).unwrap_err().contains(objection),
            "{objection}"
        );
    }
    for (settings, before, objection) in [
        (plain().migration(0.1), None, "overdrawn"),
        (plain().max_moves(0), None, "1 items move"),
        (plain().kerf(1), None, "overflows"),
        (plain().max_items(1), None, "overflows"),
        (plain(), Some(Command::pin("a")), "pinned"),
        (plain(), Some(Command::seal(2)), "crosses a seal"),
    ] {
        assert!(
            judge(settings.build().unwrap(), before, good.clone()).unwrap_err().contains(objection),
            "{objection}"
        );
    }
}
