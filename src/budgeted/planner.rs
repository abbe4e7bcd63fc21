//! The budgeted policy's planner: Best Fit, and a repair when the bound leaves room for one.
//! Only a plan that saves a bin is ever carried out.

use super::pour::pour;
use super::rebalance;
use super::saving::{Placement, Saving};
use super::search::{MOST_BINS, Search, SearchMemory};
use super::work::WorkAccount;
use crate::model::{Budget, Fit, GapReason, MILLION, Ticks};
use crate::packing::{Books, Event, OpenStep, Packing, Proposal, sequence};

pub(crate) struct Planner {
    budget: Budget,
    search: Search,
    work: WorkAccount,
    /// Whether the last step was a rebalance without a limit, so that another would find nothing.
    rebalanced: bool,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct PlannerMemory {
    search: SearchMemory,
    work: WorkAccount,
    rebalanced: bool,
}

impl Planner {
    pub fn restore(fit: Fit, budget: Budget, memory: PlannerMemory) -> Planner {
        let PlannerMemory { search, work, rebalanced } = memory;
        Planner { budget, search: Search::new(fit, search), work, rebalanced }
    }

    pub fn memory(&self) -> PlannerMemory {
        PlannerMemory {
            search: self.search.memory.clone(),
            work: self.work.clone(),
            rebalanced: self.rebalanced,
        }
    }

    pub fn propose(&mut self, books: &Books, open: &OpenStep, lower_bound: u64) -> Proposal {
        let packing = &books.packing;
        let incoming = open.incoming.map(|incoming| Placement {
            item: incoming.item,
            bin: incoming.bound_for.unwrap_or_else(|| packing.best_fit(incoming.item.size)),
            stays: incoming.bound_for.is_some(),
        });
        let unmoved = |gap_reason| Proposal {
            bin: incoming.map(|incoming| incoming.bin),
            moves: Vec::new(),
            gap_reason,
        };
        let as_before = books.totals.gap_reason.filter(|reason| {
            !matches!(reason, GapReason::PinnedOrSealed | GapReason::WithinTolerance)
        });
        let as_before = as_before.unwrap_or(GapReason::NoBetterFound);

        let rebalanced = std::mem::take(&mut self.rebalanced);
        let mut proposal = match open.admitted.event {
            Event::Rebalance { max_moves } => {
                self.rebalanced = rebalanced || max_moves.is_none();
                if rebalanced {
                    unmoved(as_before)
                } else {
                    rebalance::propose(packing, &books.prices, lower_bound, max_moves)
                }
            }
            // Whoever sends these is telling the pool where things stand, and expects them to stay.
            Event::Arrive { bin: Some(_), .. }
            | Event::Pin { pinned: true, .. }
            | Event::Seal { sealed: true, .. } => unmoved(as_before),
            _ if open.incoming.is_some_and(|incoming| incoming.sealed) => unmoved(as_before),
            _ => match self.save_a_bin(books, incoming, lower_bound, as_before) {
                Ok(saving) => Proposal {
                    bin: saving.incoming_bin,
                    moves: sequence(packing, &saving.relocations),
                    gap_reason: as_before,
                },
                Err(reason) => unmoved(reason),
            },
        };
        let blocked = match proposal.gap_reason {
            GapReason::WithinTolerance => false,
            GapReason::NoBetterFound => packing.has_pins_or_seals(),
            _ => packing.held_bins() >= packing.bin_count().max(lower_bound + 1),
        };
        if blocked {
            proposal.gap_reason = GapReason::PinnedOrSealed;
        }
        proposal
    }

    fn save_a_bin(
        &mut self,
        books: &Books,
        incoming: Option<Placement>,
        lower_bound: u64,
        as_before: GapReason,
    ) -> Result<Saving, GapReason> {
        let (packing, budget) = (&books.packing, self.budget);
        let opens = incoming.is_some_and(|incoming| packing.bin(incoming.bin).is_none());
        let bins = packing.bin_count() + u64::from(opens);
        self.work.earn(bins);
        let tolerated = u128::from(lower_bound) * u128::from(MILLION + budget.tolerance_millionths);
        if u128::from(bins) * u128::from(MILLION) <= tolerated {
            return Err(GapReason::WithinTolerance);
        }
        if bins <= packing.held_bins() {
            return Err(GapReason::PinnedOrSealed);
        }
        if budget.migration_millionths == 0 {
            return Err(GapReason::BudgetSpent);
        }
        if !within_reach(packing, incoming, opens, budget.max_moves)? {
            return Err(GapReason::MoveLimit);
        }
        let credit = books.credit().unwrap_or(0).min(Ticks::MAX as u128) as Ticks;
        if !opens && credit < kept_for_arrivals(packing.fit, bins - lower_bound) {
            return Err(GapReason::BudgetSpent);
        }
        let effort = self.work.effort(credit, budget.max_moves);
        if !self.work.can_search(opens) {
            return pour(packing, incoming, effort.allowance).ok_or(as_before);
        }
        let result = self.search.attempt(packing, &books.prices, incoming, effort);
        self.work.spend(self.search.work, result.as_ref().err().copied());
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
    packing: &Packing,
    incoming: Option<Placement>,
    opens: bool,
    moves: u32,
) -> Result<bool, GapReason> {
    let full = packing.fit.full.span;
    let arriving = incoming.map_or(0, |incoming| packing.fit.load(incoming.item.size).span);
    let mut lacking = arriving + if opens { 0 } else { full };
    let most = (moves as usize + 1).min(MOST_BINS);
    for (touched, (room, bin)) in packing.rooms().roomiest().enumerate() {
        if touched == most {
            return Ok(false);
        }
        // A bin that is full by count still has room to exchange.
        lacking -= if room < 0 { full - packing.load(bin).span } else { room };
        if lacking <= 0 {
            return Ok(true);
        }
    }
    Err(GapReason::PinnedOrSealed)
}
