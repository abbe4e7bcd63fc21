//! Follows recorded steps without deciding anything, and objects to any that breaks the contract.
//! This is how a journal stays readable whatever becomes of the algorithms.

use super::engine::readmit;
use super::intake::Intake;
use super::messages::Record;
use crate::bound::Bound;
use crate::model::{Fit, GapReason, Move, Settings};
use crate::packing::{Books, MoveByHandle, Proposal, SavedState, Violation};

pub(crate) struct Audit {
    fit: Fit,
    intake: Intake,
    books: Books,
    bound: Bound,
}

impl Audit {
    pub fn restore(settings: &Settings, saved: &SavedState) -> Audit {
        let fit = settings.fit();
        Audit {
            fit,
            intake: Intake::restore(settings, saved),
            books: Books::restore(settings, saved),
            bound: Bound::of(fit, saved.prices.clone(), saved.sizes()),
        }
    }

    pub fn books(&self) -> &Books {
        &self.books
    }

    pub fn follow(&mut self, record: &Record) -> Result<(), Violation> {
        let outcome = &record.step.outcome;
        let admitted = readmit(&mut self.intake, &self.books, record.step.command.clone())?;
        self.bound.follow(admitted.event.leaving(), admitted.event.entering());

        let by_handle = |step: &Move| {
            let handle = self.intake.handle(&step.id);
            let handle =
                handle.ok_or_else(|| Violation(format!("{:?} moves but is not live", step.id)))?;
            Ok(MoveByHandle { handle, from: step.from, to: step.to })
        };
        let proposal = Proposal {
            bin: outcome.bin,
            moves: outcome.moves.iter().map(by_handle).collect::<Result<_, _>>()?,
            gap_reason: outcome.gap_reason.unwrap_or(GapReason::NoBetterFound),
        };
        let open = self.books.begin(admitted, record.decisions.prices.clone());
        let step = self.books.finish(open, proposal, outcome.lower_bound)?;
        Violation::unless(step == record.step, "its counts do not follow from its moves")?;

        if let Some(prices) = &record.decisions.prices {
            Violation::unless(prices.hold(self.fit), "a bin can outweigh its certificate's limit")?;
            self.bound = self.books.bound();
        }
        Violation::unless(outcome.lower_bound <= self.bound.value(), "its lower bound has no proof")
    }
}
