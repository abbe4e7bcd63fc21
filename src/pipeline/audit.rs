//! Follows recorded steps without deciding anything, and objects to any that breaks the contract.
//! This is how a journal stays readable whatever becomes of the algorithms.

use super::engine::readmit;
use super::intake::Intake;
use super::messages::Record;
use super::validation::{validate, validate_in_turn};
use crate::books::{Books, Event, Proposal, SavedState, ShippedIds, Transaction, Violation};
use crate::bound::{Bounds, Tally};
use crate::model::{
    Contract, GapReason, Interim, ItemId, Move, Op, Opened, Outcome, Refusal, Settings, Step,
};
use crate::packing::MoveByHandle;

pub(crate) struct Audit {
    intake: Intake,
    books: Books,
    tally: Tally,
}

impl Audit {
    pub fn restore(settings: &Settings, saved: &SavedState) -> Audit {
        Audit {
            intake: Intake::restore(settings, saved),
            books: Books::restore(settings, saved),
            tally: saved.tally(settings),
        }
    }

    pub fn books(&self) -> &Books {
        &self.books
    }

    /// Goes on under a checkpoint's contract, which is the present one if it is not its own.
    pub fn pass_checkpoint(&mut self, settings: &Settings, checkpoint: &SavedState) {
        let was_earlier = self.books.packing.fleet.contract == Contract::Earlier;
        if checkpoint.contract != self.books.packing.fleet.contract {
            *self = Audit::restore(settings, &self.books.save().upgraded(settings));
        }
        // Earlier checkpoints have no shipped ids or released bins. The first of the present has those of volumes
        // that may be pruned.
        if was_earlier {
            self.books.shipped = ShippedIds::of(checkpoint.shipped.iter().copied());
            self.books.released = checkpoint.released_bins.iter().cloned().collect();
        }
    }

    /// Returns the step, with the effects that follow from it.
    pub fn follow(&mut self, record: &Record) -> Result<Step, Violation> {
        let outcome = &record.step.outcome;
        // What lapses in a release depends on its moves.
        let is_release = record.step.command.action.parts().any(|part| part.op() == Op::Release);
        let foreseen = is_release.then(|| self.proposal(outcome)).transpose()?;
        let interim = outcome.interim.as_deref();
        let ids = interim.into_iter().flatten().map(|own| &own.id);
        let moved =
            Vec::from_iter(ids.filter_map(|id| Some((id.clone(), self.intake.handle(id)?))));
        let admitted = readmit(&mut self.intake, record.step.command.clone(), |event| {
            let mut event = match (event, interim) {
                (Event::Transaction(mut transaction), Some(interim)) => {
                    transaction.known.extend(moved);
                    follow_in_turn(&mut self.books, transaction, interim)?
                }
                (event, _) => validate(&mut self.books, event, |_, _, _| Ok(()))?,
            };
            if let (Event::Release(release), Some(proposal)) = (&mut event, foreseen) {
                self.books.plan_release(release, |_, _| proposal);
            }
            Ok(self.books.with_recount(event))
        })?;
        let (ended, proofs) = (admitted.count_in(&mut self.tally), &record.decisions.proofs);
        Violation::unless(proofs.includes(&ended), "its prices have no limit for a new type")?;

        let open = self.books.begin(admitted, proofs)?;
        let proposal = self.proposal(outcome)?;
        let bounds = Bounds { bins: outcome.lower_bound, cost: record.decisions.cost_bound };
        let mut step: Step = self.books.finish(open, proposal, bounds)?;
        let fleet = &self.books.packing.fleet;
        if !fleet.is_plain() {
            // Best Fit's choices there are the revision's own.
            step.best_fit_bins = record.step.best_fit_bins;
        }
        // Steps under the earlier contract were recorded without their effects, shipments and penalties.
        let is_same = match fleet.contract {
            Contract::Earlier => {
                let bare = Outcome { shipped: None, penalties: None, ..step.outcome.clone() };
                (&bare, step.best_fit_bins) == (outcome, record.step.best_fit_bins)
            }
            Contract::Present => step == record.step,
        };
        Violation::unless(is_same, "its counts do not follow from its moves")?;

        if !proofs.is_empty() {
            Violation::unless(proofs.hold(fleet), "a bin can outweigh its certificate's limit")?;
            self.tally = self.books.bound();
        }
        let proven = self.tally.value();
        Violation::unless(proven.covers(bounds), "its lower bound has no proof").map(|()| step)
    }

    fn proposal(&self, outcome: &Outcome) -> Result<Proposal, Violation> {
        let handle = |id: &ItemId| {
            self.intake.handle(id).ok_or_else(|| Violation(format!("{id:?} moves but is not live")))
        };
        let by_handle = |step: &Move| {
            Ok(MoveByHandle { handle: handle(&step.id)?, from: step.from, to: step.to })
        };
        let by_index = |Opened { bin, bin_type }: &Opened| {
            let index = self.books.packing.fleet.find(bin_type);
            Ok((*bin, index.ok_or_else(|| Violation(format!("there is no type {bin_type:?}")))?))
        };
        let own = outcome.id.iter().map(|id| (id, outcome.bin));
        let placed = own.chain(outcome.placed.iter().map(|placed| (&placed.id, placed.bin)));
        // The books make a move by hand themselves.
        let moves = outcome.moves.iter().filter(|_| outcome.op != Op::Move);
        Ok(Proposal {
            placed: placed
                .filter_map(|(id, bin)| bin.and_then(|bin| Some((self.intake.handle(id)?, bin))))
                .collect(),
            opened: outcome.opened.iter().map(by_index).collect::<Result<_, _>>()?,
            moves: moves.map(by_handle).collect::<Result<_, _>>()?,
            gap_reason: outcome.gap_reason.unwrap_or(GapReason::NoBetterFound),
        })
    }
}

fn follow_in_turn(
    books: &mut Books,
    transaction: Box<Transaction>,
    interim: &[Interim],
) -> Result<Event, Refusal> {
    validate_in_turn(books, transaction, &mut |books, after, _, _, handles| {
        let handle = |id| handles.get(id).copied().filter(|own| books.serial(*own).is_some());
        let moves = interim.iter().filter(|own| own.after == after);
        moves.map(|own| Some((handle(&own.id)?, own.clone()))).collect()
    })
}
