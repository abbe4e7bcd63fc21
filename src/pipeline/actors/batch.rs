//! What travels down the pipeline.

use async_lock::SemaphoreGuardArc;
use futures_channel::oneshot;

use crate::books::{Books, Event, Figures, SavedState};
use crate::model::{Answer, Command, ItemId, Outcome, Preconditions, Refusal};
use crate::packing::Handle;
use crate::pipeline::{Digest, Memory};

pub(crate) type Answers = Vec<Answer>;

/// One call on a pool.
pub(crate) enum Request {
    Commands { commands: Vec<Command>, preconditions: Preconditions, reply: Reply },
    Query(Query),
}

/// Where a call's answers go. It holds the call's place in the queue until then.
pub(crate) struct Reply {
    pub sender: oneshot::Sender<Result<Answers, Refusal>>,
    /// Intake sets this if it refuses the whole call.
    pub refusal: Option<Box<Refusal>>,
    pub _place: SemaphoreGuardArc,
}

/// Hands an answer to its caller, once all that it shows is durable.
pub(crate) type Delivery = Box<dyn FnOnce() + Send>;
type Reading = Box<dyn FnOnce(&Books, Option<Handle>) -> Delivery + Send>;

/// A question about the books. It goes down the pipeline, so it sees every command before it.
pub(crate) struct Query {
    /// An item that it is about, for intake to look up.
    pub id: Option<ItemId>,
    pub read: Reading,
}

/// One thing in the pipeline, with a step as far as the stages so far have decided it.
pub(crate) enum Envelope<T> {
    Step(T),
    /// A step that is not taken, and at the end of the pipeline its outcome.
    Quote(T),
    Quoted(Box<Outcome>),
    /// The command's answer is on this receipt.
    Repeat(u64),
    /// With a digest if it gets a receipt.
    Refused(Refusal, Option<Digest>),
    /// A batch's key. Its receipt has what any one command under that key gets.
    BatchKey(Refusal, Digest),
    /// The answers since the last reply belong to this call. Reconciliation adds the figures.
    Reply(Reply, Option<Box<Figures>>),
    Query(Reading, Option<Handle>),
    Answered(Delivery),
    /// Each stage adds its state as this passes.
    Checkpoint(Box<(SavedState, Memory)>),
}

pub(crate) struct Batch<T> {
    pub entries: Vec<Envelope<T>>,
    /// An event that intake cannot admit before reconciliation has validated it.
    pub question: Option<Event>,
    /// Whether the pool is shutting down, and nothing follows.
    pub last: bool,
}

impl<T: 'static> actix::Message for Batch<T> {
    type Result = ();
}

impl<T> Envelope<T> {
    /// Takes out a step and whether it is only quoted, or passes anything else on as it is.
    pub fn into_step<U>(self) -> Result<(T, bool), Envelope<U>> {
        Err(match self {
            Envelope::Step(step) => return Ok((step, false)),
            Envelope::Quote(step) => return Ok((step, true)),
            Envelope::Quoted(outcome) => Envelope::Quoted(outcome),
            Envelope::Repeat(receipt) => Envelope::Repeat(receipt),
            Envelope::Refused(refusal, digest) => Envelope::Refused(refusal, digest),
            Envelope::BatchKey(refusal, digest) => Envelope::BatchKey(refusal, digest),
            Envelope::Reply(reply, figures) => Envelope::Reply(reply, figures),
            Envelope::Query(read, handle) => Envelope::Query(read, handle),
            Envelope::Answered(delivery) => Envelope::Answered(delivery),
            Envelope::Checkpoint(state) => Envelope::Checkpoint(state),
        })
    }
}

impl<T> Batch<T> {
    /// If not, more of the same call follows.
    pub fn ends_a_call(&self) -> bool {
        self.last
            || matches!(self.entries.last(), Some(Envelope::Reply(..) | Envelope::Answered(_)))
    }

    /// Has a stage decide each step, foresee each quote, and add its memory to each checkpoint.
    pub fn through<S, U>(
        self,
        stage: &mut S,
        [decide, foresee]: [fn(&mut S, T) -> U; 2],
        save: fn(&S, &mut Memory),
    ) -> Batch<U> {
        let pass = |entry: Envelope<T>| match entry.into_step() {
            Ok((step, false)) => Envelope::Step(decide(stage, step)),
            Ok((step, true)) => Envelope::Quote(foresee(stage, step)),
            Err(mut other) => {
                if let Envelope::Checkpoint(state) = &mut other {
                    save(stage, &mut state.1);
                }
                other
            }
        };
        Batch {
            entries: self.entries.into_iter().map(pass).collect(),
            question: self.question,
            last: self.last,
        }
    }
}
