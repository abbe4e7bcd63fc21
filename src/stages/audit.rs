//! Follows recorded steps without deciding anything, and objects to any that breaks the contract.
//! This is how a journal stays readable whatever becomes of the algorithms.

use super::bound::Bound;
use super::engine::readmit;
use super::reconciliation::{Plan, Shift};
use super::{Books, Intake, Record, Snapshot, Violation};
use crate::model::{Fit, GapReason, Move, Settings};

pub(crate) struct Audit {
    fit: Fit,
    intake: Intake,
    books: Books,
    bound: Bound,
}

impl Audit {
    pub fn restore(settings: &Settings, snapshot: &Snapshot) -> Audit {
        let fit = settings.fit();
        Audit {
            fit,
            intake: Intake::restore(settings, snapshot),
            books: Books::restore(settings, snapshot),
            bound: Bound::of(fit, snapshot.prices.clone(), snapshot.sizes()),
        }
    }

    pub fn books(&self) -> &Books {
        &self.books
    }

    pub fn follow(&mut self, record: &Record) -> Result<(), Violation> {
        let outcome = &record.step.outcome;
        let admitted = readmit(&mut self.intake, &self.books, record.step.command.clone())?;
        self.bound.follow(&admitted.event);

        let shift = |step: &Move| {
            let slot = self.intake.slot(&step.id);
            let slot =
                slot.ok_or_else(|| Violation(format!("{:?} moves but is not live", step.id)))?;
            Ok(Shift { slot, from: step.from, to: step.to })
        };
        let plan = Plan {
            bin: outcome.bin,
            moves: outcome.moves.iter().map(shift).collect::<Result<_, _>>()?,
            gap_reason: outcome.gap_reason.unwrap_or(GapReason::NoBetterFound),
        };
        let open = self.books.begin(admitted, record.decisions.prices.clone());
        let step = self.books.finish(open, plan, outcome.lower_bound)?;
        Violation::unless(step == record.step, "its counts do not follow from its moves")?;

        if let Some(prices) = &record.decisions.prices {
            Violation::unless(prices.hold(self.fit), "a bin can outweigh its certificate's limit")?;
            self.bound = self.books.bound();
        }
        Violation::unless(outcome.lower_bound <= self.bound.value(), "its lower bound has no proof")
    }
}
