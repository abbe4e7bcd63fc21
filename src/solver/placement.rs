//! Where an item goes if nothing moves: into the bin whose value rises least, which is Best Fit where
//! only one size counts. The type of a new bin follows the LP's mix.

use ordered_float::OrderedFloat;

use super::value::Values;
use crate::model::{Shape, Shares, TypeIndex};
use crate::packing::{Opening, Packed, Packing, Shortlist};
use crate::tuning::TUNING;

/// The most bins tried along an axis, and the most types tried in the order of the mix.
const TRIED: usize = 16;

/// The bin that is chosen for an item. Unless the item `stays`, a search may put it elsewhere for
/// free.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    pub item: Packed,
    pub bin: u64,
    /// `None` if the item has no place, and the bin is only a number.
    pub bin_type: Option<TypeIndex>,
    pub stays: bool,
}

impl Placement {
    pub fn of(values: &Values<'_>, item: Packed) -> Placement {
        let packing = values.packing;
        if let Some(bin) = best_bin(values, item, |_| true) {
            let better = elsewhere(values, bin, item);
            return better.unwrap_or_else(|| Placement::in_use(packing, item, bin));
        }
        let shape = packing.shape(item);
        let bin_type = best_type(values, &shape);
        match bin_type.is_none().then(|| packing.any_vacancy(&shape)).flatten() {
            Some(bin) => Placement::in_use(packing, item, bin),
            None => Placement::in_new(packing, item, bin_type),
        }
    }

    pub fn in_use(packing: &Packing, item: Packed, bin: u64) -> Placement {
        Placement { item, bin, bin_type: packing.type_of(bin, &[]), stays: false }
    }

    pub fn in_new(packing: &Packing, item: Packed, bin_type: Option<TypeIndex>) -> Placement {
        Placement { item, bin: packing.last_bin() + 1, bin_type, stays: false }
    }

    /// The new bin that the item opens by its own choice.
    pub fn opening(&self, packing: &Packing) -> Option<Opening> {
        Some((self.bin, self.bin_type?)).filter(|_| !self.stays && self.bin > packing.last_bin())
    }
}

/// The best bin for an item, among the bins in use that the caller wants.
pub(super) fn best_bin(
    values: &Values<'_>,
    item: Packed,
    is_wanted: impl Fn(u64) -> bool,
) -> Option<u64> {
    let packing = values.packing;
    let shape = packing.shape(item);
    if let Some(axis) = packing.uniform_axis().filter(|_| !shape.is_constrained()) {
        let fitting =
            axis.rooms().fitting(axis.fit.load(axis.along(item).size).span).map(|(_, bin)| bin);
        let found =
            fitting.filter(|bin| is_wanted(*bin)).take(TRIED).find(|bin| packing.takes(*bin, item));
        if found.is_some() || packing.is_plain() {
            return found;
        }
    }
    shortlist(values, &shape, 1, is_wanted).first().map(|(_, bin)| *bin)
}

/// Up to `most` of the wanted bins in use, each with the rise in its value. A plain pool has none.
pub(super) fn shortlist(
    values: &Values<'_>,
    item: &Shape,
    most: usize,
    is_wanted: impl Fn(u64) -> bool,
) -> Shortlist {
    let packing = values.packing;
    let values = Values {
        curvature: values.curvature + TUNING.tightness * (1.0 - 2.0 * values.scarcity),
        stranding: values.stranding + TUNING.tightness,
        ..*values
    };
    let (size, mut valuation) = (item.shares(&packing.fleet), values.cached());
    packing.best_vacancies(
        item,
        most,
        |vacancy| {
            let valuation = valuation(vacancy.bin_type);
            let load = valuation.capacity - vacancy.room;
            valuation.value(load + size) - valuation.value(load)
        },
        |bin| is_wanted(bin).then(|| values.surcharge(&packing.fill(bin), item)),
    )
}

