//! Notes and rewinds, at random places among other commands.

use fastrand::Rng;

use super::script::{Kind, script};
use crate::journal::Journal;
use crate::model::{Answer, Command, Note, Op};
use crate::pool::Pool;
use crate::snapshot::Fixture;

/// A note is on the pool, or on the item of the command before it.
pub fn with_notes_and_rewinds(seed: u64, script: Vec<(Command, Answer)>) -> Vec<Command> {
    let (mut rng, mut all) = (Rng::with_seed(seed), Vec::new());
    for (command, _) in script {
        let command = Command { key: None, if_seq: None, is_final: false, ..command };
        let note = Note::new(["a", "b"][rng.usize(..2)], ["", "x", "y"][rng.usize(..3)]);
        let note = command.action.id().cloned().into_iter().fold(note, Note::on).into();
        let rewind = Command::rewind((rng.u8(..4) > 0).then(|| rng.i64(-1..8).into()));
        match rng.u8(..24) {
            0..3 => all.extend([command, note]),
            3 => all.push(Command::transaction([note, command])),
            4 => all.push(Command::transaction([command, note])),
            5 | 6 => all.extend([command, rewind]),
            7 => all.push(Command::transaction([rewind, command])),
            8 => all.push(Command::transaction([command, rewind])),
            _ => all.push(command),
        }
    }
    all
}

/// `RESTOW_SEEDS=200` draws more.
#[test]
fn every_bin_stays_legal_and_a_restart_changes_nothing() {
    let mut repairs = 0;
    for seed in 0..std::env::var("RESTOW_SEEDS").map_or(8, |text| text.parse().unwrap()) {
        let (settings, script, _) = script(&mut Rng::with_seed(seed), Kind::of(seed));
        let (commands, scratch) =
            (with_notes_and_rewinds(seed, script), tempfile::tempdir().unwrap());
        let unbroken = Pool::in_memory(settings.clone()).unwrap();
        let mut steps = Vec::new();
        for part in commands.chunks(120) {
            let pool = Pool::open(scratch.path(), settings.clone()).unwrap();
            let answers = pool.submit_batch(part.to_vec()).wait().unwrap();
            assert_eq!(
                answers,
                unbroken.submit_batch(part.to_vec()).wait().unwrap(),
                "seed {seed}"
            );
            assert_eq!(pool.state().wait().unwrap(), unbroken.state().wait().unwrap());
            let done = part
                .iter()
                .zip(answers)
                .filter_map(|(own, answer)| Some((own.clone(), answer.ok()?)));
            steps.extend(done);
            pool.shutdown().wait().unwrap();
        }
        Journal::open(scratch.path()).unwrap().verify().unwrap();
        repairs +=
            steps.iter().filter(|(_, own)| own.op == Op::Rewind && !own.moves.is_empty()).count();
        let fixture = Fixture::new(settings, steps.into_iter().map(|(command, _)| command));
        assert_eq!(fixture.run().unwrap().check_legal(), Ok(()), "seed {seed}");
    }
    assert!(repairs > 0);
}
