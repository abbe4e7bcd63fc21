//! The budgeted policy's planner: Best Fit, and a repair when the bound leaves room for one.

mod beam;
mod search;
mod yard;

pub(super) use self::beam::Allowance;
pub(super) use self::search::{Effort, Leads, Search};
use self::search::Saving;
use self::yard::{Guest, MOST_BINS};
use super::books::OpenStep;
use super::floor::Floor;
use super::plan::{Plan, sequence};
use super::{Books, rebalance};
use crate::model::{Budget, Fit, GapReason, MILLION, Ticks};
use crate::stages::{Event, knob};

pub(super) struct Repair {
    budget: Budget,
    search: Search,
    /// Work in hand. Each step earns some and each search spends what it took, so that failures
    /// make the planner back off and its average cost per step is bounded.
    savings: i64,
    /// Set by a rebalance that found nothing more, until anything else happens.
    exhausted: bool,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct RepairMemory {
    leads: Leads,
    savings: i64,
    exhausted: bool,
}

impl Repair {
    pub fn restore(fit: Fit, budget: Budget, memory: RepairMemory) -> Repair {
        let RepairMemory { leads, savings, exhausted } = memory;
        Repair { budget, search: Search::new(fit, leads), savings, exhausted }
    }

    pub fn memory(&self) -> RepairMemory {
        RepairMemory { leads: self.search.leads.clone(), savings: self.savings, exhausted: self.exhausted }
    }

    pub fn plan(&mut self, books: &Books, open: &OpenStep, lower_bound: u64) -> Plan {
        let floor = &books.floor;
        let guest = open.subject.map(|subject| Guest {
            item: subject.item,
            bin: subject.bound_for.unwrap_or_else(|| floor.best_fit(subject.item.size)),
            stays: subject.bound_for.is_some(),
        });
        let unmoved = |gap_reason| Plan { bin: guest.map(|guest| guest.bin), moves: Vec::new(), gap_reason };
        let was_exhausted = std::mem::take(&mut self.exhausted);
        let mut plan = match open.admitted.event {
            Event::Rebalance { .. } if was_exhausted => {
                self.exhausted = true;
                unmoved(GapReason::NoBetterFound)
            }
            Event::Rebalance { max_moves } => {
                let plan = rebalance::plan(floor, &books.prices, lower_bound, max_moves);
                self.exhausted = max_moves.is_none();
                plan
            }
            // Whoever sends these is telling the pool where things stand, and expects them to stay.
            Event::Arrive { bin: Some(_), .. } | Event::Pin { pinned: true, .. } | Event::Seal { sealed: true, .. } => {
                unmoved(books.ledger.gap_reason.unwrap_or(GapReason::NoBetterFound))
            }
            _ => match self.save_a_bin(books, guest, lower_bound) {
                // One bin is saved in a step, so any gap that is left waits for the next.
                Ok(Saving { guest_bin, relocations }) => Plan { bin: guest_bin, moves: sequence(floor, &relocations), gap_reason: GapReason::MoveLimit },
                Err(reason) => unmoved(reason),
            },
        };
        if plan.gap_reason != GapReason::WithinTolerance && floor.held_bins() > lower_bound || plan.gap_reason == GapReason::NoBetterFound && floor.has_pins_or_seals() {
            plan.gap_reason = GapReason::PinnedOrSealed;
        }
        plan
    }

    fn save_a_bin(&mut self, books: &Books, guest: Option<Guest>, lower_bound: u64) -> Result<Saving, GapReason> {
        let floor = &books.floor;
        let opens = guest.is_some_and(|guest| floor.bin(guest.bin).is_none());
        let bins = floor.bin_count() + u64::from(opens);
        let income = (knob(14, 15e3) + knob(15, 6e7) / (bins as f64 + 100.0)) as i64;
        self.savings = (self.savings + income).min(income * knob(16, 40.0) as i64);
        if u128::from(bins) * u128::from(MILLION) <= u128::from(lower_bound) * u128::from(MILLION + self.budget.tolerance_millionths) {
            return Err(GapReason::WithinTolerance);
        }
        if self.budget.migration_millionths == 0 {
            return Err(GapReason::BudgetSpent);
        }
        if bins <= floor.held_bins() {
            return Err(GapReason::PinnedOrSealed);
        }
        if !within_reach(floor, guest, opens, self.budget.max_moves) {
            return Err(GapReason::MoveLimit);
        }
        let reserve = if opens { 0 } else { income * knob(17, 10.0) as i64 };
        if self.savings < reserve {
            return Err(books.ledger.gap_reason.filter(|reason| *reason == GapReason::BudgetSpent).unwrap_or(GapReason::NoBetterFound));
        }
        let credit = books.credit().unwrap_or(0).min(1 << 60) as Ticks;
        let gap = (bins - lower_bound) as f64;
        let size = (credit as f64 * (knob(18, 1.0) / (1.0 + knob(19, 0.0) * (gap - 1.0))).min(1.0)) as Ticks;
        let width = ((income as f64 / knob(22, 6e3)) as usize).clamp(2, 256);
        let allowance = Allowance { size: size.min(credit), moves: self.budget.max_moves.into(), width, by_count: false };
        let effort = Effort { bins: (knob(23, 40.0) as usize + (knob(24, 3.0) * width as f64) as usize), allowance };
        let result = self.search.attempt(floor, &books.prices, guest, effort);
        self.savings -= self.search.work as i64;
        result
    }
}

/// Whether the bins that so many moves can touch have a bin's worth of room between them.
fn within_reach(floor: &Floor, guest: Option<Guest>, opens: bool, moves: u32) -> bool {
    let full = floor.fit.full.span;
    let mut lacking = guest.map_or(0, |guest| floor.fit.load(guest.item.size).span) + if opens { 0 } else { full };
    floor.rooms().roomiest().take((moves as usize + 1).min(MOST_BINS)).any(|(opening, bin)| {
        lacking -= if opening < 0 { full - floor.load(bin).span } else { opening };
        lacking <= 0
    })
}
