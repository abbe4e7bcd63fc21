//! Going on from a checkpoint is the same as never having stopped.

use fastrand::Rng;

use super::script::{Kind, script};
use crate::journal::{Directory, Faults, Journal, recover};
use crate::model::{Command, Settings, Step};
use crate::pool::Pool;

/// Closes the pool after each command, which makes a checkpoint, and holds it to one that runs on.
fn assert_same_when_stopping(settings: &Settings, commands: impl IntoIterator<Item = Command>) {
    let (scratch, unbroken) =
        (tempfile::tempdir().unwrap(), Pool::in_memory(settings.clone()).unwrap());
    let mut last = 0;
    for command in commands {
        let store = Directory::claim(scratch.path(), Faults::none()).unwrap();
        let pool = Pool::start(recover(store, Some(settings.clone())).unwrap(), 1).unwrap();
        let [resumed, expected] = [&pool, &unbroken].map(|own| {
            let answers = own.submit_batch([command.clone()]).wait().unwrap();
            (answers, own.state().wait().unwrap())
        });
        assert!(resumed == expected, "{command:?}");
        last = expected.1.statistics.seq as usize;
    }
    let journal = Journal::open(scratch.path()).unwrap();
    let steps: Vec<Step> = unbroken.subscribe(1).take(last).map(Result::unwrap).collect();
    assert!(journal.steps().map(Result::unwrap).eq(steps));
    assert_eq!(journal.verify().unwrap().redecided, last as u64);
}

#[test]
fn with_an_item_that_no_bin_can_take() {
    let types = r#"[{"name":"t","capacity":10},{"name":"run","capacity":10,"leaves":1}]"#;
    let commands = [
        r#"{"op":"arrive","id":"a","size":4,"types":["run"],"ready":5,"penalty":3}"#,
        r#"{"op":"arrive","id":"b","size":4}"#,
        r#"{"op":"arrive","id":"c","size":4}"#,
        r#"{"op":"depart","id":"a"}"#,
    ];
    let settings = serde_json::from_str(&format!(r#"{{"bin_types":{types}}}"#)).unwrap();
    assert_same_when_stopping(&settings, commands.map(|line| Command::from_json(line).unwrap()));
}

/// `RESTOW_SEEDS=200` draws more.
#[test]
fn with_drawn_commands() {
    for seed in 0..std::env::var("RESTOW_SEEDS").map_or(6, |text| text.parse().unwrap()) {
        let (settings, script, _) = script(&mut Rng::with_seed(seed), Kind::of(seed));
        assert_same_when_stopping(
            &settings,
            script.into_iter().take(120).map(|(command, _)| command),
        );
    }
}
