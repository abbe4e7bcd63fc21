//! The four actors. Each is a thin shell that owns one stage and passes batches down the line.
//!
//! They share one arbiter on a thread of their own, where a round trip costs about a microsecond;
//! on four threads it costs thirty. One batch is in the line at a time, because actix's mailboxes
//! cannot be relied on to push back.

mod batch;
mod improvement;
mod intake;
mod reconciliation;
mod rounding;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use actix::{Actor, AsyncContext, Recipient, System};
use crossbeam_channel::{Receiver, Sender};

pub(crate) use self::batch::{Answers, Batch, Delivery, Entry, Query, Reply, Request};
use self::improvement::ImprovementActor;
use self::intake::IntakeActor;
pub(crate) use self::intake::{Cadence, Wake};
use self::reconciliation::ReconciliationActor;
use self::rounding::RoundingActor;
use crate::pool::History;
use crate::stages::{Engine, Record};

/// The line's two ends.
pub(crate) struct Edges {
    pub admission: Receiver<Request>,
    pub committer: Sender<Batch<Record>>,
}

/// Starts the actors on the current system, which they stop when the admission ends or one of
/// them fails. Returns where to announce a request.
pub(crate) fn start(
    engine: Engine,
    edges: Edges,
    cadence: Option<Cadence>,
    history: &Arc<History>,
) -> Recipient<Wake> {
    let Engine { intake, rounding, improvement, reconciliation } = engine;
    let fuse = |stage: &'static str| Fuse { stage, history: history.clone() };
    let intake = IntakeActor::create(|context| {
        let reconciliation = ReconciliationActor {
            stage: reconciliation,
            intake: context.address(),
            committer: edges.committer,
            fuse: fuse("reconciliation"),
        };
        let improvement = ImprovementActor {
            stage: improvement,
            next: reconciliation.start(),
            fuse: fuse("improvement"),
        };
        let rounding =
            RoundingActor { stage: rounding, next: improvement.start(), fuse: fuse("rounding") };
        IntakeActor::new(intake, edges.admission, cadence, rounding.start(), fuse("intake"))
    });
    intake.recipient()
}

/// A panic would end one actor in silence and leave callers waiting. This ends the pool instead.
#[derive(Clone)]
struct Fuse {
    stage: &'static str,
    history: Arc<History>,
}

impl Fuse {
    fn guard(&self, work: impl FnOnce()) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            let message = panic.downcast_ref::<String>().map(String::as_str);
            let message = message.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            self.blow(&format!("panicked: {message}"));
        }
    }

    fn blow(&self, what: &str) {
        self.history.fail(format!("{} {what}", self.stage));
        System::current().stop();
    }
}
