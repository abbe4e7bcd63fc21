//! Looks for a saving between rebalances, with the work and the credit that there are.

use super::placement::Placement;
use super::plan::Limits;
use super::saving::Saving;
use super::search::{Allowance, Effort, Focus, Goal, MOST_BINS, Search, SearchMemory, Terms};
use super::thrift::{Standing, move_prices};
use super::value::Values;
use super::walk::{self, Stride};
use super::work::{Method, WorkAccount};
use crate::bound::Prices;
use crate::model::{GapReason, Vector};
use crate::packing::Axis;
use crate::tuning::TUNING;

/// A search may plan this many moves, even if one step may make fewer.
const PLANNED_MOVES: usize = 32;

pub(super) struct Repair {
    search: Search,
    /// By [`Method`].
    accounts: [WorkAccount; 3],
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct RepairMemory {
    search: SearchMemory,
    accounts: [WorkAccount; 3],
}

/// The step that a repair is for.
#[derive(Clone, Copy)]
pub(super) struct Occasion<'a> {
    pub values: &'a Values<'a>,
    pub axis: Axis<'a>,
    pub prices: &'a Prices,
    pub incoming: Option<Placement>,
    pub standing: Standing,
    pub limits: Limits,
}

impl Repair {
    pub fn restore(RepairMemory { search, accounts }: RepairMemory) -> Repair {
        Repair { search: Search::new(search), accounts }
    }

    pub fn memory(&self) -> RepairMemory {
        RepairMemory { search: self.search.memory.clone(), accounts: self.accounts.clone() }
    }

    pub fn earn(&mut self, standing: Standing) {
        for method in [Method::Exchange, Method::Ejection, Method::RuinAndRecreate] {
            self.accounts[method as usize].earn(method, standing);
        }
    }

    pub fn note_change(&mut self, bin: u64) {
        self.search.memory.note_change(bin);
    }

    /// What the searches last ran into no longer explains the gap.
    pub fn forget_failures(&mut self) {
        self.accounts.iter_mut().for_each(WorkAccount::forget_failure);
    }

    /// The first step toward a lower cost.
    pub fn find(&mut self, occasion: Occasion<'_>) -> Result<Stride, GapReason> {
        if occasion.values.packing.has_prices() {
            // Exchanges and ejections see no price but that of a bin.
            let stride = self.ruin_and_recreate(occasion);
            let failure = self.accounts[Method::RuinAndRecreate as usize].failure();
            return stride.ok_or(failure.unwrap_or(GapReason::MoveLimit));
        }
        let reason = match self.find_along(occasion) {
            // Where the axis shows everything, ruin and recreate gains less for its moves.
            Err(reason) if !occasion.axis.is_exact() => reason,
            found => return found,
        };
        self.ruin_and_recreate(occasion).ok_or_else(|| {
            let failure = self.accounts[Method::RuinAndRecreate as usize].failure();
            failure.filter(|failure| *failure == GapReason::BudgetSpent).unwrap_or(reason)
        })
    }

    fn ruin_and_recreate(&mut self, occasion: Occasion<'_>) -> Option<Stride> {
        let Occasion { values, incoming, standing, limits, .. } = occasion;
        self.attempt(Method::RuinAndRecreate, occasion, limits.size, |search, account| {
            let planned_moves = limits.moves.max(PLANNED_MOVES)
                + (3 * standing.items / standing.bins.max(1)) as usize;
            let prices = move_prices(values, limits.size);
            let terms =
                Terms { limits, planned_moves, prices, fee: TUNING.move_fee, goal: Goal::Value };
            let effort = Effort {
                bins: TUNING.step_bins as usize,
                work: account.allowance(standing.opens_a_bin()),
                heat: TUNING.step_heat,
            };
            search.ruin_and_recreate(values, Focus::on(incoming), terms, effort)
        })
    }

