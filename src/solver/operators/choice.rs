//! Chooses the bins and the types that one search works on.

use ordered_float::OrderedFloat;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{Random, SearchMemory};
use crate::model::{Key, Shape, TypeIndex};
use crate::packing::{DOCK, Family, Handle, Opening, Packed, Packing, Vacancy};
use crate::solver::placement::Placement;
use crate::solver::value::{Purpose, Values};

/// No further bins are chosen once they hold this many items.
pub(super) const MOST_ITEMS: usize = 4_096;
/// With more types than this, a search gets only some.
const MOST_TYPES: usize = 64;
/// A search starts from so many of the bins that have just changed.
const LATEST: usize = 4;
/// From each bin, so many items' affinities are followed, each to so many bins.
const FOLLOWED: usize = 3;
/// The bins that are looked at to find those, where an item has affinities of several kinds.
const SCANNED: usize = 32;

/// The most waiting items in one search, beside those of its focus.
pub(in crate::solver) const MOST_WAITING: usize = 256;

/// What a search is about, if it is about anything.
#[derive(Clone, Copy, Default)]
pub(in crate::solver) struct Focus<'a> {
    pub incoming: Option<Placement>,
    /// The items that a joint step places. Wherever they are, it costs nothing to move them.
    pub fresh: &'a [Handle],
    /// Where to start. Of the items on the dock that must have a bin, it sees only these.
    pub bins: &'a [u64],
    pub waiting: &'a [Handle],
    /// Whether it sees no other waiting items.
    pub is_exclusive: bool,
    pub supply: Supply<'a>,
    /// So many more bins are taken for their room. Their own items stay, so they are quick to copy.
    pub receivers: usize,
}

/// The bins in use and the waiting items of one search.
#[derive(Default)]
pub(super) struct Places {
    pub bins: Vec<u64>,
    /// So many of the first bins have just changed, which is where new savings arise.
    pub changed: usize,
    /// Further bins, whose items stay.
    pub receivers: Vec<u64>,
    pub waiting: Vec<Packed>,
}

/// The new bins that a search may open.
#[derive(Clone, Copy, Default)]
pub(in crate::solver) enum Supply<'a> {
    #[default]
    Whole,
    /// The stock is dealt to so many searches, like cards.
    Dealt {
        turn: usize,
        of: usize,
    },
    Only(&'a [Opening]),
}

/// The bins and the waiting items that searches have, which run at the same time.
#[derive(Default)]
pub(super) struct Taken {
    bins: FxHashSet<u64>,
    waiting: FxHashSet<Handle>,
}

impl Supply<'_> {
    pub fn spare(self, packing: &Packing, index: TypeIndex) -> i64 {
        match self {
            Supply::Whole => packing.spare(index),
            Supply::Dealt { turn, of } => {
                (packing.spare(index) + ((usize::from(index) + turn) % of) as i64) / of as i64
            }
            Supply::Only(opened) => opened.iter().filter(|(_, own)| *own == index).count() as i64,
        }
    }
}

impl Taken {
    pub fn by(foci: &[Focus<'_>]) -> Taken {
        Taken {
            bins: foci.iter().flat_map(|own| own.bins).copied().collect(),
            waiting: foci.iter().flat_map(|own| own.waiting).copied().collect(),
        }
    }
}

impl Focus<'_> {
    pub fn on(incoming: Option<Placement>) -> Focus<'static> {
        Focus { incoming, ..Focus::default() }
    }
}

struct Chosen<'a> {
    packing: &'a Packing,
    bins: Vec<u64>,
    seen: &'a mut FxHashSet<u64>,
    items: usize,
    work: u64,
    /// Unless it is empty, the bins of other families are passed over.
    family: Family,
}

