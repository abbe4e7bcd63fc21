//! Makes a place for an item that fits no bin, when none is left to open. It must all happen in the
//! item's own step, and leave no trace if it cannot.

use super::plan::Limits;
use super::saving::{Allowance, Placement};
use super::search::{Effort, Foresight, Search, SearchMemory, Terms};
use super::walk::{self, Stride};
use crate::bound::ClassPrices;
use crate::model::{Budget, Code, Refusal, Ticks};
use crate::packing::{Books, Draft, Event, Packing};

/// The beam widths, in turn.
const WIDTHS: [usize; 2] = [8, 64];

/// Refuses an arrival or a resize whose step would find no place.
pub(super) fn vet(books: &mut Books, event: &Event, budget: Budget) -> Result<(), Refusal> {
    let (entering, is_resize) = match event {
        // Only bin types have a stock.
        _ if !books.packing.fleet.is_typed => return Ok(()),
        Event::Arrive { item, bin: None, .. } => (item, false),
        Event::Resize { to, .. } if !books.stays(to) => (to, true),
        _ => return Ok(()),
    };
    let (item, packing) = (entering.packed(), &mut books.packing);
    let before = packing.goods(item.handle).cloned();
    packing.describe(item.handle, entering.goods.clone());
    let has_place = packing.place(item).is_some();
    let turnover = packing.sizes(item);
    let limits = Limits {
        moves: budget.max_moves as usize,
        size: books.credit(turnover).unwrap_or_default().capped(),
    };
    let finds_place = |packing: &Packing| {
        let placement = Placement::of(packing, item, None);
        placement.bin_type.is_some() || make_place(packing, placement, limits).is_some()
    };
    let mut is_placed = has_place || !is_resize && finds_place(&books.packing);
    books.packing.describe(item.handle, before);
    if !is_placed && is_resize {
        let mut draft = Draft::of(&books.packing);
        draft.take(item.handle);
        draft.describe(entering);
        is_placed = finds_place(draft.packing());
    }
    let message = "no bin that the item may go in is left, and no moves within the budget were found that make room";
    if is_placed { Ok(()) } else { Err(Refusal::new(Code::OutOfStock, message)) }
}

/// It depends on nothing but its arguments, so the step finds what vetting found.
pub(super) fn make_place(packing: &Packing, incoming: Placement, limits: Limits) -> Option<Stride> {
    let mut search = Search::new(packing.fit, SearchMemory::default());
    let terms = Terms {
        prices: &ClassPrices::default(),
        credit: limits.size,
        foresight: Foresight::NoArrivals,
    };
    WIDTHS.into_iter().filter(|_| limits.moves > 0).find_map(|width| {
        let allowance =
            Allowance { size: Ticks::MAX, moves: limits.moves as i64, width, by_count: false };
        let saving = search
            .exchange_freight(
                packing,
                terms,
                Some(incoming),
                Effort { bins: 64 + 2 * width, allowance },
            )
            .ok()?;
        walk::set_out(packing, saving, Some(incoming), limits)
            .ok()
            .filter(|stride| stride.plan.is_empty())
    })
}
