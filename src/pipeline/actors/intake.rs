//! The intake actor: takes calls off the admission queue and cuts them into batches.

use std::time::Duration;

use actix::{Actor, Addr, Context, Handler, Message, System};
use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::batch::{Batch, Envelope, Query, Reply, Request};
use super::guard::PanicGuard;
use super::lent::Lent;
use super::rounding::RoundingActor;
use crate::books::{Admitted, Event, Validated};
use crate::model::{Command, Op, Refusal, limits};
use crate::pipeline::{Intake, Keys, Verdict};

/// Short enough that the journal writes one batch while the stages decide the next.
const BATCH_ENTRIES: usize = 256;
/// So many ids, in a sync or among the shipped, count for one step in the cadence.
const LISTED_PER_STEP: u64 = 16;

/// The last batch is through the pipeline, and this is the answer to its question.
pub(super) struct Resume(pub Option<Result<Validated, Refusal>>);

impl Message for Resume {
    type Result = ();
}

/// When to send a checkpoint down the pipeline. A checkpoint costs in proportion to the live items,
/// so the steps between two grow with them.
pub(crate) struct Cadence {
    pub fewest_steps: u64,
    /// The steps since the last checkpoint, and the items then.
    pub unsaved_steps: u64,
    pub saved_items: u64,
    /// The items that have been dispatched, whose ids a checkpoint has too.
    pub shipped: u64,
}

impl Cadence {
    fn note(&mut self, command: &Command, event: &Event) {
        // Recovery decides the unsaved steps again, and a rebalance or a release takes as long as many.
        let is_long = event.rebalances()
            || matches!(event, Event::Release(_))
            || event.refits().next().is_some();
        self.unsaved_steps += command.action.listed() as u64 / LISTED_PER_STEP;
        self.shipped += event
            .parts()
            .iter()
            .filter(|part| matches!(part, Event::Dispatch { .. }))
            .flat_map(Event::leaving)
            .count() as u64;
        self.unsaved_steps +=
            event.parts().len().max(1) as u64 + if is_long { self.fewest_steps / 16 } else { 0 };
    }

    /// Whether one is due. At a shutdown it is due much sooner, so that the next start is quick.
    fn take_due(&mut self, items: u64, closing: bool) -> bool {
        let shipped = self.shipped.min(limits::REMEMBERED_SHIPPED as u64);
        let interval = self.fewest_steps.max(2 * self.saved_items + shipped / LISTED_PER_STEP);
        let due = self.unsaved_steps > if closing { interval / 32 } else { interval };
        if due {
            (self.unsaved_steps, self.saved_items) = (0, items);
        }
        due
    }
}

/// The call whose commands are being taken.
struct Current {
    commands: std::vec::IntoIter<Command>,
    until_refused: bool,
    reply: Reply,
}

pub(super) struct IntakeActor {
    stage: Lent<Intake>,
    admission: Receiver<Request>,
    linger: Duration,
    cadence: Lent<Option<Cadence>>,
    next: Addr<RoundingActor>,
    guard: PanicGuard,
    current: Option<Current>,
    /// The command that waits for reconciliation's answer.
    asking: Option<Command>,
    entries: Vec<Envelope<Box<Admitted>>>,
}

impl Actor for IntakeActor {
    type Context = Context<Self>;

    fn started(&mut self, _: &mut Context<Self>) {
        self.guard.clone().run(|| self.send_batch());
    }
}

impl Handler<Resume> for IntakeActor {
    type Result = ();

    fn handle(&mut self, Resume(answer): Resume, _: &mut Context<Self>) {
        self.guard.clone().run(|| {
            match self.asking.take().zip(answer) {
                Some((command, Ok(event))) => self.admit(command, event),
                Some((command, Err(refusal))) => self.refuse(&command, refusal),
                None => {}
            }
            self.send_batch();
        });
    }
}

impl IntakeActor {
    pub fn new(
        stage: Lent<Intake>,
        (admission, linger): (Receiver<Request>, Duration),
        cadence: Lent<Option<Cadence>>,
        next: Addr<RoundingActor>,
        guard: PanicGuard,
    ) -> IntakeActor {
        IntakeActor {
            stage,
            admission,
            linger,
            cadence,
            next,
            guard,
            current: None,
            asking: None,
            entries: Vec::new(),
        }
    }

