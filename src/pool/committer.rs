//! What comes after the actors: makes steps durable in groups, and only then answers.

use std::collections::VecDeque;
use std::sync::Arc;

use crossbeam_channel::Receiver;

use super::history::History;
use crate::actors::{Answers, Batch, Entry};
use crate::journal::Writer;
use crate::model::{Error, Outcome, limits};
use crate::packing::SavedState;
use crate::stages::{Memory, Record};

pub(super) struct Committer {
    writer: Option<Writer>,
    /// The outcomes of the keys that intake remembers, in order. Both forget at the same step.
    keyed: VecDeque<Outcome>,
    history: Arc<History>,
    /// The answers so far to a call that spans batches.
    answers: Answers,
    /// What has been written and not yet answered.
    written: Vec<Entry<Record>>,
}

impl Committer {
    pub fn new(
        writer: Option<Writer>,
        keyed: VecDeque<Outcome>,
        history: Arc<History>,
    ) -> Committer {
        Committer { writer, keyed, history, answers: Vec::new(), written: Vec::new() }
    }

    pub fn run(mut self, batches: &Receiver<Batch<Record>>) {
        let history = self.history.clone();
        let served = self.serve(batches);
        history.release_archive();
        if let Err(error) = served.and_then(|()| self.writer.map(Writer::close).transpose()) {
            history.fail(error.to_string());
        }
    }

    fn serve(&mut self, batches: &Receiver<Batch<Record>>) -> Result<(), Error> {
        while let Ok(batch) = batches.recv() {
            let last = batch.last;
            self.take(batch, || batches.is_empty())?;
            if last {
                break;
            }
        }
        Ok(())
    }

    /// Writes a batch. It is answered now unless another is waiting, which can share its sync.
    pub fn take(&mut self, batch: Batch<Record>, is_idle: impl Fn() -> bool) -> Result<(), Error> {
        for entry in batch.entries {
            match (entry, &mut self.writer) {
                (Entry::Checkpoint(state), Some(writer)) => {
                    // Callers need not wait for the checkpoint.
                    writer.commit()?;
                    self.answer();
                    self.checkpoint(*state)?;
                }
                (Entry::Step(record), Some(writer)) => {
                    writer.append(&record)?;
                    self.written.push(Entry::Step(record));
                }
                (entry, _) => self.written.push(entry),
            }
        }
        // A sync is of use only once somebody waits for it.
        let is_awaited =
            |entry: &Entry<Record>| matches!(entry, Entry::Reply(_) | Entry::Answered(_));
        let is_due = is_idle() || self.written.len() > limits::BATCH_COMMANDS;
        if batch.last || is_due && self.written.iter().rev().any(is_awaited) {
            self.writer.as_mut().map(Writer::commit).transpose()?;
            self.answer();
        }
        Ok(())
    }

    fn checkpoint(&mut self, (saved, memory): (SavedState, Memory)) -> Result<(), Error> {
        if let Some(writer) = &mut self.writer {
            writer.checkpoint(saved, Some(&memory))?;
            self.history.publish(Vec::new(), Some(writer.archive()));
        }
        Ok(())
    }

    fn answer(&mut self) {
        let (mut steps, mut replies, mut deliveries) = (Vec::new(), Vec::new(), Vec::new());
        let mut durable = std::mem::take(&mut self.written);
        for entry in durable.drain(..) {
            match entry {
                Entry::Step(Record { step, .. }) => {
                    let Outcome { seq, bins, lower_bound, .. } = step.outcome;
                    tracing::trace!(
                        seq,
                        bins,
                        lower_bound,
                        moves = step.outcome.moves.len(),
                        "step"
                    );
                    if step.command.key.is_some() {
                        self.remember(step.outcome.clone());
                    }
                    self.answers.push(Ok(step.outcome.clone()));
                    steps.push(step);
                }
                Entry::Repeat(seq) => {
                    let at = self.keyed.partition_point(|outcome| outcome.seq < seq);
                    self.answers.push(Ok(self.keyed[at].clone()));
                }
                Entry::Refused(refusal) => self.answers.push(Err(refusal)),
                Entry::Reply(reply) => replies.push((reply, std::mem::take(&mut self.answers))),
                Entry::Answered(delivery) => deliveries.push(delivery),
                Entry::Query(..) | Entry::Checkpoint(_) => {}
            }
        }
        self.written = durable;
        // Published first, so that whoever has an outcome can subscribe to it.
        self.history.publish(steps, self.writer.as_ref().map(Writer::archive));
        replies.into_iter().for_each(|(reply, answers)| drop(reply.sender.send(answers)));
        deliveries.into_iter().for_each(|deliver| deliver());
    }

    fn remember(&mut self, outcome: Outcome) {
        if self.keyed.len() == limits::REMEMBERED_KEYS {
            self.keyed.pop_front();
        }
        self.keyed.push_back(outcome);
    }
}
