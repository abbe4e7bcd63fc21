//! What comes after the actors: makes steps durable in groups, and only then answers.

use std::collections::VecDeque;
use std::sync::Arc;

use super::feed::Feed;
use crate::books::SavedState;
use crate::journal::Writer;
use crate::model::{Answer, Bookmark, Error, Outcome, limits};
use crate::pipeline::actors::{Answers, Batch, Envelope};
use crate::pipeline::{Memory, Record};

pub(super) struct Committer {
    writer: Option<Writer>,
    /// Without a journal: the receipts that intake remembers, and how many both have forgotten.
    receipts: VecDeque<Answer>,
    forgotten: u64,
    feed: Arc<Feed>,
    /// The answers so far to a call that spans batches.
    answers: Answers,
    /// What has been written and not yet answered.
    written: Vec<Envelope<Box<Record>>>,
    /// With a journal, one for each of those steps.
    bookmarks: Vec<Bookmark>,
    has_had_the_last: bool,
}

impl Committer {
    pub fn new(writer: Option<Writer>, feed: Arc<Feed>) -> Committer {
        Committer {
            writer,
            receipts: VecDeque::new(),
            forgotten: 0,
            feed,
            answers: Vec::new(),
            written: Vec::new(),
            bookmarks: Vec::new(),
            has_had_the_last: false,
        }
    }

    pub fn has_journal(&self) -> bool {
        self.writer.is_some()
    }

    /// Whether the pool has been shut down, and every call answered.
    pub fn has_had_the_last(&self) -> bool {
        self.has_had_the_last
    }

    pub fn close(self) -> Result<(), Error> {
        self.writer.map_or(Ok(()), Writer::close)
    }

    /// Writes a batch. It is answered now unless another is waiting, which can share its sync.
    /// After an error it must be dropped.
    pub fn take(
        &mut self,
        batch: Batch<Box<Record>>,
        is_idle: impl Fn() -> bool,
    ) -> Result<(), Error> {
        self.write(batch, is_idle).inspect_err(|_| self.feed.release_archive())
    }

    fn write(
        &mut self,
        batch: Batch<Box<Record>>,
        is_idle: impl Fn() -> bool,
    ) -> Result<(), Error> {
        self.has_had_the_last = batch.last;
        for entry in batch.entries {
            match (entry, &mut self.writer) {
                (Envelope::Checkpoint(state), Some(writer)) => {
                    // Callers need not wait for the checkpoint.
                    writer.commit()?;
                    self.answer()?;
                    self.checkpoint(*state)?;
                }
                (Envelope::Step(record), Some(writer)) => {
                    writer.append(&record)?;
                    self.bookmarks.push(writer.bookmark());
                    self.written.push(Envelope::Step(record));
                }
                (Envelope::Refused(refusal, Some(digest)), Some(writer)) => {
                    writer.append_refusal(digest, &refusal)?;
                    self.written.push(Envelope::Refused(refusal, None));
                }
                (Envelope::BatchKey(refusal, digest), Some(writer)) => {
                    writer.append_refusal(digest, &refusal)?
                }
                (entry, _) => self.written.push(entry),
            }
        }
        // A sync is of use only once somebody waits for it.
        let is_awaited = |entry: &Envelope<Box<Record>>| {
            matches!(entry, Envelope::Reply(..) | Envelope::Answered(_))
        };
        let is_due = is_idle() || self.written.len() > limits::BATCH_COMMANDS;
        if batch.last || is_due && self.written.iter().rev().any(is_awaited) {
            self.writer.as_mut().map(Writer::commit).transpose()?;
            self.answer()?;
        }
        Ok(())
    }

    fn checkpoint(&mut self, (saved, memory): (SavedState, Memory)) -> Result<(), Error> {
        if let Some(writer) = &mut self.writer {
            writer.checkpoint(saved, Some(&memory))?;
            self.feed.publish(Vec::new(), Some(writer.archive()), None);
        }
        Ok(())
    }

    fn answer(&mut self) -> Result<(), Error> {
        let mut latest = None;
        let (mut steps, mut replies, mut deliveries) = (Vec::new(), Vec::new(), Vec::new());
        let mut bookmarks = std::mem::take(&mut self.bookmarks).into_iter();
        let mut durable = std::mem::take(&mut self.written);
        for entry in durable.drain(..) {
            match entry {
                Envelope::Step(record) => {
                    let step = &record.step;
                    let Outcome { seq, bins, lower_bound, .. } = step.outcome;
                    tracing::trace!(
                        seq,
                        bins,
                        lower_bound,
                        moves = step.outcome.moves.len(),
                        "step"
                    );
                    if step.command.key.is_some() && self.writer.is_none() {
                        self.remember(Ok(step.outcome.clone()));
                    }
                    self.answers.push(Ok(step.outcome.clone()));
                    steps.push((record, bookmarks.next()));
                }
                Envelope::Repeat(receipt) => self.answers.push(match &mut self.writer {
                    Some(writer) => writer.answer(receipt)?,
                    None => self.receipts[(receipt - self.forgotten) as usize].clone(),
                }),
                Envelope::Refused(refusal, digest) => {
                    if digest.is_some() {
                        self.remember(Err(refusal.clone()));
                    }
                    self.answers.push(Err(refusal));
                }
                Envelope::BatchKey(refusal, _) => self.remember(Err(refusal)),
                Envelope::Reply(reply, figures) => {
                    replies.push((reply, std::mem::take(&mut self.answers)));
                    latest = figures;
                }
                Envelope::Answered(delivery) => deliveries.push(delivery),
                Envelope::Quoted(outcome) => self.answers.push(Ok(*outcome)),
                Envelope::Quote(_) | Envelope::Query(..) | Envelope::Checkpoint(_) => {}
            }
        }
        // What one large batch needed is not kept for good.
        durable.shrink_to(64);
        self.written = durable;
        // Published first, so that whoever has an outcome can subscribe to it.
        self.feed.publish(steps, self.writer.as_ref().map(Writer::archive), latest);
        for (reply, answers) in replies {
            drop(reply.sender.send(reply.refusal.map_or(Ok(answers), |refusal| Err(*refusal))));
        }
        deliveries.into_iter().for_each(|deliver| deliver());
        Ok(())
    }

    fn remember(&mut self, answer: Answer) {
        if self.receipts.len() == limits::REMEMBERED_KEYS {
            self.receipts.pop_front();
            self.forgotten += 1;
        }
        self.receipts.push_back(answer);
    }
}
