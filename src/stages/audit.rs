//! Follows recorded steps without deciding anything, and objects to any that breaks the contract.
//! This is how a journal stays readable whatever becomes of the algorithms.

use super::engine::readmit;
use super::intake::Intake;
use super::messages::Record;
use crate::bound::Bounds;
use crate::model::{GapReason, Move, Opened, Settings, Step};
use crate::packing::{Books, MoveByHandle, Proposal, SavedState, Tally, Violation};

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

    pub fn follow(&mut self, record: &Record) -> Result<(), Violation> {
        let outcome = &record.step.outcome;
        let admitted = readmit(&mut self.intake, record.step.command.clone(), |event| {
            self.books.validate(event)
        })?;
        let (ended, proofs) = (self.tally.follow(&admitted), &record.decisions.proofs);
        Violation::unless(proofs.includes(&ended), "its prices have no limit for a new type")?;

        let open = self.books.begin(admitted, proofs);
        let by_handle = |step: &Move| {
            let handle = self.intake.handle(&step.id);
            let handle =
                handle.ok_or_else(|| Violation(format!("{:?} moves but is not live", step.id)))?;
            Ok(MoveByHandle { handle, from: step.from, to: step.to })
        };
        let by_index = |Opened { bin, bin_type }: &Opened| {
            let index = self.books.packing.fleet.find(bin_type);
            Ok((*bin, index.ok_or_else(|| Violation(format!("there is no type {bin_type:?}")))?))
        };
        let proposal = Proposal {
            opened: outcome.opened.iter().map(by_index).collect::<Result<_, _>>()?,
            bin: outcome.bin,
            moves: outcome.moves.iter().map(by_handle).collect::<Result<_, _>>()?,
            gap_reason: outcome.gap_reason.unwrap_or(GapReason::NoBetterFound),
        };
        let bounds = Bounds { bins: outcome.lower_bound, cost: record.decisions.cost_bound };
        let mut step: Step = self.books.finish(open, proposal, bounds)?;
        let fleet = &self.books.packing.fleet;
        if !fleet.is_plain() {
            // Best Fit's choices there are the revision's own.
            step.best_fit_bins = record.step.best_fit_bins;
        }
        Violation::unless(step == record.step, "its counts do not follow from its moves")?;

        if !proofs.is_empty() {
            Violation::unless(proofs.hold(fleet), "a bin can outweigh its certificate's limit")?;
            self.tally = self.books.bound();
        }
        let proven = self.tally.value();
        Violation::unless(
            bounds.bins <= proven.bins && bounds.cost <= proven.cost,
            "its lower bound has no proof",
        )
    }
}
