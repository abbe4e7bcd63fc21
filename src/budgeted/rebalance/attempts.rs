//! The searches that a rebalance tries for each saving, the cheap ones first.

use crate::budgeted::saving::{Allowance, Saving};
use crate::budgeted::search::{Effort, Foresight, Search, Terms};
use crate::model::{Ticks, Vector};
use crate::packing::{Books, Packing};

/// The beam widths tried for each bin to be saved.
const WIDTHS: [usize; 3] = [24, 128, 512];
/// In a pool that is not plain: each width, and how often it is tried, since donors are drawn.
const FREIGHT_ATTEMPTS: [(usize, usize); 3] = [(8, 48), (48, 12), (256, 3)];
/// The most moves in saving one bin by exchanges.
const EXCHANGE_MOVES: i64 = 96;
/// The bins that the ejection search looks at.
const EJECTION_BINS: usize = 512;

fn allowance(width: usize) -> Allowance {
    Allowance { size: Ticks::MAX, moves: EXCHANGE_MOVES, width, by_count: true }
}

pub(super) fn search_plain(
    packing: &Packing,
    Books { prices, .. }: &Books,
    search: &mut Search,
) -> Option<Saving> {
    let exchange = |search: &mut Search, width: usize| {
        search
            .exchange(
                packing,
                prices,
                None,
                Effort { bins: 4 * width, allowance: allowance(width) },
            )
            .ok()
    };
    let ejection = Effort { bins: EJECTION_BINS, allowance: allowance(WIDTHS[1]) };
    // Each attempt looks at other bins, so a large pool gets more of the cheap ones.
    let retries = std::iter::repeat_n(WIDTHS[0], (packing.bin_count() as usize / 200).min(32));
    exchange(search, WIDTHS[0])
        .or_else(|| search.eject(packing, prices, None, ejection).ok())
        .or_else(|| {
            retries.chain(WIDTHS.into_iter().skip(1)).find_map(|width| exchange(search, width))
        })
}

pub(super) fn search_freight(
    packing: &Packing,
    books: &Books,
    search: &mut Search,
) -> Option<Saving> {
    let terms = Terms {
        prices: &books.class_prices,
        credit: Vector::UNLIMITED,
        foresight: Foresight::NoArrivals,
    };
    let moves = EXCHANGE_MOVES + (3 * packing.item_count() / packing.bin_count()) as i64;
    let attempts = FREIGHT_ATTEMPTS.into_iter().flat_map(|(width, times)| {
        std::iter::repeat_n(width, times.min(2 * packing.bin_count() as usize))
    });
    attempts
        .map(|width| Effort {
            bins: 48 + width,
            allowance: Allowance { moves, ..allowance(width) },
        })
        .find_map(|effort| search.exchange_freight(packing, terms, None, effort).ok())
}
