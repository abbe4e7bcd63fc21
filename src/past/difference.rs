//! How two runs or packings differ. The numbers of their bins do not count.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::floor::hash;
use super::trace::Trace;
use crate::model::{Item, ItemId, Size};

/// What differs between two runs or packings.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Difference {
    /// Whether nothing does.
    pub same: bool,
    /// If both have steps from one start: the first after which they differ, or which only one has.
    pub step: Option<u64>,
    /// How the first one ends.
    pub first: Figures,
    /// How the second one ends.
    pub second: Figures,
    /// The items that travel with others, of those that both have.
    pub regrouped: Vec<ItemId>,
    /// Those that travel with the same, but in another type of bin or at another time. So do those
    /// that have other sizes, attributes, pins or seals.
    pub changed: Vec<ItemId>,
    /// Those that only the first one has.
    pub removed: Vec<ItemId>,
    /// Those that only the second one has.
    pub added: Vec<ItemId>,
}

/// How one of two runs or packings ends.
#[skip_serializing_none]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Figures {
    /// Its last step.
    pub seq: u64,
    /// How many bins have been dispatched.
    pub shipped: u64,
    /// With bin types: what those cost, with the penalties.
    pub bill: Option<Size>,
    /// How many items are still in the pool.
    pub unshipped: u64,
    /// The bins that they use.
    pub bins: u64,
    /// With bin types: what those cost.
    pub cost: Option<Size>,
}

/// For each id, and how many items had it before: the load that it is in, and a hash of all else about it.
type Trips<'a> = BTreeMap<(&'a ItemId, usize), (usize, u64)>;

impl Difference {
    /// What has left counts only if both have their steps from the same start. Otherwise it compares the
    /// packings at their ends.
    pub fn between(first: &Trace, second: &Trace) -> Difference {
        let has_steps =
            first.start == second.start && (first.start == 0 || first.seq() > first.start);
        let step = has_steps.then(|| parting(first, second)).flatten();
        let [ours, theirs] = [first, second].map(|own| trips(own, has_steps));
        let only = |one: &Trips<'_>, other: &Trips<'_>| {
            Vec::from_iter(
                one.keys().filter(|key| !other.contains_key(*key)).map(|(id, _)| (*id).clone()),
            )
        };
        let (removed, added) = (only(&ours, &theirs), only(&theirs, &ours));

        let both = || ours.iter().filter_map(|(key, own)| Some((key.0, *own, *theirs.get(key)?)));
        let loads = |one: usize, other: usize| {
            [(Some(one), Some(other)), (Some(one), None), (None, Some(other))]
        };
        let mut sizes = HashMap::<_, u64>::new();
        both()
            .flat_map(|(_, one, other)| loads(one.0, other.0))
            .for_each(|key| *sizes.entry(key).or_default() += 1);
        let (mut regrouped, mut changed) = (Vec::new(), Vec::new());
        for (id, one, other) in both() {
            let [shared, before, after] = loads(one.0, other.0).map(|key| sizes[&key]);
            if shared < before.max(after) {
                regrouped.push(id.clone());
            } else if one.1 != other.1 {
                changed.push(id.clone());
            }
        }

        let [first, second] = [first, second].map(|own| figures(own, has_steps));
        let same = step.is_none()
            && [&regrouped, &changed, &removed, &added].iter().all(|ids| ids.is_empty())
            && Figures { seq: second.seq, ..first } == second;
        Difference { same, step, first, second, regrouped, changed, removed, added }
    }
}

/// Bins with other numbers are dispatched in another order, so a row of dispatches counts as one step.
fn parting(first: &Trace, second: &Trace) -> Option<u64> {
    let mut parted = None;
    for (at, ((ours, dispatches), (theirs, also))) in
        first.marks.iter().zip(&second.marks).enumerate()
    {
        if *dispatches && *also {
            parted = parted.or(Some(at)).filter(|_| ours != theirs);
        } else if parted.is_some() || ours != theirs {
            parted = parted.or(Some(at));
            break;
        }
    }
    let [ours, theirs] = [first, second].map(|own| own.marks.len());
    parted.or((ours != theirs).then_some(ours.min(theirs))).map(|at| first.start + at as u64 + 1)
}

fn trips(trace: &Trace, has_steps: bool) -> Trips<'_> {
    let (mut trips, mut earlier) = (Trips::new(), HashMap::<&ItemId, usize>::new());
    let shipments = trace.shipments.iter().filter(|_| has_steps);
    let shipped = shipments
        .map(|own| Vec::from_iter(own.items.iter().map(|id| (id, hash((&own.bin_type, &own.at))))));
    let live = |item: &Item| {
        let bin = trace.floor.bins.get(&item.bin).map(|own| (&own.bin_type, own.is_sealed));
        hash((item.all_sizes(), &item.attributes, item.pinned, bin))
    };
    let bins =
        trace.floor.bins.values().map(|own| {
            Vec::from_iter(own.items.iter().map(|id| (id, live(&trace.floor.items[id]))))
        });
    let waiting = trace
        .floor
        .items
        .values()
        .filter(|item| item.bin == 0)
        .map(|item| vec![(&item.id, live(item))]);
    for (load, items) in shipped.chain(bins).chain(waiting).enumerate() {
        for (id, rest) in items {
            let earlier = earlier.entry(id).or_default();
            trips.insert((id, *earlier), (load, rest));
            *earlier += 1;
        }
    }
    trips
}

fn figures(trace: &Trace, has_steps: bool) -> Figures {
    let summary = trace.summary();
    let total = Some(&summary.total).filter(|_| has_steps);
    let (shipped, bill) = (total.map_or(0, |own| own.bins), total.and_then(|own| own.bill()));
    Figures {
        seq: trace.seq(),
        shipped,
        bill,
        unshipped: summary.unshipped,
        bins: summary.bins,
        cost: summary.cost,
    }
}