/// The type that costs least for what a new bin of it is expected to hold.
pub(super) fn best_type(values: &Values<'_>, item: &Shape) -> Option<TypeIndex> {
    let size = item.shares(&values.packing.fleet);
    let types = types_in_stock(values, item);
    if types.len() < 2 {
        return types.first().copied();
    }
    let shortfalls = shortfalls(values);
    let least = types.iter().filter_map(|index| price_in(values, *index, size)).reduce(f32::min);
    let rate = |index: &TypeIndex| {
        let valuation = values.of(*index);
        // The room is filled as the mix says if that wants such a bin for such an item, and otherwise
        // with the pool's usual proportions.
        let is_meant = price_in(values, *index, size) <= least.map(|least| least * TUNING.reserve);
        let shortfall =
            values.group(*index).filter(|_| is_meant).map_or(0.0, |group| shortfalls[group]);
        let holds = valuation.usual
            + (valuation.charge - valuation.usual) * (2.0 * shortfall).clamp(0.0, 1.0);
        let room = (holds * (1.0 - valuation.fullness(size))).min(values.expected);
        // Of equal charges, the one that is mostly rent is the cheaper.
        let charge = 0.9 * valuation.charge + 0.1 * valuation.cost;
        let rate = charge / (values.weights.dot(size) + room).max(1e-20);
        // Rates that differ only by rounding are equal.
        (rate.to_bits() >> 13, OrderedFloat(-shortfall), OrderedFloat(-valuation.capacity.sum()))
    };
    types.into_iter().min_by_key(rate)
}

pub(super) fn types_in_stock(values: &Values<'_>, item: &Shape) -> Vec<TypeIndex> {
    let packing = values.packing;
    let in_stock = |index: TypeIndex| packing.spare(index) > 0;
    let mut types: Vec<TypeIndex> = packing.types_for(item, in_stock).collect();
    if types.len() > TRIED {
        let best = values.mix.order.iter().copied().filter(|index| in_stock(*index));
        types.extend(best.filter(|index| packing.fleet.hold(*index).suits(item)).take(TRIED));
    }
    types
}

/// What the mix charges for a size in a type.
fn price_in(values: &Values<'_>, bin_type: TypeIndex, size: Shares) -> Option<f32> {
    Some(values.mix.prices[values.group(bin_type)?].dot(size))
}

/// For each group of types, the bins that the mix wants of it, with one more in all, less those in use.
fn shortfalls(values: &Values<'_>) -> Vec<f32> {
    let Values { packing, mix, bins, .. } = values;
    let scale = (bins + 1.0) / mix.bins.iter().sum::<f32>().max(1e-30);
    let mut shortfalls: Vec<f32> = mix.bins.iter().map(|bins| bins * scale).collect();
    for (group, index) in mix.groups.iter().zip(0..) {
        shortfalls[usize::from(*group)] -= packing.in_use(index) as f32;
    }
    shortfalls
}

/// A better place for an item than this bin, if other items are expected to need the bin's room. It
/// is a bin of a type that suits the item better: one in use, or a new one that the mix wants.
pub(super) fn elsewhere(values: &Values<'_>, bin: u64, item: Packed) -> Option<Placement> {
    let Values { packing, mix, .. } = values;
    if mix.prices.len() < 2 {
        return None;
    }
    let (own, shape) = (packing.type_of(bin, &[])?, packing.shape(item));
    let size = shape.shares(&packing.fleet);
    let (price, group) = price_in(values, own, size).zip(values.group(own))?;
    let is_lower = |price_there: f32| price_there * TUNING.reserve < price;
    // The bins of this group that the expected arrivals would fill.
    let demand = mix.bins[group] * (values.expected / values.bins.max(1.0)).min(1.0);
    if demand < 0.5 || !mix.prices.iter().any(|prices| is_lower(prices.dot(size))) {
        return None;
    }
    let is_better = |index: &TypeIndex| price_in(values, *index, size).is_some_and(is_lower);
    let found = best_bin(values, item, |bin| packing.type_of(bin, &[]).filter(is_better).is_some());
    found.map(|bin| Placement::in_use(packing, item, bin)).or_else(|| {
        let bin_type = best_type(values, &shape).filter(is_better)?;
        let is_wanted = shortfalls(values)[values.group(bin_type)?] > 1.0;
        is_wanted.then_some(Placement::in_new(packing, item, Some(bin_type)))
    })
}
