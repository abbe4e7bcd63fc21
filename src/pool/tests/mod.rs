//! A pool when things go wrong.

mod checkpoints;
mod dock;
mod effects;
mod orders;
mod past;
mod reruns;
mod rewinds;
mod script;
mod simulation;
mod sites;

use super::*;

#[test]
fn an_actors_panic_gives_every_caller_an_error() {
    let pool = Pool::in_memory(Settings::builder(10).build().unwrap()).unwrap();
    let mut subscription = pool.subscribe(1);
    let stopped = |error: Error| {
        assert!(error.to_string().contains("reconciliation panicked: on purpose"), "{error}")
    };
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                stopped(
                    std::iter::repeat_with(|| pool.statistics().wait())
                        .find_map(Result::err)
                        .unwrap(),
                )
            });
        }
        stopped(pool.query(None, |_, _| -> u8 { panic!("on purpose") }).wait().unwrap_err());
    });
    stopped(pool.submit(Command::arrive("a", 1)).wait().unwrap_err());
    stopped(subscription.next().unwrap().unwrap_err());
    stopped(pool.shutdown().wait().unwrap_err());
}

#[test]
fn a_full_queue_pushes_back() {
    let pool = Pool::in_memory(Settings::builder(10).build().unwrap()).unwrap();
    let ((entered, inside), (release, released)) =
        (crossbeam_channel::bounded(0), crossbeam_channel::bounded::<()>(0));
    let arrival = |n: usize| Command::arrive(n.to_string(), 1);
    let blocking = pool.query(None, move |_, _| (entered.send(()).ok(), released.recv().ok()));
    std::thread::scope(|scope| {
        scope.spawn(|| blocking.wait().unwrap());
        inside.recv().unwrap();
        let queued: Vec<_> =
            (0..1_000).map_while(|n| pool.try_submit_batch([arrival(n)]).ok()).collect();
        assert_eq!(queued.len(), crate::limits::QUEUED_CALLS - 1);
        assert!(matches!(pool.try_submit_batch([]), Err(Error::Busy)));

        let patient = scope.spawn(|| pool.submit(arrival(1_000)).wait().unwrap());
        drop(release);
        assert_eq!(patient.join().unwrap().seq, crate::limits::QUEUED_CALLS as u64);
        assert!(queued.into_iter().all(|call| call.wait().is_ok()));
    });
}
