//! Reconciliation: owns the real bins, and decides where an item goes and what else moves.

use super::messages::{Improved, Record};
use crate::afptas::{Layout, LayoutMemory};
use crate::budgeted::{Planner, PlannerMemory};
use crate::model::{Parameters, Refusal, Settings};
use crate::packing::{Books, Event, SavedState, Violation};

pub(crate) struct Reconciliation {
    books: Books,
    policy: Policy,
}

enum Policy {
    Budgeted(Box<Planner>),
    Afptas(Box<Layout>),
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct ReconciliationMemory {
    planner: PlannerMemory,
    layout: LayoutMemory,
}

impl Reconciliation {
    pub fn restore(
        settings: &Settings,
        saved: &SavedState,
        memory: ReconciliationMemory,
    ) -> Reconciliation {
        let books = Books::restore(settings, saved);
        let policy = match books.settings.parameters() {
            Parameters::Budgeted(budget) => {
                Policy::Budgeted(Box::new(Planner::restore(&books, budget, memory.planner)))
            }
            Parameters::Afptas(scheme) => {
                Policy::Afptas(Box::new(Layout::restore(&books.packing, scheme, memory.layout)))
            }
        };
        Reconciliation { books, policy }
    }

    pub fn memory(&self) -> ReconciliationMemory {
        let mut memory = ReconciliationMemory::default();
        match &self.policy {
            Policy::Budgeted(planner) => memory.planner = planner.memory(),
            Policy::Afptas(layout) => memory.layout = layout.memory(),
        }
        memory
    }

    pub fn books(&self) -> &Books {
        &self.books
    }

    /// Gives up memory that only speeds a search up. No decision depends on it.
    pub fn rest(&mut self) {
        if let Policy::Budgeted(planner) = &mut self.policy {
            planner.rest(&self.books);
        }
    }

    /// Answers intake's question. If the answer is yes, the event must be the next step.
    pub fn vet(&mut self, event: Event) -> Result<Event, Refusal> {
        let event = self.books.vet(event)?;
        if let Policy::Budgeted(planner) = &mut self.policy {
            planner.vet(&mut self.books, &event)?;
        }
        Ok(event)
    }

    /// The books check every proposal as they carry it out, so a fault in a policy stops the pool
    /// and never reaches a journal or a worker.
    pub fn reconcile(&mut self, improved: Improved) -> Result<Record, Violation> {
        let Improved { admitted, decisions, bounds, reshaping } = improved;
        let open = self.books.begin(admitted, decisions.prices.clone());
        let proposal = match &mut self.policy {
            Policy::Budgeted(planner) => planner.propose(&self.books, &open, bounds)?,
            Policy::Afptas(layout) => {
                let arrival = open.incoming.expect("intake admits only arrivals under this policy");
                layout.arrive(&self.books.packing, arrival.item, reshaping)?
            }
        };
        Ok(Record { step: self.books.finish(open, proposal, bounds)?, decisions })
    }
}
