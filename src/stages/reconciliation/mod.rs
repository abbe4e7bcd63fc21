//! Reconciliation: owns the real bins, and decides where an item goes and what else moves.

mod baseline;
mod books;
mod draft;
mod floor;
mod layout;
mod matching;
mod plan;
mod rebalance;
mod repair;
mod rooms;
mod views;

pub(crate) use self::books::Books;
use self::layout::{Layout, LayoutMemory};
pub(super) use self::plan::{Plan, Shift};
use self::repair::{Repair, RepairMemory};
use super::{Improved, Memory, Record, Snapshot, Violation};
use crate::model::{Rules, Settings};

pub(crate) struct Reconciliation {
    books: Books,
    planner: Planner,
}

enum Planner {
    Budgeted(Box<Repair>),
    Afptas(Box<Layout>),
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct ReconciliationMemory {
    repair: RepairMemory,
    layout: LayoutMemory,
}

impl Reconciliation {
    pub fn restore(
        settings: &Settings,
        snapshot: &Snapshot,
        memory: ReconciliationMemory,
    ) -> Reconciliation {
        let books = Books::restore(settings, snapshot);
        let planner = match settings.rules() {
            Rules::Budgeted(budget) => {
                Planner::Budgeted(Box::new(Repair::restore(settings.fit(), budget, memory.repair)))
            }
            Rules::Afptas(scheme) => {
                Planner::Afptas(Box::new(Layout::restore(&books.floor, scheme, memory.layout)))
            }
        };
        Reconciliation { books, planner }
    }

    pub fn save(&self, memory: &mut Memory) {
        match &self.planner {
            Planner::Budgeted(repair) => memory.reconciliation.repair = repair.memory(),
            Planner::Afptas(layout) => memory.reconciliation.layout = layout.memory(),
        }
    }

    pub fn books(&self) -> &Books {
        &self.books
    }

    /// The books check every plan as they carry it out, so a fault in a planner stops the pool
    /// and never reaches a journal or a worker.
    pub fn reconcile(&mut self, improved: Improved) -> Result<Record, Violation> {
        let Improved { admitted, decisions, lower_bound, reshaping } = improved;
        let open = self.books.begin(admitted, decisions.prices.clone());
        let plan = match &mut self.planner {
            Planner::Budgeted(repair) => repair.plan(&self.books, &open, lower_bound),
            Planner::Afptas(layout) => {
                let arrival = open.subject.expect("intake admits only arrivals under this policy");
                layout.plan(&self.books.floor, arrival.item, reshaping)?
            }
        };
        Ok(Record { step: self.books.finish(open, plan, lower_bound)?, decisions })
    }
}
