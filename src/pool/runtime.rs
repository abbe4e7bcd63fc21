//! Starts a pool's threads, and sees that they end together.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use actix::{Actor, Recipient, System};

use super::admission::Admission;
use super::committer::Committer;
use super::gateway::Gateway;
use super::history::History;
use crate::actors::{self, Cadence, Commit, Edges, OnFailure};
use crate::journal::{Recovered, Writer};
use crate::model::{Command, Error, Settings};

/// The batches that may wait for the disk, and so the most that share one sync.
const COMMITTER_QUEUE: usize = 256;

pub(super) struct Runtime {
    pub settings: Settings,
    pub admission: Arc<Admission>,
    pub history: Arc<History>,
    pub gateway: Recipient<Command>,
    thread: Option<JoinHandle<()>>,
}

impl Runtime {
    pub fn start(recovered: Recovered, checkpoint_steps: u64) -> Result<Runtime, Error> {
        let Recovered { settings, engine, writer, unsaved_steps } = recovered;
        let (seq, saved_items) = (engine.intake.seq(), engine.intake.items() as u64);
        tracing::info!(seq, items = saved_items, journal = writer.is_some(), "pool opened");
        let cadence = writer.is_some().then_some(Cadence {
            fewest_steps: checkpoint_steps,
            unsaved_steps,
            saved_items,
        });
        let history = Arc::new(History::new(
            engine.reconciliation.books().statistics(),
            writer.as_ref().map(Writer::archive),
        ));
        let (admission, requests) = Admission::new(history.clone());
        let (started, gateway) = crossbeam_channel::bounded(1);

        let has_journal = writer.is_some();
        let mut committer = Committer::new(writer, history.clone());
        let (commit, committing): (Commit, _) = if has_journal {
            let (batches, decided) = crossbeam_channel::bounded(COMMITTER_QUEUE);
            let thread =
                spawn("restow-commit", &admission, &history, move || committer.run(&decided))?;
            (Box::new(move |batch| batches.send(batch).is_ok()), Some(thread))
        } else {
            // With no disk to wait for, waking another thread would take longer than the work.
            (Box::new(move |batch| committer.take(batch, || true).is_ok()), None)
        };

        let (queue, past) = (admission.clone(), history.clone());
        let thread = spawn("restow-actors", &admission, &history, move || {
            // Made here, since a system cannot be made on a thread that runs the host's tokio.
            let served = catch_unwind(AssertUnwindSafe(|| {
                let system = System::new();
                system.block_on(async {
                    let edges = Edges { admission: requests, committer: commit };
                    let history = past.clone();
                    let on_failure: OnFailure = Rc::new(move |cause| history.fail(cause));
                    queue.connect(actors::start(engine, edges, cadence, &on_failure));
                    drop(started.send(Gateway(queue.clone()).start().recipient()));
                });
                system.run()
            }));
            if !matches!(served, Ok(Ok(()))) {
                past.fail("the actor system failed".into());
            }
            queue.close();
            drop(committing.map(JoinHandle::join));
            past.end();
        })?;
        let gateway = gateway
            .recv()
            .map_err(|_| Error::Stopped { cause: "the actors did not start".into() })?;
        Ok(Runtime { settings, admission, history, gateway, thread: Some(thread) })
    }
}

/// However the thread ends, the admission closes, which in turn ends the other thread.
fn spawn(
    name: &'static str,
    admission: &Arc<Admission>,
    history: &Arc<History>,
    work: impl FnOnce() + Send + 'static,
) -> Result<JoinHandle<()>, Error> {
    let (admission, history) = (admission.clone(), history.clone());
    // So that a host can tell whose events these are.
    let span = tracing::Span::current();
    let guarded = move || {
        let _entered = span.enter();
        if catch_unwind(AssertUnwindSafe(work)).is_err() {
            history.fail(format!("thread {name} panicked"));
        }
        admission.close();
    };
    let spawned = thread::Builder::new().name(name.into()).spawn(guarded);
    spawned
        .map_err(|error| Error::Stopped { cause: format!("thread {name} did not start: {error}") })
}

impl Drop for Runtime {
    fn drop(&mut self) {
        self.admission.close();
        drop(self.thread.take().map(JoinHandle::join));
    }
}
