//! The budgeted policy's planner: Best Fit, and a repair when the bound leaves room for one.
//! Only a plan that saves a bin is ever carried out.

mod beam;
mod pace;
mod pour;
mod search;
mod yard;

pub(super) use self::beam::Allowance;
use self::pace::Pace;
pub(super) use self::pour::pour;
use self::search::Saving;
pub(super) use self::search::{Effort, Leads, Search};
use self::yard::{Guest, MOST_BINS};
use super::books::OpenStep;
use super::floor::Floor;
use super::plan::{Plan, sequence};
use super::{Books, rebalance};
use crate::model::{Budget, Fit, GapReason, MILLION, Ticks};
use crate::stages::Event;

pub(super) struct Repair {
    budget: Budget,
    search: Search,
    pace: Pace,
    /// Whether the last step was a rebalance without a limit, so that another would find nothing.
    rebalanced: bool,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct RepairMemory {
    leads: Leads,
    pace: Pace,
    rebalanced: bool,
}

impl Repair {
    pub fn restore(fit: Fit, budget: Budget, memory: RepairMemory) -> Repair {
        let RepairMemory { leads, pace, rebalanced } = memory;
        Repair { budget, search: Search::new(fit, leads), pace, rebalanced }
    }

    pub fn memory(&self) -> RepairMemory {
        RepairMemory {
            leads: self.search.leads.clone(),
            pace: self.pace.clone(),
            rebalanced: self.rebalanced,
        }
    }

    pub fn plan(&mut self, books: &Books, open: &OpenStep, lower_bound: u64) -> Plan {
        let floor = &books.floor;
        let guest = open.subject.map(|subject| Guest {
            item: subject.item,
            bin: subject.bound_for.unwrap_or_else(|| floor.best_fit(subject.item.size)),
            stays: subject.bound_for.is_some(),
        });
        let unmoved =
            |gap_reason| Plan { bin: guest.map(|guest| guest.bin), moves: Vec::new(), gap_reason };
        let as_before = books.ledger.gap_reason.filter(|reason| {
            !matches!(reason, GapReason::PinnedOrSealed | GapReason::WithinTolerance)
        });
        let as_before = as_before.unwrap_or(GapReason::NoBetterFound);

        let rebalanced = std::mem::take(&mut self.rebalanced);
        let mut plan = match open.admitted.event {
            Event::Rebalance { max_moves } => {
                self.rebalanced = rebalanced || max_moves.is_none();
                if rebalanced {
                    unmoved(as_before)
                } else {
                    rebalance::plan(floor, &books.prices, lower_bound, max_moves)
                }
            }
            // Whoever sends these is telling the pool where things stand, and expects them to stay.
            Event::Arrive { bin: Some(_), .. }
            | Event::Pin { pinned: true, .. }
            | Event::Seal { sealed: true, .. } => unmoved(as_before),
            _ if open.subject.is_some_and(|subject| subject.sealed) => unmoved(as_before),
            _ => match self.save_a_bin(books, guest, lower_bound, as_before) {
                Ok(saving) => Plan {
                    bin: saving.guest_bin,
                    moves: sequence(floor, &saving.relocations),
                    gap_reason: as_before,
                },
                Err(reason) => unmoved(reason),
            },
        };
        let held = match plan.gap_reason {
            GapReason::WithinTolerance => false,
            GapReason::NoBetterFound => floor.has_pins_or_seals(),
            _ => floor.held_bins() >= floor.bin_count().max(lower_bound + 1),
        };
        if held {
            plan.gap_reason = GapReason::PinnedOrSealed;
        }
        plan
    }

    fn save_a_bin(
        &mut self,
        books: &Books,
        guest: Option<Guest>,
        lower_bound: u64,
        as_before: GapReason,
    ) -> Result<Saving, GapReason> {
        let (floor, budget) = (&books.floor, self.budget);
        let opens = guest.is_some_and(|guest| floor.bin(guest.bin).is_none());
        let bins = floor.bin_count() + u64::from(opens);
        self.pace.earn(bins);
        let tolerated = u128::from(lower_bound) * u128::from(MILLION + budget.tolerance_millionths);
        if u128::from(bins) * u128::from(MILLION) <= tolerated {
            return Err(GapReason::WithinTolerance);
        }
        if bins <= floor.held_bins() {
            return Err(GapReason::PinnedOrSealed);
        }
        if budget.migration_millionths == 0 {
            return Err(GapReason::BudgetSpent);
        }
        if !within_reach(floor, guest, opens, budget.max_moves)? {
            return Err(GapReason::MoveLimit);
        }
        let credit = books.credit().unwrap_or(0).min(Ticks::MAX as u128) as Ticks;
        if !opens && credit < kept_for_arrivals(floor.fit, bins - lower_bound) {
            return Err(GapReason::BudgetSpent);
        }
        let effort = self.pace.effort(credit, budget.max_moves);
        if !self.pace.can_search(opens) {
            return pour(floor, guest, effort.allowance).ok_or(as_before);
        }
        let result = self.search.attempt(floor, &books.prices, guest, effort);
        self.pace.spend(self.search.work, result.as_ref().err().copied());
        result
    }
}

/// The credit that only a step which opens a bin may use. Far from the bound, a bin emptied after
/// a departure is soon opened again, and spending on that does worse than not moving at all.
fn kept_for_arrivals(fit: Fit, gap: u64) -> Ticks {
    fit.full.span / 2 * gap.saturating_sub(2).min(8) as Ticks
}

/// Whether the bins that so many moves can touch have a bin's worth of room between them. It is
/// an error if not even all the open bins have.
fn within_reach(
    floor: &Floor,
    guest: Option<Guest>,
    opens: bool,
    moves: u32,
) -> Result<bool, GapReason> {
    let full = floor.fit.full.span;
    let arriving = guest.map_or(0, |guest| floor.fit.load(guest.item.size).span);
    let mut lacking = arriving + if opens { 0 } else { full };
    let most = (moves as usize + 1).min(MOST_BINS);
    for (touched, (opening, bin)) in floor.rooms().roomiest().enumerate() {
        if touched == most {
            return Ok(false);
        }
        // A bin that is full by count still has room to trade.
        lacking -= if opening < 0 { full - floor.load(bin).span } else { opening };
        if lacking <= 0 {
            return Ok(true);
        }
    }
    Err(GapReason::PinnedOrSealed)
}
