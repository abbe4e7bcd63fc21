//! Texts that a pool keeps.

use restow::{Code, Command, Error, Note, Policy, Pool, Settings, limits};

fn code(pool: &Pool, command: impl Into<Command>) -> Option<Code> {
    match pool.submit(command.into()).wait() {
        Err(Error::Refused(refusal)) => Some(refusal.code),
        answer => answer.map(|outcome| assert_eq!(outcome.moves, [])).map(|()| None).unwrap(),
    }
}

#[test]
fn a_note_outlasts_a_restart_and_leaves_with_its_item() {
    for policy in [Policy::Budgeted, Policy::Afptas] {
        let scratch = tempfile::tempdir().unwrap();
        let open = || {
            Pool::open(scratch.path(), Settings::builder(10).policy(policy).build().unwrap())
                .unwrap()
        };
        let (shift, door) = (Note::new("shift", "late"), Note::new("door", "4").on("a"));
        let pool = open();
        assert_eq!(code(&pool, door.clone()), Some(Code::UnknownId));
        assert_eq!(code(&pool, Note::new("", "text")), Some(Code::InvalidCommand));
        let gone = [Note::new("gone", "soon"), Note::new("gone", "")].map(Command::from);
        for command in [Command::arrive("a", 1), door.clone().into(), shift.clone().into()]
            .into_iter()
            .chain(gone)
        {
            assert_eq!(code(&pool, command), None);
        }
        pool.shutdown().wait().unwrap();

        let pool = open();
        assert_eq!(pool.state().wait().unwrap().notes, [shift.clone(), door]);
        pool.submit_batch([Command::dispatch(1), Command::arrive("a", 1)]).wait().unwrap();
        assert_eq!(pool.state().wait().unwrap().notes, [shift]);
    }
}

#[test]
fn the_notes_have_a_limit_that_a_quote_does_not_use_up() {
    let pool = Pool::in_memory(Settings::builder(10).build().unwrap()).unwrap();
    let half = |name: &str| Note::new(name, "x".repeat(limits::NOTES_BYTES / 2 - 1));
    assert_eq!(code(&pool, Command::quote([half("q").into()])), None);
    assert_eq!(["a", "b", "a"].map(|name| code(&pool, half(name))), [None; 3]);
    assert_eq!(code(&pool, Note::new("c", "x")), Some(Code::LimitExceeded));
}
