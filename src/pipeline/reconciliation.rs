//! Reconciliation: owns the real bins, and decides where an item goes and what else moves.

use super::messages::{Improved, Record};
use super::validation::{validate, validate_in_turn};
use crate::afptas::{Layout, LayoutMemory, Reshaping, StartUp, Update};
use crate::books::{
    Books, Event, OpenStep, Proposal, SavedState, Transaction, Validated, Violation,
};
use crate::bound::{Bounds, Mix, NewProofs};
use crate::model::{GapReason, Interim, Outcome, Refusal, Scheme, Settings, TypeIndex};
use crate::packing::{DOCK, Relocation, SampleMemory};
use crate::solver::{Planner, Solver};

pub(crate) struct Reconciliation {
    books: Books,
    /// The default policy, which also packs the start-up of `afptas`.
    solver: Solver,
    /// Under `afptas`: the packing after the start-up, and what the start-up keeps.
    layout: Option<Layout>,
    start_up: StartUp,
}

#[derive(Clone, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct ReconciliationMemory {
    planner: Planner,
    sample: SampleMemory,
    layout: Option<LayoutMemory>,
    start_up: StartUp,
}

impl Reconciliation {
    pub fn restore(
        settings: &Settings,
        saved: &SavedState,
        memory: ReconciliationMemory,
    ) -> Reconciliation {
        let mut books = Books::restore(settings, saved);

        let layout = settings.scheme().zip(memory.layout);
        Reconciliation {
            solver: Solver::restore(&mut books, memory.planner, memory.sample),
            layout: layout.map(|(scheme, memory)| Layout::restore(&books, scheme, memory)),
            start_up: memory.start_up,
            books,
        }
    }

    pub fn memory(&self) -> ReconciliationMemory {
        ReconciliationMemory {
            planner: self.solver.planner.clone(),
            sample: self.solver.sample(&self.books),
            layout: self.layout.as_ref().map(|layout| layout.memory(&self.books)),
            start_up: self.start_up.clone(),
        }
    }

    pub fn books(&self) -> &Books {
        &self.books
    }

    /// Gives up memory that only speeds a search up. No decision depends on it.
    pub fn rest(&mut self) {
        self.solver.planner.rest();
    }

    /// Answers intake's question. If the answer is yes, the event must be the next step.
    pub fn validate(&mut self, event: Event) -> Result<Validated, Refusal> {
        let again = match &event {
            Event::Transaction(own) if own.commands.len() > 1 => Some(own.clone()),
            _ => None,
        };
        let mut event = validate(&mut self.books, event, |books, event, pending| {
            self.solver.check_room(books, event, pending)
        })
        .or_else(|refusal| again.and_then(|own| self.validate_in_turn(own)).ok_or(refusal))?;
        if let Event::Release(release) = &mut event {
            self.solver.plan_release(&mut self.books, release);
        }
        Ok(self.books.with_recount(event))
    }

    /// Commands that fail together may succeed one by one, as an arrival and then a seal of its bin do.
    fn validate_in_turn(&mut self, transaction: Box<Transaction>) -> Option<Event> {
        let solver = &mut self.solver;
        let validated = validate_in_turn(
            &mut self.books,
            transaction,
            &mut |books, after, events, pending, _| {
                let Some(event) = events.first() else { return Some(Vec::new()) };
                let ends = solver.place_in_turn(books, event, &pending.of_command(after))?;
                let fleet = &books.packing.fleet;
                let interim = |((handle, bin), bin_type): (Relocation, TypeIndex)| {
                    let name = || fleet.spec(bin_type).given.name.clone();
                    let bin_type = (fleet.is_typed && bin != DOCK).then(name);
                    (handle, Interim { after, id: books.id(handle).clone(), bin, bin_type })
                };
                Some(ends.into_iter().map(interim).collect())
            },
        );
        validated.ok()
    }

    /// The outcome of a quote, which changes nothing.
    pub fn foresee(&mut self, improved: Improved) -> Result<Outcome, Violation> {
        let Improved { admitted, bounds, mix, .. } = improved;
        self.books.tentatively(|books| {
            let open = books.begin(admitted, &NewProofs::default())?;
            Ok(self.solver.foresee(books, open, bounds, &mix)?.outcome)
        })
    }

    /// The books check every proposal as they carry it out, so a fault in a policy stops the pool
    /// and never reaches a journal or a worker.
    pub fn reconcile(&mut self, improved: Improved) -> Result<Record, Violation> {
        let Improved { admitted, decisions, bounds, mix, reshaping } = improved;
        let open = self.books.begin(admitted, &decisions.proofs)?;
        let step = match self.books.settings.scheme() {
            Some(scheme) => {
                let proposal = self.propose_robustly(scheme, &open, bounds, reshaping)?;
                self.books.finish(open, proposal, bounds)?
            }
            None => self.solver.step(&mut self.books, open, bounds, &mix)?,
        };
        self.solver.planner.compare(&self.books.packing, step.best_fit_bins);
        Ok(Record { step, decisions })
    }

    fn propose_robustly(
        &mut self,
        scheme: Scheme,
        open: &OpenStep,
        bounds: Bounds,
        update: Update<Reshaping>,
    ) -> Result<Proposal, Violation> {
        let reshaping = match update {
            Update::StartUp => return self.propose_starting_up(scheme, open, bounds),
            Update::Unchanged => None,
            Update::Changed(reshaping) => Some(*reshaping),
        };
        let is_rebuild = reshaping.as_ref().is_some_and(|reshaping| reshaping.is_rebuild);
        if is_rebuild {
            self.start_up = StartUp::default();
            self.forget_plans();
        }
        self.books.with_incoming(&open.pending, |books, incoming| {
            if is_rebuild {
                self.layout = Some(Layout::restore(books, scheme, LayoutMemory::default()));
            }
            let missing = || Violation("the groups have no packing".into());
            let layout = self.layout.as_mut().ok_or_else(missing)?;
            layout.propose(books, (&open.admitted.event, incoming), reshaping)
        })
    }

    fn propose_starting_up(
        &mut self,
        scheme: Scheme,
        open: &OpenStep,
        bounds: Bounds,
    ) -> Result<Proposal, Violation> {
        self.layout = None;
        let repacking = self.books.with_incoming(&open.pending, |books, incoming| {
            self.start_up.enforce(books, (&open.admitted.event, incoming), scheme, bounds.bins)
        });
        if let Some(repacking) = repacking {
            self.forget_plans();
            return Ok(repacking);
        }
        let credit = self.start_up.credit(&self.books);
        let proposal = self.solver.planner.propose(
            &mut self.books,
            (&open.admitted.event, &open.pending),
            bounds,
            &Mix::default(),
            credit,
        )?;
        Ok(Proposal { gap_reason: GapReason::WithinTolerance, ..proposal })
    }

    fn forget_plans(&mut self) {
        self.solver.planner = Planner::default().restore(&self.books);
    }
}