    /// Fills a batch until it is full, a command has to wait, or the queue is empty. With
    /// nothing to send it waits, which holds up nobody: no other batch is in the pipeline.
    fn send_batch(&mut self) {
        let (mut question, mut last) = (None, false);
        while self.entries.len() < BATCH_ENTRIES && question.is_none() && !last {
            if let Some(command) = self.current.as_mut().and_then(|call| call.commands.next()) {
                question = self.examine(command);
            } else if let Some(call) = self.current.take() {
                self.entries.push(Envelope::Reply(call.reply, None));
            } else {
                if !self.entries.is_empty() && self.admission.is_empty() {
                    break;
                }
                match self.admission.recv_timeout(self.linger) {
                    Ok(request) => self.take_up(request),
                    Err(RecvTimeoutError::Timeout) => return System::current().stop(),
                    Err(RecvTimeoutError::Disconnected) => last = true,
                }
            }
        }
        if last {
            self.checkpoint_if_due(true);
        }
        self.next.do_send(Batch { entries: std::mem::take(&mut self.entries), question, last });
    }

    fn take_up(&mut self, request: Request) {
        match request {
            Request::Commands { mut commands, preconditions, mut reply } => {
                let until_refused = preconditions.until_refused;
                match self.stage.begin_batch(&preconditions, &mut commands) {
                    Ok(None) => {}
                    Ok(Some(digest)) => {
                        let conflict = Keys::conflict(&preconditions.key.unwrap_or_default());
                        self.entries.push(Envelope::BatchKey(conflict, digest));
                        self.count_receipt();
                    }
                    Err(refusal) => (commands, reply.refusal) = (Vec::new(), Some(refusal.into())),
                }
                self.current =
                    Some(Current { commands: commands.into_iter(), until_refused, reply });
            }
            Request::Query(Query { id, read }) => {
                self.entries.push(Envelope::Query(read, id.and_then(|id| self.stage.handle(&id))));
            }
        }
    }

    /// Returns the question to ask, if the command has to wait.
    fn examine(&mut self, command: Command) -> Option<Event> {
        match self.stage.examine(&command) {
            Ok(Verdict::Ready(event)) => self.admit(command, event.into()),
            Ok(Verdict::Repeat(repeat)) => {
                self.entries.push(Envelope::Repeat(repeat.receipt));
                if repeat.is_refusal {
                    self.stop_at_refusal();
                }
            }
            Ok(Verdict::Ask(event)) => {
                self.asking = Some(command);
                return Some(event);
            }
            Err(refusal) => self.refuse(&command, refusal),
        }
        None
    }

    fn admit(&mut self, command: Command, event: Validated) {
        if command.action.op() == Op::Quote {
            return self.entries.push(Envelope::Quote(self.stage.foresee(command, event)));
        }
        self.cadence.iter_mut().for_each(|cadence| cadence.note(&command, &event.event));
        self.entries.push(Envelope::Step(self.stage.admit(command, event)));
        self.checkpoint_if_due(false);
    }

    fn refuse(&mut self, command: &Command, refusal: Refusal) {
        tracing::debug!(code = %refusal.code, %refusal, "refused");
        self.stop_at_refusal();
        let is_followed = self.current.as_ref().is_some_and(|call| call.commands.len() > 0);
        let digest = self.stage.refuse(command, is_followed);
        self.entries.push(Envelope::Refused(refusal, digest));
        if digest.is_some() {
            self.count_receipt();
        }
    }

    /// A receipt takes room in the volume, as a step does.
    fn count_receipt(&mut self) {
        self.cadence.iter_mut().for_each(|cadence| cadence.unsaved_steps += 1);
        self.checkpoint_if_due(false);
    }

    fn stop_at_refusal(&mut self) {
        if let Some(call) = self.current.as_mut().filter(|call| call.until_refused) {
            call.commands = Vec::new().into_iter();
        }
    }

    fn checkpoint_if_due(&mut self, closing: bool) {
        let items = self.stage.items() as u64;
        if self.cadence.as_mut().is_some_and(|cadence| cadence.take_due(items, closing)) {
            self.entries.push(Envelope::Checkpoint(Box::default()));
        }
    }
}