impl Chosen<'_> {
    fn has_fewer(&self, most: usize) -> bool {
        self.bins.len() < most && (self.bins.len() < 4 || self.items < MOST_ITEMS)
    }

    fn is_wanted(&self, bin: u64) -> bool {
        self.family.is_empty() || self.packing.family(bin) == self.family
    }

    fn add(&mut self, bins: impl IntoIterator<Item = u64>, most: usize) {
        for bin in bins {
            if !self.has_fewer(most) {
                break;
            }
            if self.packing.bin(bin).is_some()
                && !self.packing.is_closed(bin)
                && self.is_wanted(bin)
                && self.seen.insert(bin)
            {
                self.bins.push(bin);
                self.items += self.packing.items(bin).len();
            }
        }
    }

    /// Adds some bins that an item is related to. A bin with its stop is of no use on another day or for
    /// another hazard class, so those are passed over. But if its day has few bins, it may have to eject others.
    fn follow(&mut self, item: Packed, most: usize, random: &mut Random) {
        let packing = self.packing;
        let shape = packing.shape(item);
        let own = affinities(packing, &shape);
        let Some(affinity) = random.pick(&own) else { return };
        let most_room = if random.chance(0.5) { 2.0 } else { random.unit() * random.unit() };
        let has_few =
            || packing.listed(affinity, 2.0, 2 * FOLLOWED).nth(2 * FOLLOWED - 1).is_none();
        if own.len() == 1
            || shape.tags.is_empty()
            || shape.types.keys().contains(&affinity) && has_few()
        {
            let listed = packing.listed(affinity, most_room, FOLLOWED);
            return self.add(listed.map(|vacancy| vacancy.bin), most);
        }
        let shape = shape.without_size();
        let enough = most.min(self.bins.len() + FOLLOWED);
        for Vacancy { bin, bin_type, .. } in packing.listed(affinity, most_room, SCANNED) {
            if !self.has_fewer(enough) {
                break;
            }
            self.work += 30;
            if welcomes(packing, bin, bin_type, &shape) {
                self.add([bin], enough);
            }
        }
    }

    /// Adds bins of the family: some with any room, and then the roomiest.
    fn add_family(&mut self, most: usize, random: &mut Random) {
        let (packing, Some(&list)) = (self.packing, self.family.first()) else { return };
        let rooms = (0..most / 4).map(|_| (random.unit() * random.unit(), 2));
        for (most_room, each) in rooms.chain([(2.0, most)]) {
            self.add(packing.listed(list, most_room, each).map(|vacancy| vacancy.bin), most);
        }
    }
}

/// Whether a bin admits an item, in its own type or in one that suits its first item too.
fn welcomes(packing: &Packing, bin: u64, bin_type: TypeIndex, item: &Shape) -> bool {
    let fleet = &packing.fleet;
    let shared = || {
        let first = packing.shape(*packing.items(bin).first()?);
        fleet.find_key(*item.types.keys().iter().find(|key| first.types.include(**key))?)
    };
    let suited = Some(bin_type).filter(|own| fleet.hold(*own).suits(item));
    suited.or_else(shared).is_some_and(|index| packing.fill(bin).admits(fleet.hold(index), item))
}

pub(super) fn affinities(packing: &Packing, item: &Shape) -> SmallVec<[Key; 4]> {
    let mut affinities = SmallVec::new();
    item.affinities(&packing.fleet, |key| affinities.push(key));
    affinities
}

