//! Jansen and Klein's dynamic rounding: large items ranked into groups, which each arrival shifts
//! along by one, in the phases of Algorithms 7 and 8.

use std::collections::BTreeSet;

use rkyv::{Archive, Deserialize, Serialize};

use crate::model::{Fit, Scheme, Ticks};
use crate::stages::{Slot, Snapshot};

/// A group's identity, and its row in the LP. Two groups may have the same size, and a group's
/// size falls over time, so a size cannot name one. A row is reused once its group is gone.
pub(crate) type Row = u32;

/// Stands for R⁰ and its parts, whose items the LP leaves out and which get a bin each.
pub(crate) const SOLO: Row = Row::MAX;

/// Property (D) needs a total order: size, then arrival. Nothing departs under this policy, so
/// slots are in order of arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Archive, Serialize, Deserialize)]
#[rkyv(derive(PartialEq, Eq, PartialOrd, Ord))]
pub(in crate::stages) struct Ranked {
    pub size: Ticks,
    pub slot: Slot,
}

#[derive(Clone, Debug, Archive, Serialize, Deserialize)]
pub(in crate::stages) struct Group {
    pub row: Row,
    /// The last is the paper's λ.
    pub items: BTreeSet<Ranked>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub(in crate::stages) enum Phase {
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
    pub changes: Vec<(Slot, Row)>,
    pub shape: Shape,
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
pub(crate) struct Shape {
    /// By row: the size that its items round up to, and how many they are.
    pub rows: Vec<(Ticks, u64)>,
    /// |R⁰|.
    pub solo: u64,
    /// K.
    pub unit: u64,
}

#[derive(Clone, Debug, Archive, Serialize, Deserialize)]
pub(in crate::stages) struct Groups {
    /// By falling size, from R⁰ on.
    pub groups: Vec<Group>,
    pub phase: Phase,
    /// K: the size of the smaller groups, and the length of a phase.
    pub unit: u64,
    /// The arrivals so far in this phase.
    steps: u64,
}

impl Groups {
    /// Starts up with the large items that are there, which are in no group until the next comes.
    pub fn new(fit: Fit, scheme: Scheme, snapshot: &Snapshot) -> Groups {
        let ranked = snapshot.sizes().zip(0..).map(|(size, slot)| Ranked { size, slot });
        let items = ranked.filter(|item| scheme.is_large(fit, item.size)).collect();
        Groups {
            groups: vec![Group { row: SOLO - 1, items }],
            phase: Phase::StartUp,
            unit: 0,
            steps: 0,
        }
    }

    /// Takes O(m log n), amortised over a phase, once the start-up is over.
    pub fn arrive(&mut self, fit: Fit, scheme: Scheme, item: Ranked) -> Regrouping {
        let mut changes = Vec::new();
        if self.phase != Phase::StartUp {
            self.insert(item, &mut changes);
        }
        let operation = match self.phase {
            Phase::StartUp => self.regroup(scheme, item, &mut changes),
            Phase::Insertion => Operation::Insertion,
            Phase::Creation => {
                Operation::Creation([2, 4].map(|source| self.promote(source, &mut changes)))
            }
            Phase::Union { last } => {
                let last = last as usize;
                let [grown, rehoused] =
                    [last, last - 2].map(|source| self.promote(source, &mut changes));
                Operation::Union { shrunk: self.groups[last - 2].row, grown, rehoused }
            }
        };
        let shape = self.shape(scheme);
        Regrouping { operation, changes, shape, retired: self.advance(fit, scheme) }
    }

    /// Step 1 of Algorithm 6: m + 1 groups of K items, but for the last, which may have fewer.
    fn regroup(
        &mut self,
        scheme: Scheme,
        item: Ranked,
        changes: &mut Vec<(Slot, Row)>,
    ) -> Operation {
        let old = self
            .groups
            .iter()
            .flat_map(|group| group.items.iter().rev().map(|item| (*item, Some(group.row))));
        let mut ranking: Vec<(Ranked, Option<Row>)> = old.collect();
        ranking.insert(ranking.partition_point(|(other, _)| *other > item), (item, None));
        self.unit = (ranking.len() as u64).div_ceil(u64::from(scheme.groups) + 1);

        let rows = [SOLO].into_iter().chain(0..);
        let groups = ranking.chunks(self.unit as usize).zip(rows).map(|(members, row)| {
            let newcomers = members.iter().filter(|(_, old)| *old != Some(row));
            changes.extend(newcomers.map(|(item, _)| (item.slot, row)));
            Group { row, items: members.iter().rev().map(|(item, _)| *item).collect() }
        });
        self.groups = groups.collect();
        Operation::Offline
    }

    /// Insertion, and modified insertion: R^1.5 and R^2.5 are simply groups in the line. The item
    /// joins the last group whose λ is above it, and from there each λ moves up one group.
    fn insert(&mut self, item: Ranked, changes: &mut Vec<(Slot, Row)>) {
        let mut carried = item;
        for group in self.groups[1..].iter_mut().rev() {
            if group.items.last().is_some_and(|largest| *largest > carried) {
                changes.push((carried.slot, group.row));
                group.items.insert(carried);
                carried = group.items.pop_last().unwrap_or(carried);
            }
        }
        changes.push((carried.slot, SOLO));
        self.groups[0].items.insert(carried);
    }

    /// Moves a group's λ into the group before it, and returns that group's row.
    fn promote(&mut self, source: usize, changes: &mut Vec<(Slot, Row)>) -> Row {
        let largest =
            self.groups[source].items.pop_last().expect("a phase is as long as its groups");
        let target = &mut self.groups[source - 1];
        target.items.insert(largest);
        changes.push((largest.slot, target.row));
        target.row
    }

    fn shape(&self, scheme: Scheme) -> Shape {
        let mut shape =
            Shape { rows: vec![(0, 0); scheme.groups as usize + 2], solo: 0, unit: self.unit };
        for Group { row, items } in &self.groups {
            match shape.rows.get_mut(*row as usize) {
                Some(row) => {
                    *row = (items.last().map_or(0, |largest| largest.size), items.len() as u64)
                }
                None => shape.solo += items.len() as u64,
            }
        }
        shape
    }

    /// Goes on to the next phase if this one is over. Returns the rows that it frees.
    fn advance(&mut self, fit: Fit, scheme: Scheme) -> Vec<Row> {
        self.steps += 1;
        let over = if self.phase == Phase::StartUp {
            self.has_started(fit, scheme)
        } else {
            self.steps == self.unit
        };
        if !over {
            return Vec::new();
        }
        let emptied = self.groups.extract_if(.., |group| group.items.is_empty());
        let retired = emptied.map(|group| group.row).filter(|row| *row != SOLO).collect();
        let last_small =
            self.groups.iter().rposition(|group| group.items.len() as u64 == self.unit);
        self.steps = 0;
        self.phase = match (self.phase, last_small) {
            (Phase::StartUp, _) => Phase::Insertion,
            (_, None) => {
                self.unit *= 2;
                Phase::Insertion
            }
            (Phase::Creation, Some(last)) => Phase::Union { last: last as u32 },
            (_, Some(_)) => {
                self.split_solo();
                Phase::Creation
            }
        };
        retired
    }

    /// Algorithm 8 starts up until there is enough volume for Algorithm 5's premises, and the
    /// groups are all of one size.
    fn has_started(&self, fit: Fit, scheme: Scheme) -> bool {
        let items = || self.groups.iter().flat_map(|group| &group.items);
        let volume = || {
            items().map(|item| fit.load(item.size).span as f64).sum::<f64>() / fit.full.span as f64
        };
        let m = u64::from(scheme.groups);
        let count: usize = self.groups.iter().map(|group| group.items.len()).sum();
        count as u64 == self.unit * (m + 1)
            && volume() > (m + 2) as f64 * (1.0 / scheme.delta() + 6.0)
    }

    /// R⁰ becomes R^1.5 and R^2.5, behind an empty R⁰, R¹ and R².
    fn split_solo(&mut self) {
        let mut lower = std::mem::take(&mut self.groups[0].items);
        let middle = *lower.iter().nth(self.unit as usize).expect("R⁰ has 2K items");
        let upper = lower.split_off(&middle);
        let free: Vec<Row> =
            (0..).filter(|row| self.groups.iter().all(|group| group.row != *row)).take(2).collect();
        let parts =
            [(free[0], BTreeSet::new()), (SOLO, upper), (free[1], BTreeSet::new()), (SOLO, lower)];
        self.groups.splice(1..1, parts.map(|(row, items)| Group { row, items }));
    }
}
