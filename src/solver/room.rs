//! Makes room for an item that fits no bin, when none is left to open. It must all happen in the
//! item's own step, and leave no trace if it cannot.

use super::execution::{self, StepMoves};
use super::operators::{Effort, Focus, Goal, Search, Terms};
use super::placement::Placement;
use super::plan::Limits;
use super::value::{Outlook, Values};
use crate::bound::Mix;
use crate::model::{Code, Refusal};
use crate::packing::{Packed, Packing};
use crate::tuning::TUNING;

/// The work of each search in turn. They look at different bins.
const WORK: [u64; 6] = [50_000, 200_000, 800_000, 800_000, 3_200_000, 3_200_000];

/// Whether an item has a place, or will get one. Only bin types have a stock that can run out.
pub(super) fn can_be_made(packing: &Packing, item: Packed, limits: Limits) -> bool {
    !packing.fleet.is_typed
        || has_place(packing, item)
        || make_room(packing, item, limits).is_some()
}

pub(super) fn refusal() -> Refusal {
    let message = "no bin that the item may go in is left, and no moves within the budget were found that make room";
    Refusal::new(Code::OutOfStock, message)
}

/// The searches that try in turn to find room.
pub(super) fn searches(
    values: &Values<'_>,
    limits: Limits,
) -> impl Iterator<Item = (Terms, Effort)> + use<> {
    let terms = Terms {
        limits,
        planned_moves: limits.moves,
        prices: values.weights * TUNING.move_price,
        fee: TUNING.move_price / 16.0,
        goal: Goal::Value,
    };
    let effort = |work| Effort {
        bins: TUNING.step_bins as usize,
        work,
        temperature: TUNING.move_price / 8.0,
    };
    WORK.into_iter().map(move |work| (terms, effort(work)))
}

fn has_place(packing: &Packing, item: Packed) -> bool {
    let shape = packing.shape(item);
    packing.types_for(&shape, |index| packing.spare(index) > 0).next().is_some()
        || packing
            .best_vacancy(&shape, |_| 0.0, |_| Some(0.0))
            .or_else(|| packing.any_vacancy(&shape))
            .is_some()
}

/// Finds moves that make room for an item. It depends only on its arguments, and not on the mix, so
/// the step finds the same moves as its validation did.
pub(super) fn make_room(packing: &Packing, item: Packed, limits: Limits) -> Option<StepMoves> {
    let (mix, mut search) = (Mix::default(), Search::default());
    let shape = packing.shape(item);
    if limits.moves == 0 || !packing.has_volume_for(shape.spans) {
        return None;
    }
    let values = Values::new(packing, &mix, Some(&shape), Outlook::FINAL);
    let homeless =
        Some(Placement { item, bin: packing.last_bin() + 1, bin_type: None, stays: false });
    searches(&values, limits).find_map(|(terms, effort)| {
        let saving = search.ruin_and_recreate(&values, Focus::on(homeless), terms, effort).ok()?;
        execution::set_out(packing, saving, homeless, limits)
            .ok()
            .filter(|step_moves| step_moves.plan.is_empty())
    })
}