/// Chooses places that are not taken, and takes them. Also returns the work that the choice took.
///
/// The bins are those of the focus, bins that have just changed or are inefficient, bins that their items are
/// related to, and a fair sample. The sample is there because a large item may go into any bin whose small
/// ones can leave.
pub(super) fn places(
    values: &Values<'_>,
    focus @ Focus { incoming, bins, .. }: Focus<'_>,
    (whole, taken): (usize, &mut Taken),
    memory: &mut SearchMemory,
    random: &mut Random,
) -> (Places, u64) {
    let (packing, waiting) = (values.packing, waiting(values, focus, taken, random));
    let most = whole + focus.receivers;
    let is_large = packing.bin_count() > most as u64 || packing.item_count() > MOST_ITEMS as u64;
    bins.iter().for_each(|bin| _ = taken.bins.remove(bin));
    let (seen, family) = (&mut taken.bins, Family::new());
    let mut chosen = Chosen { packing, bins: Vec::new(), seen, items: 0, work: 0, family };
    chosen.add(incoming.map(|incoming| incoming.bin), most);
    if is_large && bins.is_empty() && waiting.is_empty() && packing.is_divided() {
        chosen.family = family_for_step(packing, incoming, memory, random).unwrap_or_default();
    }
    chosen.add(memory.take_changed(LATEST, |bin| chosen.is_wanted(bin)), most / 4);
    let changed = chosen.bins.len();
    chosen.add(bins.iter().copied(), most);
    let sample: Vec<u64> = packing.sample_after(memory.sampled).take(most).collect();
    if is_large {
        memory.sampled = sample.last().copied().unwrap_or(0);
        let seen = sample.iter().copied().chain(packing.roomiest().take(most / 2));
        memory.worst = least_efficient(values, seen.chain(memory.worst.iter().copied()), 2 * most);

        let (mut followed, tied) = (0, most - most / 4);
        for _ in 0..most / 4 {
            incoming.iter().for_each(|incoming| chosen.follow(incoming.item, most / 2, random));
            let bin = random.pick(&chosen.bins[..changed]);
            if let Some(item) = bin.and_then(|bin| random.pick(packing.items(bin))) {
                chosen.follow(item, most / 2, random);
            }
            if !waiting.is_empty() {
                // Those of the focus come first.
                let rank = random.unit() * random.unit() * random.unit() * waiting.len() as f32;
                chosen.follow(waiting[rank as usize], most / 2, random);
            }
        }
        for _ in 0..2 * most {
            while let Some(&bin) = chosen.bins.get(followed).filter(|_| chosen.has_fewer(tied)) {
                for _ in 0..FOLLOWED {
                    random
                        .pick(packing.items(bin))
                        .into_iter()
                        .for_each(|item| chosen.follow(item, tied, random));
                }
                followed += 1;
            }
            let inefficient = memory.inefficient(random);
            let changed = memory.take_changed(1, |bin| chosen.is_wanted(bin)).pop();
            chosen.add(changed.or(inefficient), tied);
        }
    }
    chosen.add_family(most, random);
    chosen.add(sample, most);
    let (mut bins, mut receivers) = (chosen.bins, Vec::new());
    if bins.len() > whole.max(changed) {
        let others = bins.split_off(changed);
        bins.extend(least_efficient(values, others.into_iter(), most));
        receivers = bins.split_off(whole.max(changed));
    }
    (Places { bins, changed, receivers, waiting }, chosen.work)
}

/// A step searches one family: that in which it has changed something or, as often, that of an inefficient bin.
/// An item that would open a bin goes first. `None` outside a step, and to make room, since any family may give
/// up a bin.
fn family_for_step(
    packing: &Packing,
    incoming: Option<Placement>,
    memory: &SearchMemory,
    random: &mut Random,
) -> Option<Family> {
    if incoming.is_some_and(|own| own.bin_type.is_none()) {
        return None;
    }
    let own = incoming.map(|own| packing.family_of(&packing.shape(own.item)));
    let own = own.or_else(|| Some(packing.family(*memory.changed.last()?)))?;
    let opens = incoming.is_some_and(|own| packing.bin(own.bin).is_none());
    let inefficient = memory.inefficient(random).filter(|_| !opens && random.chance(0.5));
    Some(inefficient.map_or(own, |bin| packing.family(bin)))
}

/// The waiting items for one search: those of the focus, and some that arrived one after another,
/// since those tend to belong together.
fn waiting(
    values: &Values<'_>,
    focus: Focus<'_>,
    taken: &mut Taken,
    random: &mut Random,
) -> Vec<Packed> {
    let (packing, all) = (values.packing, values.packing.items(DOCK));
    if all.is_empty() || matches!(values.purpose, Purpose::Arranging { .. }) {
        return Vec::new();
    }
    taken.waiting.extend(focus.waiting);
    let others = random
        .round(all.len())
        .take(if focus.is_exclusive { 0 } else { MOST_WAITING })
        .map(|at| all[at]);
    let others =
        others.filter(|item| packing.shape(*item).may_wait() && taken.waiting.insert(item.handle));
    focus.waiting.iter().map(|handle| packing.item(*handle)).chain(others).collect()
}

