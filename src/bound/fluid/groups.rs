//! Bin types that share a tariff. With thousands of types, that keeps the work for one item bounded.

use ordered_float::OrderedFloat;

use crate::model::limits::DIMENSIONS;
use crate::model::{Fleet, Shape, TypeIndex, Vector};

/// So that a set of groups fits in one machine word.
pub(super) const MOST_GROUPS: usize = Members::BITS as usize;
pub(super) type Members = u128;

#[derive(Clone, Default)]
pub(super) struct Groups {
    /// By type.
    pub of_type: Vec<u8>,
    /// For each group, the most that any of its types holds in each dimension.
    reach: Vec<Vector>,
}

impl Groups {
    /// Each type alone if they are few. Otherwise the group whose types differ most is split in two,
    /// again and again.
    pub fn of(fleet: &Fleet) -> Groups {
        if fleet.types.len() <= MOST_GROUPS {
            return Groups::given(fleet, (0..fleet.types.len() as u8).collect());
        }
        let traits: Vec<Traits> = fleet.specs().map(|(index, _)| traits(fleet, index)).collect();
        let mut groups = vec![Group::of((0..traits.len()).collect(), &traits)];
        while groups.len() < MOST_GROUPS {
            groups.sort_by_key(|group| OrderedFloat(group.spread));
            let Some(Group { types, at, middle, .. }) = groups.pop_if(|group| group.spread > 1e-4)
            else {
                break;
            };
            let (low, high) = types.into_iter().partition(|index| traits[*index][at] <= middle);
            groups.extend([low, high].map(|types| Group::of(types, &traits)));
        }
        let mut of_type = vec![0; traits.len()];
        for (group, number) in groups.iter().zip(0..) {
            group.types.iter().for_each(|index| of_type[*index] = number);
        }
        Groups::given(fleet, of_type)
    }

    pub fn given(fleet: &Fleet, of_type: Vec<u8>) -> Groups {
        let count = of_type.iter().max().map_or(0, |last| usize::from(*last) + 1);
        let mut reach = vec![Vector::default(); count];
        for (group, spec) in of_type.iter().zip(&*fleet.types) {
            let reach = &mut reach[usize::from(*group)];
            *reach = reach.zip(spec.spans, Ord::max);
        }
        Groups { of_type, reach }
    }

    pub fn len(&self) -> usize {
        self.reach.len()
    }

    /// The groups that an item might go in.
    pub fn open_to(&self, fleet: &Fleet, item: &Shape) -> Members {
        let listed = item
            .types
            .keys()
            .iter()
            .filter_map(|key| self.of_type.get(usize::from(fleet.find_key(*key)?)));
        let allowed = if item.types.are_any() {
            Members::MAX
        } else {
            listed.fold(0, |set, group| set | 1 << group)
        };
        let reaches = |group: &usize| item.spans.is_within(&self.reach[*group]);
        each(allowed)
            .take_while(|group| *group < self.len())
            .filter(reaches)
            .fold(0, |set, group| set | 1 << group)
    }
}

pub(super) fn each(mut members: Members) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (members != 0).then(|| members.trailing_zeros() as usize);
        members &= members.wrapping_sub(1);
        lowest
    })
}

/// What makes types differ: their capacities, and their cost for each unit of those.
type Traits = [f32; DIMENSIONS + 1];

fn traits(fleet: &Fleet, index: TypeIndex) -> Traits {
    let capacity = fleet.capacity(index);
    let rate = (fleet.spec(index).cost as f64 * 1e-9) as f32 / capacity.sum().max(1e-6);
    std::array::from_fn(|at| capacity.0.get(at).copied().unwrap_or(rate))
}

struct Group {
    types: Vec<usize>,
    /// The trait in which they differ most, by what share, and the middle of its range.
    at: usize,
    spread: f32,
    middle: f32,
}

impl Group {
    fn of(types: Vec<usize>, traits: &[Traits]) -> Group {
        let range = |at: usize| {
            let values = || types.iter().map(|index| traits[*index][at]);
            let (least, most) = (values().fold(f32::MAX, f32::min), values().fold(0.0, f32::max));
            (
                OrderedFloat((most - least) / most.max(f32::MIN_POSITIVE)),
                at,
                OrderedFloat((least + most) / 2.0),
            )
        };
        let (spread, at, middle) = (0..=DIMENSIONS).map(range).max().unwrap_or_default();
        Group { types, at, spread: spread.0, middle: middle.0 }
    }
}
