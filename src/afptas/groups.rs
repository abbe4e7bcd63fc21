//! The rounding function R: the large items, ranked into groups.

use std::collections::BTreeSet;

use rkyv::{Archive, Deserialize, Serialize};

use crate::model::{Fit, Scheme, Ticks};
use crate::packing::{Handle, SavedState};

/// A group's identity, and its row in the LP. Two groups may have the same size, and a group's
/// size falls over time, so a size cannot name one. A row is reused once its group is gone.
pub(crate) type Row = u32;

/// Stands for R⁰ and its parts, whose items the LP leaves out and which get a bin each.
pub(crate) const SOLO: Row = Row::MAX;

/// Property (D) needs a total order: size, then arrival. Nothing departs under this policy, so
/// handles are in order of arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Archive, Serialize, Deserialize)]
#[rkyv(derive(PartialEq, Eq, PartialOrd, Ord))]
pub(crate) struct Ranked {
    pub size: Ticks,
    pub handle: Handle,
}

#[derive(Clone, Debug, Archive, Serialize, Deserialize)]
pub(crate) struct Group {
    pub row: Row,
    /// The last is the paper's λ.
    pub items: BTreeSet<Ranked>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub(crate) enum Phase {
    StartUp,
    Insertion,
    Creation,
    /// Groups `last` and `last` − 2 drain into the ones before them.
    Union {
        last: u32,
    },
}

/// What a large arrival did to the groups.
pub(crate) struct Regrouping {
    pub operation: Operation,
    /// The items that changed group, the arrival among them. An item's last entry counts.
    pub changes: Vec<(Handle, Row)>,
    pub instance: RoundedInstance,
    /// The groups that have just emptied for good.
    pub retired: Vec<Row>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Operation {
    /// The groups were formed anew, for Algorithm 6.
    Offline,
    Insertion,
    /// Each of these groups took one item out of R⁰.
    Creation([Row; 2]),
    /// A slot of `shrunk` is to become one of `grown`, and `rehoused` needs one in a new bin.
    Union {
        shrunk: Row,
        grown: Row,
        rehoused: Row,
    },
}

/// The rounded instance.
#[derive(Clone, Debug, Default, Archive, Serialize, Deserialize)]
pub(crate) struct RoundedInstance {
    /// By row: the size that its items round up to, and how many they are.
    pub rows: Vec<(Ticks, u64)>,
    /// |R⁰|.
    pub solo: u64,
    /// K.
    pub unit: u64,
}

#[derive(Clone, Debug, Archive, Serialize, Deserialize)]
pub(crate) struct Groups {
    /// By falling size, from R⁰ on.
    pub groups: Vec<Group>,
    pub phase: Phase,
    /// K: the size of the smaller groups, and the length of a phase.
    pub unit: u64,
    /// The arrivals so far in this phase.
    pub steps: u64,
}

impl Groups {
    /// Starts up with the large items that are there, which are in no group until the next comes.
    pub fn new(fit: Fit, scheme: Scheme, saved: &SavedState) -> Groups {
        let ranked = saved.sizes().zip(0..).map(|(size, handle)| Ranked { size, handle });
        let items = ranked.filter(|item| scheme.is_large(fit, item.size)).collect();
        Groups {
            groups: vec![Group { row: SOLO - 1, items }],
            phase: Phase::StartUp,
            unit: 0,
            steps: 0,
        }
    }
}
