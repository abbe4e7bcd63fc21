//! Journals that released versions wrote. They stand for those that users have.

use std::fs;

use restow::{Command, Journal, Pool, Step};
use tempfile::TempDir;

use super::assert_keeps;
use crate::checker::Checker;
use crate::support::{directory_with, files, fixture};

/// Each with the end of its hash chain.
const JOURNALS: [(&str, &str); 5] = [
    ("every-command", "88facdf549fd9f71041f14ec55c596d0e3fab5688f83d06da2cbae36942186e7"),
    ("budgeted-closed", "78f2ee314f904e4e572136697bf90429deed2bc5d94bf5accf42f734b72b02a2"),
    ("budgeted-killed", "8e48d36aaf765ecc304612c597bf0bce61e616852ea2973748b3eb5b824af3e1"),
    ("afptas-closed", "bbc67e37669e75093c8e280fd98682474a33c95bf40208010b430ff3c901d3b4"),
    ("afptas-killed", "41056f62ef94cbe90eb11fd0e20e988f71116ae02969364d638e609ed126e1ad"),
];

fn copy_of(name: &str) -> TempDir {
    directory_with(&files(&fixture(&format!("released/format-1/{name}"))))
}

fn printed(name: &str, extension: &str) -> String {
    fs::read_to_string(fixture(&format!("released/format-1/{name}.{extension}"))).unwrap()
}

fn history(journal: &Journal) -> Vec<Step> {
    journal.steps().collect::<Result<_, _>>().unwrap()
}

#[test]
fn each_reads_whole_and_verifies() {
    for (name, hash) in JOURNALS {
        let scratch = copy_of(name);
        let journal = Journal::open(scratch.path()).unwrap();
        let steps = history(&journal);
        let line = |step: &Step| serde_json::to_string(&step.outcome).unwrap() + "\n";
        assert!(steps.iter().map(line).collect::<String>() == printed(name, "jsonl"), "{name}");
        assert_keeps(&printed(name, "json"), &serde_json::json!(journal.state().unwrap()));

        let verified = journal.verify().unwrap();
        assert_eq!((verified.steps, &*verified.hash), (steps.len() as u64, hash), "{name}");
    }
}

#[test]
fn each_goes_on_with_its_packing_and_its_retry_keys() {
    for (name, _) in JOURNALS {
        let scratch = copy_of(name);
        let mut steps = history(&Journal::open(scratch.path()).unwrap());
        let settings = Pool::resume(scratch.path()).unwrap().settings().clone();
        let mut checker = Checker::new(&settings);
        steps.iter().for_each(|step| checker.step(&step.command, &step.outcome).unwrap());

        for round in 0..2 {
            let pool = Pool::open(scratch.path(), settings.clone()).unwrap();
            checker.compare(&pool.state().wait().unwrap()).unwrap();
            let keyed: Vec<_> = steps.iter().filter(|step| step.command.key().is_some()).collect();
            assert!(!keyed.is_empty(), "{name}");
            for step in keyed {
                assert_eq!(pool.submit(step.command.clone()).wait().unwrap(), step.outcome);
            }
            for n in 0..25 {
                let command = Command::arrive(format!("new-{round}-{n}"), 10 + 2 * n);
                checker.step(&command, &pool.submit(command.clone()).wait().unwrap()).unwrap();
            }
            let followed: Vec<Step> =
                pool.subscribe(1).take(checker.seq as usize).map(Result::unwrap).collect();
            assert!(followed.starts_with(&steps), "{name}");
            steps = followed;
        }
        let journal = Journal::open(scratch.path()).unwrap();
        assert!(history(&journal) == steps, "{name}");
        let verified = journal.verify().unwrap();
        assert!(verified.steps == checker.seq && verified.redecided >= 50, "{name}: {verified:?}");
    }
}
