//! The rounding function R: the large items, ranked into groups.

use std::collections::BTreeSet;

use rkyv::{Archive, Deserialize, Serialize};

use crate::model::Ticks;

/// A group's identity, and its row in the LP. Two groups may have the same size, and a group's
/// size falls over time, so a size cannot name one. A row is reused once its group is gone.
pub(crate) type Row = u32;

/// Stands for R⁰ and its parts, whose items the LP leaves out and which get a bin each.
pub(crate) const SOLO: Row = Row::MAX;

/// A member of a group: a large item, the ghost of one that has left, or a dummy. Property (D)
/// needs a total order, so members of one size have different numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Archive, Serialize, Deserialize)]
#[rkyv(derive(PartialEq, Eq, PartialOrd, Ord))]
pub(crate) struct Ranked {
    pub size: Ticks,
    pub number: u64,
}

#[derive(Clone, Debug, Archive, Serialize, Deserialize)]
pub(crate) struct Group {
    pub row: Row,
    /// The last is the paper's λ.
    pub items: BTreeSet<Ranked>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub(crate) enum Phase {
    Insertion,
    Creation,
    /// Groups `last` and `last` − 2 drain into the ones before them.
    Union {
        last: u32,
    },
}

/// What a step means for the paper's structure.
pub(crate) enum Update<T> {
    /// There is none: the pool is starting up, or has the other policy.
    StartUp,
    Unchanged,
    Changed(Box<T>),
}

impl<T> Update<T> {
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Update<U> {
        match self {
            Update::StartUp => Update::StartUp,
            Update::Unchanged => Update::Unchanged,
            Update::Changed(what) => Update::Changed(Box::new(change(*what))),
        }
    }
}

/// What a large arrival or a rebuild did to the groups.
pub(crate) struct Regrouping {
    pub operation: Operation,
    /// The members that changed group, the arrival among them. A member's last entry counts.
    /// After a rebuild it has every live item's, by rising size.
    pub changes: Vec<(Ranked, Row)>,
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
    /// No member has a higher number.
    pub last_number: u64,
}
