//! The four actors. Each is a thin shell that owns one stage and passes batches down the line.
//!
//! They share one arbiter on a thread of their own, where a round trip costs about a microsecond;
//! on four threads it costs thirty. One batch is in the line at a time, because actix's mailboxes
//! cannot be relied on to push back.

mod batch;
mod guard;
mod improvement;
mod intake;
mod reconciliation;
mod rounding;

use actix::{Actor, AsyncContext, Recipient};
use crossbeam_channel::Receiver;

pub(crate) use self::batch::{Answers, Batch, Delivery, Entry, Query, Reply, Request};
pub(crate) use self::guard::OnFailure;
use self::guard::PanicGuard;
use self::improvement::ImprovementActor;
use self::intake::IntakeActor;
pub(crate) use self::intake::{Cadence, Wake};
pub(crate) use self::reconciliation::Commit;
use self::reconciliation::ReconciliationActor;
use self::rounding::RoundingActor;
use crate::stages::Engine;

/// The line's two ends.
pub(crate) struct Edges {
    pub admission: Receiver<Request>,
    pub committer: Commit,
}

/// Starts the actors on the current system, which they stop when the admission ends or one of
/// them fails. Returns where to announce a request.
pub(crate) fn start(
    engine: Engine,
    edges: Edges,
    cadence: Option<Cadence>,
    on_failure: &OnFailure,
) -> Recipient<Wake> {
    let Engine { intake, rounding, improvement, reconciliation } = engine;
    let guard = |stage: &'static str| PanicGuard { stage, on_failure: on_failure.clone() };
    let intake = IntakeActor::create(|context| {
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
        let rounding =
            RoundingActor { stage: rounding, next: improvement.start(), guard: guard("rounding") };
        IntakeActor::new(intake, edges.admission, cadence, rounding.start(), guard("intake"))
    });
    intake.recipient()
}