fn least_efficient(values: &Values<'_>, bins: impl Iterator<Item = u64>, most: usize) -> Vec<u64> {
    let (packing, mut valuation) = (values.packing, values.cached());
    let rank = |bin: u64| {
        let valuation = valuation(packing.bin(bin)?.bin_type);
        Some((
            OrderedFloat(values.efficiency(&valuation, packing.fill(bin).shares(&packing.fleet))),
            bin,
        ))
    };
    let mut ranking: Vec<_> = bins.filter_map(rank).collect();
    ranking.sort_unstable();
    ranking.dedup();
    ranking.into_iter().take(most).map(|(_, bin)| bin).collect()
}

/// The types of which a search may open bins: the best in the mix, some that its items may go in,
/// and some at random.
pub(super) fn types(
    values: &Values<'_>,
    Places { bins, waiting, .. }: &Places,
    Focus { incoming, supply, .. }: Focus<'_>,
    random: &mut Random,
) -> Vec<TypeIndex> {
    if let Supply::Only(opened) = supply {
        return opened.iter().map(|(_, index)| *index).collect();
    }
    let (packing, count) = (values.packing, values.packing.fleet.types.len());
    let in_stock = |index: &TypeIndex| supply.spare(packing, *index) > 0;
    let all = || (0..count as TypeIndex).filter(in_stock);
    if count <= MOST_TYPES {
        return all().collect();
    }
    if packing.fleet.runs > 0 {
        // Prefer the types that can leave at any time, and then the next runs.
        let mut types: Vec<TypeIndex> = all().collect();
        types.sort_by_key(|index| packing.fleet.spec(*index).leaves);
        let runs = types.partition_point(|index| packing.fleet.spec(*index).leaves.is_none());
        types.truncate(runs + MOST_TYPES);
        types.drain(runs.min(MOST_TYPES / 2)..runs);
        return types;
    }
    let mut types: Vec<TypeIndex> =
        values.mix.order.iter().copied().filter(in_stock).take(MOST_TYPES / 4).collect();
    types.extend(
        random.round(count).map(|at| at as TypeIndex).filter(in_stock).take(MOST_TYPES / 8),
    );
    for _ in 0..MOST_TYPES / 2 {
        let other = random.pick(bins).and_then(|bin| random.pick(packing.items(bin)));
        let other =
            if !waiting.is_empty() && random.chance(0.5) { random.pick(waiting) } else { other };
        let Some(item) = other.or(incoming.map(|incoming| incoming.item)) else { break };
        let listed = random.pick(packing.shape(item).types.keys());
        let index = listed
            .map_or(Some(random.below(count) as TypeIndex), |key| packing.fleet.find_key(key));
        types.extend(index.filter(in_stock));
    }
    types
}

#[cfg(test)]
mod tests {
    use crate::bound::Mix;
    use crate::solver::operators::{Effort, Focus, Search};
    use crate::solver::testing::*;

    #[test]
    fn receivers_take_the_items_of_the_emptiest_bin_and_keep_their_own() {
        let mut loads = [&[45, 45][..]; 7];
        loads[3] = &[10; 6];
        let (packing, mix) = (packing(&loads), Mix::default());
        let values = values(&packing, &mix);
        let search = |receivers| {
            let (focus, effort) =
                (Focus { receivers, ..Focus::default() }, Effort { bins: 1, ..EFFORT });
            Search::default().ruin_and_recreate(&values, focus, terms(&values, 9), effort)
        };
        assert!(search(0).is_err());
        let saving = search(6).unwrap();
        assert_eq!((saving.relocations.len(), loads_after(&packing, &saving)), (6, vec![100; 6]));
    }
}
