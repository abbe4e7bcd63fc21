//! Looks for a bin to save between rebalances, with the work and the credit that there are.

use super::plan::Limits;
use super::saving::{Allowance, Placement};
use super::search::{Effort, MOST_BINS, Search, SearchMemory, Terms};
use super::thrift::Standing;
use super::walk::{self, Stride};
use super::work::{Method, WorkAccount};
use crate::model::{Fit, GapReason, Ticks, Vector};
use crate::packing::{Books, Packing};

/// An exchange search may plan this many moves, even if one step may make fewer.
const EXCHANGE_MOVES: usize = 32;

pub(super) struct Repair {
    search: Search,
    exchanges: WorkAccount,
    ejections: WorkAccount,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct RepairMemory {
    search: SearchMemory,
    exchanges: WorkAccount,
    ejections: WorkAccount,
}

impl Repair {
    pub fn restore(
        fit: Fit,
        RepairMemory { search, exchanges, ejections }: RepairMemory,
    ) -> Repair {
        Repair { search: Search::new(fit, search), exchanges, ejections }
    }

    pub fn memory(&self) -> RepairMemory {
        let (exchanges, ejections) = (self.exchanges.clone(), self.ejections.clone());
        RepairMemory { search: self.search.memory.clone(), exchanges, ejections }
    }

    pub fn earn(&mut self, Standing { bins, gap, .. }: Standing, is_plain: bool) {
        self.exchanges.earn(if is_plain { Method::Exchange } else { Method::Freight }, bins, gap);
        self.ejections.earn(Method::Ejection, bins, gap);
    }

    /// What the searches last ran into no longer explains the gap.
    pub fn forget_failures(&mut self) {
        self.exchanges.forget_failure();
        self.ejections.forget_failure();
    }

    /// The first step toward one bin fewer.
    pub fn find(
        &mut self,
        books: &Books,
        incoming: Option<Placement>,
        standing: Standing,
        limits: Limits,
    ) -> Result<Stride, GapReason> {
        let (packing, opens) = (&books.packing, standing.opens_a_bin());
        let moves = limits.moves.max(EXCHANGE_MOVES);
        let is_plain = packing.fleet.is_plain();
        let is_near = !is_plain || within_reach(packing, incoming, opens, moves)?;
        if standing.waits_for_arrivals() {
            return Err(GapReason::BudgetSpent);
        }
        let methods: &[Method] = if is_plain { &standing.methods() } else { &[Method::Freight] };
        for &method in methods {
            let (account, can_help) = match method {
                Method::Exchange | Method::Freight => (&mut self.exchanges, is_near),
                Method::Ejection => (&mut self.ejections, true),
            };
            if !can_help || !account.can_search(opens) {
                continue;
            }
            let ((bins, width), size) = (account.effort(method), standing.affordable(method));
            let effort = |size| Effort {
                bins,
                allowance: Allowance { size, moves: moves as i64, width, by_count: false },
            };
            let share = size as f64 / standing.credit.max(1) as f64;
            let credit = if is_plain {
                Vector::of([size])
            } else {
                limits.size.zip(limits.size, |all, _| all.min((all as f64 * share) as Ticks))
            };
            let found = match method {
                Method::Freight => {
                    let terms = Terms {
                        prices: &books.class_prices,
                        credit,
                        foresight: standing.foresight(packing),
                    };
                    let mut effort = effort(size);
                    effort.allowance.moves += (3 * standing.items / standing.bins) as i64;
                    self.search.exchange_freight(packing, terms, incoming, effort)
                }
                Method::Exchange => {
                    self.search.exchange(packing, &books.prices, incoming, effort(size))
                }
                // It looks beyond the credit, so as to know whether the budget is what stops it.
                Method::Ejection => self.search.eject(
                    packing,
                    &books.prices,
                    incoming,
                    effort(standing.worth_of_a_bin()),
                ),
            };
            let stride = found.and_then(|saving| {
                walk::set_out(packing, saving, incoming, Limits { size: credit, ..limits })
            });
            account.spend(self.search.work, stride.as_ref().err());
            if stride.is_ok() {
                self.forget_failures();
                return stride;
            }
        }
        let exchange = if is_near { self.exchanges.failure() } else { Some(GapReason::MoveLimit) };
        Err(match (exchange, self.ejections.failure()) {
            (Some(GapReason::BudgetSpent), _) | (_, Some(GapReason::BudgetSpent)) => {
                GapReason::BudgetSpent
            }
            (Some(GapReason::NoBetterFound), Some(GapReason::NoBetterFound) | None) => {
                GapReason::NoBetterFound
            }
            _ => GapReason::MoveLimit,
        })
    }
}

/// Whether the bins that so many moves can touch have a bin's worth of room between them. It is
/// an error if not even all the open bins have.
fn within_reach(
    packing: &Packing,
    incoming: Option<Placement>,
    opens: bool,
    moves: usize,
) -> Result<bool, GapReason> {
    let full = packing.fit.full.span;
    let arriving = incoming.map_or(0, |incoming| packing.fit.load(incoming.item.size).span);
    let mut lacking = arriving + if opens { 0 } else { full };
    let most = (moves + 1).min(MOST_BINS);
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
