//! Journals on disk: damaged ones, and directories that are none.

use std::path::Path;

use restow::{Command, Error, Journal, Pool, Settings, Step};

use crate::support::{directory_with, files, orders, settings};

fn history(path: &Path) -> Result<Vec<Step>, Error> {
    Journal::open(path)?.steps().collect()
}

/// Two volumes, each with steps from several commits.
fn journal_of_900_steps() -> tempfile::TempDir {
    let scratch = tempfile::tempdir().unwrap();
    for session in orders(900).chunks(600) {
        let pool = Pool::open(scratch.path(), settings()).unwrap();
        session
            .chunks(100)
            .for_each(|batch| drop(pool.submit_batch(batch.to_vec()).wait().unwrap()));
    }
    scratch
}

#[test]
fn damage_is_never_silent_and_the_sound_part_can_be_salvaged() {
    let original = journal_of_900_steps();
    let (sound, whole) = (files(original.path()), history(original.path()).unwrap());
    let names: Vec<_> = sound.keys().filter(|name| !sound[*name].is_empty()).collect();
    assert!(
        !names.iter().any(|name| name.to_string_lossy().contains("blobs")),
        "sled never syncs those"
    );
    let (mut rng, mut partial) = (fastrand::Rng::with_seed(1), 0);

    for round in 0..160 {
        let (mut damaged, name) = (sound.clone(), names[round % names.len()]);
        let written = sound[name].iter().rposition(|byte| *byte != 0).unwrap_or(0);
        let at = rng.usize(..=written);
        match rng.u8(..8) {
            0 => drop(damaged.remove(name)),
            1..3 => damaged.get_mut(name).unwrap().truncate(at),
            _ => damaged.get_mut(name).unwrap()[at] ^= 1 << rng.u8(..8),
        }
        let (scratch, what) =
            (directory_with(&damaged), format!("round {round}, {name:?} at {at}"));
        let read = history(scratch.path());
        assert!(files(scratch.path()) == damaged, "reading altered it: {what}");
        let sound_to = match read {
            Ok(steps) => {
                assert!(steps == whole, "{what}");
                continue;
            }
            Err(Error::Damaged { sound_to, .. }) => sound_to,
            Err(error) => panic!("{what}: {error}"),
        };
        if sound_to > 0 {
            partial += 1;
            let saved = tempfile::tempdir().unwrap();
            assert_eq!(
                Journal::open(scratch.path()).unwrap().salvage(saved.path()).unwrap(),
                sound_to,
                "{what}"
            );
            assert!(history(saved.path()).unwrap() == whole[..sound_to as usize], "{what}");
            assert_eq!(
                Pool::resume(saved.path())
                    .unwrap()
                    .submit(Command::arrive("x", 1))
                    .wait()
                    .unwrap()
                    .seq,
                sound_to + 1
            );
        }
        // A pool needs only the last volume. It has every step, or refuses and keeps the evidence.
        match Pool::open(scratch.path(), settings()) {
            Ok(pool) => assert_eq!(pool.statistics().wait().unwrap().seq, 900, "{what}"),
            Err(error) => assert!(
                matches!(error, Error::Damaged { .. }) && files(scratch.path()) == damaged,
                "{what}: {error}"
            ),
        }
    }
    assert!(partial > 30, "only {partial} rounds left a part to salvage");
}

#[test]
fn a_missing_volume_is_noticed() {
    let original = journal_of_900_steps();
    for (volume, expected) in [("volume-000000", 0), ("volume-000001", 600)] {
        let mut rest = files(original.path());
        rest.retain(|name, _| !name.to_string_lossy().starts_with(volume));
        let scratch = directory_with(&rest);
        for error in [
            history(scratch.path()).unwrap_err(),
            Pool::open(scratch.path(), settings()).unwrap_err(),
        ] {
            assert!(
                matches!(error, Error::Damaged { sound_to, .. } if sound_to == expected),
                "{error}"
            );
        }
    }
}

#[test]
fn each_wrong_directory_has_its_own_error() {
    let scratch = tempfile::tempdir().unwrap();
    let (missing, journal) = (scratch.path().join("missing"), scratch.path().join("journal"));
    assert!(matches!(Journal::open(&missing), Err(Error::NoJournal { .. })));
    assert!(matches!(Pool::resume(&missing), Err(Error::NoJournal { .. })) && !missing.exists());

    let pool = Pool::open(&journal, settings()).unwrap();
    assert!(matches!(Pool::open(&journal, settings()), Err(Error::InUse { .. })));
    assert_eq!(Journal::open(&journal).unwrap().steps().count(), 0);
    drop(pool);

    let other = Settings::builder(100).migration(0.5).build().unwrap();
    assert_eq!(
        Pool::open(&journal, other).unwrap_err().to_string(),
        "the journal has migration 1, but 0.5 was given"
    );
    assert!(matches!(
        Journal::open(&journal).unwrap().salvage(&journal),
        Err(Error::Exists { .. })
    ));

    let before = files(scratch.path());
    assert!(matches!(Pool::open(scratch.path(), settings()), Err(Error::Foreign { .. })));
    assert!(matches!(Journal::open(journal.join("restow.head")), Err(Error::Foreign { .. })));
    assert!(files(scratch.path()) == before);
}