    fn find_along(&mut self, occasion: Occasion<'_>) -> Result<Stride, GapReason> {
        let Occasion { axis, prices, incoming, standing, limits, .. } = occasion;
        let moves = limits.moves.max(PLANNED_MOVES);
        let is_near =
            axis.weights.is_some() || within_reach(axis, incoming, standing.opens_a_bin(), moves)?;
        if standing.waits_for_arrivals() {
            return Err(GapReason::BudgetSpent);
        }
        for method in standing.methods().into_iter().filter(|method| {
            if *method == Method::Ejection { axis.weights.is_none() } else { is_near }
        }) {
            let (size, mut credit) = (standing.affordable(method), limits.size);
            if axis.weights.is_none() {
                credit.0[axis.dimension] = size;
            }
            let stride = self.attempt(method, occasion, credit, |search, account| {
                let (bins, width) = account.effort(method);
                let width = if axis.weights.is_some() {
                    ((width as f32 * TUNING.blended_width) as usize).max(2)
                } else {
                    width
                };
                let bins = if axis.weights.is_some() { 48 + width } else { bins };
                let allowance =
                    |size| Allowance { size, moves: moves as i64, width, by_count: false };
                if method == Method::Exchange {
                    return search.exchange(
                        occasion.values,
                        axis,
                        prices,
                        incoming,
                        bins,
                        allowance(size),
                    );
                }
                // It looks beyond the credit, so as to know whether the budget is what stops it.
                search.eject(axis, prices, incoming, bins, allowance(standing.worth_of_a_bin()))
            });
            if let Some(stride) = stride {
                return Ok(stride);
            }
        }
        let [exchange, ejection, _] = self.accounts.each_ref().map(WorkAccount::failure);
        Err(match (if is_near { exchange } else { Some(GapReason::MoveLimit) }, ejection) {
            (Some(GapReason::BudgetSpent), _) | (_, Some(GapReason::BudgetSpent)) => {
                GapReason::BudgetSpent
            }
            (Some(GapReason::NoBetterFound), Some(GapReason::NoBetterFound) | None) => {
                GapReason::NoBetterFound
            }
            _ => GapReason::MoveLimit,
        })
    }

    /// Runs one kind of move if it has the work to spare, and sets out on what it finds.
    fn attempt(
        &mut self,
        method: Method,
        Occasion { values, incoming, standing, limits, .. }: Occasion<'_>,
        credit: Vector,
        find: impl FnOnce(&mut Search, &WorkAccount) -> Result<Saving, GapReason>,
    ) -> Option<Stride> {
        let account = Some(&mut self.accounts[method as usize])
            .filter(|account| account.can_search(standing.opens_a_bin()))?;
        let found = find(&mut self.search, account);
        let stride = found.and_then(|saving| {
            walk::set_out(values.packing, saving, incoming, Limits { size: credit, ..limits })
        });
        account.spend(self.search.work, stride.as_ref().err());
        stride.ok().inspect(|_| self.forget_failures())
    }
}

/// Whether the bins that so many moves can touch have a bin's worth of room between them. It is
/// an error if not even all the open bins have.
fn within_reach(
    axis: Axis<'_>,
    incoming: Option<Placement>,
    opens: bool,
    moves: usize,
) -> Result<bool, GapReason> {
    let full = axis.fit.full.span;
    let arriving =
        incoming.map_or(0, |incoming| axis.fit.load(axis.along(incoming.item).size).span);
    let mut lacking = arriving + if opens { 0 } else { full };
    let most = (moves + 1).min(MOST_BINS);
    for (touched, (room, bin)) in axis.rooms().roomiest().enumerate() {
        if touched == most {
            return Ok(false);
        }
        // A bin that is full by count still has room to exchange.
        lacking -= if room < 0 { full - axis.load(bin).span } else { room };
        if lacking <= 0 {
            return Ok(true);
        }
    }
    // A bin that is fullest in another dimension is not listed along the axis.
    if axis.packing.is_plain() || axis.packing.has_pins_or_seals() {
        Err(GapReason::PinnedOrSealed)
    } else {
        Ok(false)
    }
}
