//! Evens the loads of the bins in use, or gathers their waste, at no more cost.

use crate::bound::Mix;
use crate::packing::Draft;
use crate::solver::operators::{Effort, Focus, Goal, Search, Supply, Terms};
use crate::solver::plan::Limits;
use crate::solver::value::{Outlook, Purpose, Values};
use crate::tuning::TUNING;

/// The work of one search, for each item in its bins.
const WORK_PER_ITEM: f32 = 50_000.0;
const MOST_WORK: f32 = 2e7;
/// How often it goes round the pool.
const SWEEPS: f32 = 4.0;

/// In the end, no more than `most_moves` items are away from where the draft began.
pub(super) fn arrange(draft: &mut Draft, is_even: bool, most_moves: Option<usize>) {
    let (mix, mut search) = (Mix::default(), Search::default());
    let bins = TUNING.step_bins.min(draft.packing().bin_count() as f32);
    let work = (WORK_PER_ITEM * bins * draft.packing().crowd()).min(MOST_WORK) as u64;
    let effort = Effort { bins: bins as usize, work, temperature: TUNING.step_temperature };
    for _ in 0..(SWEEPS * draft.packing().bin_count() as f32 / bins) as usize {
        let values = Values::new(draft.packing(), &mix, None, Outlook::FINAL);
        let values = Values { purpose: Purpose::Arranging { is_even }, ..values };
        let limits =
            Limits::outside_budget(most_moves.map(|most| most.saturating_sub(draft.moves())));
        let terms = Terms::priced(&values, TUNING.rebalance_price, limits, Goal::Value);
        let focus = Focus { supply: Supply::Only(&[]), ..Focus::default() };
        if let Ok(saving) = search.ruin_and_recreate(&values, focus, terms, effort) {
            draft.relocate(&saving.relocations);
        }
    }
}
