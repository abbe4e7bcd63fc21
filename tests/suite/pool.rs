//! The embedding API.

use restow::{Code, Command, Error, Pool, Settings, limits};

use crate::checker::Checker;
use crate::support::{orders, settings};

#[test]
fn handles_calls_and_errors_cross_threads() {
    fn shared<T: Send + Sync + 'static>(_: &T) {}
    fn sent<T: Send + 'static>(_: T) {}
    let pool = Pool::in_memory(settings()).unwrap();
    shared(&pool);
    shared(&Error::Busy);
    sent(pool.subscribe(1));
    sent(pool.submit(Command::arrive("a", 1)));
    assert_eq!(
        pool.statistics().wait().unwrap().seq,
        0,
        "a call that is never waited for does nothing"
    );
}

#[test]
fn queries_see_the_commands_before_them() {
    let pool = Pool::in_memory(settings()).unwrap();
    let queued = pool.try_submit_batch([Command::arrive("a", 40), Command::pin("a")]).unwrap();
    let item = pool.item("a").wait().unwrap().unwrap();
    assert_eq!((item.bin, item.size, item.pinned), (1, 40.into(), true));
    assert_eq!(pool.bin(1).wait().unwrap().unwrap().items, [item]);
    assert!(pool.item("b").wait().unwrap().is_none() && pool.bin(2).wait().unwrap().is_none());
    assert_eq!(queued.wait().unwrap().len(), 2);
}

#[test]
fn a_batch_answers_each_command_or_stops_at_a_refusal() {
    let pool = Pool::in_memory(settings()).unwrap();
    let batch = |id: &str| [Command::arrive(id, 1), Command::seal(9), Command::depart(id)];
    let all = pool.submit_batch(batch("a")).wait().unwrap();
    assert_eq!(all.iter().map(Result::is_ok).collect::<Vec<_>>(), [true, false, true]);
    assert_eq!(pool.submit_until_refused(batch("b")).wait().unwrap().len(), 2);
    assert!(pool.item("b").wait().unwrap().is_some());

    let endless = pool.submit_batch(std::iter::repeat(Command::pin("b"))).wait();
    assert!(matches!(endless, Err(Error::Refused(refusal)) if refusal.code == Code::LimitExceeded));
}

#[test]
fn concurrent_callers_make_one_valid_history_that_a_subscriber_sees_whole() {
    let scratch = tempfile::tempdir().unwrap();
    let pool = Pool::open(scratch.path(), settings()).unwrap();
    let subscription = pool.subscribe(1);
    let follower = std::thread::spawn(move || subscription.collect::<Result<Vec<_>, _>>().unwrap());
    let mut outcomes: Vec<_> = std::thread::scope(|scope| {
        let call = |caller: u64, n: u64| {
            pool.submit(Command::arrive(format!("{caller}-{n}"), 10 + (caller * n) % 60))
                .wait()
                .unwrap()
        };
        let callers: Vec<_> = (0..8)
            .map(|caller| scope.spawn(move || (0..50).map(|n| call(caller, n)).collect::<Vec<_>>()))
            .collect();
        callers.into_iter().flat_map(|caller| caller.join().unwrap()).collect()
    });
    pool.shutdown().wait().unwrap();

    let (steps, mut checker) = (follower.join().unwrap(), Checker::new(&settings()));
    steps.iter().for_each(|step| checker.step(&step.command, &step.outcome).unwrap());
    outcomes.sort_by_key(|outcome| outcome.seq);
    assert!(steps.into_iter().map(|step| step.outcome).eq(outcomes));
}

#[test]
fn a_slow_subscriber_catches_up_from_the_journal_or_is_told() {
    let scratch = tempfile::tempdir().unwrap();
    let settings = Settings::builder(100).migration(0.0).build().unwrap();
    let commands = orders(limits::REMEMBERED_STEPS as u64 + 10);
    let [journaled, forgetful] =
        [Pool::open(scratch.path(), settings.clone()), Pool::in_memory(settings)].map(|pool| {
            let pool = pool.unwrap();
            let subscription = pool.subscribe(7);
            commands
                .chunks(5_000)
                .for_each(|batch| drop(pool.submit_batch(batch.to_vec()).wait().unwrap()));
            subscription.take(commands.len() - 6).collect::<Vec<_>>()
        });
    assert!(
        journaled.into_iter().map(|step| step.unwrap().command).eq(commands[6..].iter().cloned())
    );
    assert!(matches!(forgetful[..], [Err(Error::Forgotten { oldest: 11, .. })]));
}

#[test]
fn shutdown_drains_and_releases_the_directory_while_handles_live() {
    let scratch = tempfile::tempdir().unwrap();
    let pool = Pool::open(scratch.path(), settings()).unwrap();
    let queued = pool.try_submit_batch(orders(500)).unwrap();
    pool.clone().shutdown().wait().unwrap();
    assert_eq!(queued.wait().unwrap().len(), 500);
    assert!(matches!(pool.state().wait(), Err(Error::ShutDown)));
    assert_eq!(Pool::resume(scratch.path()).unwrap().statistics().wait().unwrap().seq, 500);
}

#[test]
fn a_batch_that_is_sent_again_carries_out_nothing_after_its_later_commands() {
    let pool = Pool::in_memory(settings()).unwrap();
    let batch = [Command::depart("n").with_key("1"), Command::arrive("n", 1).with_key("2")];
    let first = pool.submit_batch(batch.clone()).wait().unwrap();
    assert_eq!(pool.submit_batch(batch.clone()).wait().unwrap(), first);
    // Alone, it is judged anew.
    assert_eq!(pool.submit(batch[0].clone()).wait().unwrap().seq, 2);
}

#[test]
fn a_float_is_a_size_and_a_bad_one_is_refused() {
    let pool = Pool::in_memory(Settings::builder(25.0).build().unwrap()).unwrap();
    for id in ["a", "b"] {
        assert_eq!(pool.submit(Command::arrive(id, 12.5)).wait().unwrap().bin, Some(1));
    }
    for (float, cause) in [(f64::NAN, "not a number"), (-1.0, "negative"), (f64::MAX, "huge")] {
        let refused = pool.submit(Command::arrive("c", float).with_final_key("k")).wait();
        let Err(restow::Error::Refused(refusal)) = refused else { panic!("{refused:?}") };
        assert!(refusal.code == restow::Code::InvalidSize && refusal.message.contains(cause));
        assert!(Settings::builder(float).build().unwrap_err().to_string().contains(cause));
        let van = restow::BinType::new("van", [1]);
        assert!(Settings::with_bin_types([van.with_cost(float)]).build().is_err());
    }
}
