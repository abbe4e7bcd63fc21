//! Makes room for an item that fits no bin, when none is left to open. It must all happen in the
//! item's own step, and leave no trace if it cannot.

use super::placement::Placement;
use super::plan::Limits;
use super::search::{Effort, Focus, Goal, Search, Terms};
use super::value::{Outlook, Values};
use super::walk::{self, Stride};
use crate::bound::Mix;
use crate::model::{Budget, Code, Refusal, Vector};
use crate::packing::{Books, Event, Packed, Packing};
use crate::tuning::TUNING;

/// The work of each search in turn. They look at different bins.
const WORK: [u64; 6] = [50_000, 200_000, 800_000, 800_000, 3_200_000, 3_200_000];

/// Refuses an arrival or a resize whose step would find no place.
pub(super) fn validate(books: &mut Books, event: &Event, budget: Budget) -> Result<(), Refusal> {
    let (entering, is_resize) = match event {
        // Only bin types have a stock.
        _ if !books.packing.fleet.is_typed || event.is_joint() => return Ok(()),
        Event::Arrive { item, bin: None, .. } => (item, false),
        Event::Resize { to, .. } if !books.stays(to) => (to, true),
        _ => return Ok(()),
    };
    let item = entering.packed();
    let turnover = entering
        .goods
        .as_ref()
        .map_or(Vector::of([item.size]), |goods| books.packing.fleet.net(goods.shape.spans, 1));
    let limits = Limits {
        moves: budget.max_moves as usize,
        size: books.credit(turnover).unwrap_or_default().capped(),
    };
    let is_placed = books.packing.tentatively(|packing| {
        if is_resize {
            packing.take(item.handle);
        }
        packing.describe(item.handle, entering.goods.clone());
        has_place(packing, item) || make_room(packing, item, limits).is_some()
    });
    if is_placed { Ok(()) } else { Err(refusal()) }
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
    let effort =
        |work| Effort { bins: TUNING.step_bins as usize, work, heat: TUNING.move_price / 8.0 };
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

/// It depends on nothing but its arguments, not even the mix, so the step finds what was validated.
pub(super) fn make_room(packing: &Packing, item: Packed, limits: Limits) -> Option<Stride> {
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
        walk::set_out(packing, saving, homeless, limits)
            .ok()
            .filter(|stride| stride.plan.is_empty())
    })
}
