//! Packs a whole pool anew. A large one is cut into sets of bins that belong together, and those are
//! packed side by side.

use super::schedule::Task;
use crate::model::{Key, Moment};
use crate::packing::{Draft, Packing};
use crate::solver::operators::Search;
use crate::tuning::TUNING;

/// The time for a set grows with its items times its bins, so it has no more than about this product.
const SET_SIZE: f32 = 1e7;

/// The pool with each set packed anew, where that is cheaper.
pub(super) fn rebuild(task: Task<'_>, search: &mut Search) -> Draft {
    let (packing, mut draft) = (task.packing, Draft::of(task.packing));
    let mut bins = Vec::from_iter(packing.sample_after(0));
    let count =
        bins.len().div_ceil((SET_SIZE / packing.crowd().max(1.0)).sqrt() as usize + 1).max(1);
    if count > 1 {
        bins.sort_by_cached_key(|bin| kinship(packing, *bin));
    }
    let set = |at: usize| &bins[bins.len() * at / count..bins.len() * (at + 1) / count];
    let values = task.values(packing);
    let terms = task.terms(&values, TUNING.rebalance_price, usize::MAX);
    search.rebuild(&values, &Vec::from_iter((0..count).map(set)), terms).carry_out(&mut draft);
    draft
}

/// Bins that could exchange items are near one another in this order.
fn kinship(packing: &Packing, bin: u64) -> (Option<Moment>, Vec<Option<Key>>) {
    let shapes = || packing.items(bin).iter().map(|item| packing.shape(*item));
    let value = |rule: u8| {
        shapes().find_map(|own| own.tags.iter().find(|tag| tag.rule == rule).map(|tag| tag.key))
    };
    let rules = (0..).zip(packing.fleet.rules.iter()).filter(|(_, rule)| rule.gathers());
    let deadline = shapes().filter_map(|own| own.deadline(&packing.fleet)).min();
    (deadline, rules.map(|(at, _)| value(at)).collect())
}
