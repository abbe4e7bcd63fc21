//! The four actors. Each is a thin shell that owns one stage and passes batches down the pipeline.
//!
//! They share one arbiter and its thread, where a round trip costs about a microsecond;
//! on four threads it costs thirty. One batch is in the pipeline at a time, because actix's mailboxes
//! cannot be relied on to push back.

mod batch;
mod guard;
mod improvement;
mod intake;
mod lent;
mod reconciliation;
mod rounding;

use std::io;
use std::time::Duration;

use actix::{Actor, AsyncContext, System};
use crossbeam_channel::Receiver;

pub(crate) use self::batch::{Answers, Batch, Delivery, Envelope, Query, Reply, Request};
pub(crate) use self::guard::OnFailure;
use self::guard::PanicGuard;
use self::improvement::ImprovementActor;
pub(crate) use self::intake::Cadence;
use self::intake::IntakeActor;
use self::lent::lend;
pub(crate) use self::reconciliation::Commit;
use self::reconciliation::ReconciliationActor;
use self::rounding::RoundingActor;
use crate::pipeline::Engine;

/// The pipeline's two ends.
pub(crate) struct Edges {
    pub admission: Receiver<Request>,
    /// How long to wait there for another call, before the actors stop.
    pub linger: Duration,
    pub committer: Commit,
}

/// What the actors work on.
pub(crate) struct Stages {
    pub engine: Engine,
    pub cadence: Option<Cadence>,
}

/// Runs the actors on this thread, until the admission is idle or ends, or one of them fails.
pub(crate) fn run(stages: Stages, edges: Edges, on_failure: &OnFailure) -> io::Result<Stages> {
    let Stages { engine, cadence } = stages;
    let ((intake, first), (rounding, second)) = (lend(engine.intake), lend(engine.rounding));
    let (improvement, third) = lend(engine.improvement);
    let ((reconciliation, fourth), (cadence, rhythm)) =
        (lend(engine.reconciliation), lend(cadence));
    let guard = |stage: &'static str| PanicGuard { stage, on_failure: on_failure.clone() };

    // With no timers or sockets, a runtime takes microseconds to make.
    let runtime =
        std::cell::Cell::new(Some(tokio::runtime::Builder::new_current_thread().build()?));
    let system = System::with_tokio_rt(|| runtime.take().expect("a system makes one runtime"));
    system.block_on(async {
        IntakeActor::create(|context| {
            let reconciliation = ReconciliationActor {
                stage: reconciliation,
                intake: context.address(),
                committer: edges.committer,
                guard: guard("reconciliation"),
            };
            let improvement = ImprovementActor {
                stage: improvement,
                next: reconciliation.start(),
                guard: guard("improvement"),
            };
            let rounding = RoundingActor {
                stage: rounding,
                next: improvement.start(),
                guard: guard("rounding"),
            };
            IntakeActor::new(
                intake,
                (edges.admission, edges.linger),
                cadence,
                rounding.start(),
                guard("intake"),
            )
        });
    });
    system.run()?;

    let returned = || {
        let (intake, rounding) = (first.take()?, second.take()?);
        let (improvement, reconciliation) = (third.take()?, fourth.take()?);
        Some(Stages {
            engine: Engine { intake, rounding, improvement, reconciliation },
            cadence: rhythm.take()?,
        })
    };
    returned().ok_or_else(|| io::Error::other("an actor outlived its system"))
}
