//! A plan: the bins where some items are to end up, which takes more than one step to reach.
//!
//! A plan holds no order of moves and no loads. Each step works those out anew from the real bins,
//! so whatever happens in between only changes what is left to do.

use rustc_hash::{FxHashMap, FxHashSet};

use super::saving::Saving;
use crate::books::Books;
use crate::model::{TypeIndex, Vector};
use crate::packing::{DOCK, Handle, MoveByHandle, Opening, Packing, Relocation, sequence};

#[derive(Clone, Debug, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Plan {
    tasks: Vec<Task>,
}

#[derive(Clone, Copy, Debug, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
struct Task {
    handle: Handle,
    /// The item's serial, which tells it from a later item with the same handle, and finds it after
    /// a restore.
    serial: u64,
    to: u64,
    bin_type: TypeIndex,
}

/// What one step may move. By default that is nothing.
#[derive(Clone, Copy, Default)]
pub(super) struct Limits {
    pub moves: usize,
    pub size: Vector,
}

impl Limits {
    pub fn outside_budget(most_moves: Option<usize>) -> Limits {
        Limits { moves: most_moves.unwrap_or(usize::MAX), size: Vector::UNLIMITED }
    }
}

impl Plan {
    /// `packing` has the bins of the relocations that are not `opened`.
    pub fn new(
        books: &Books,
        packing: &Packing,
        relocations: &[Relocation],
        opened: &[Opening],
    ) -> Plan {
        let task = |&(handle, to): &Relocation| {
            Some(Task {
                handle,
                serial: books.serial(handle)?,
                to,
                bin_type: if to == DOCK { 0 } else { packing.type_of(to, opened)? },
            })
        };
        Plan { tasks: relocations.iter().filter_map(task).collect() }
    }

    /// Gives the items the handles that they have in restored books.
    pub fn restore(mut self, books: &Books) -> Plan {
        let handles: FxHashMap<Option<u64>, Handle> =
            books.handles().map(|handle| (books.serial(handle), handle)).collect();
        self.tasks.retain_mut(|task| {
            handles.get(&Some(task.serial)).map(|handle| task.handle = *handle).is_some()
        });
        self
    }

    pub fn includes(&self, serial: Option<u64>) -> bool {
        self.tasks.iter().any(|task| Some(task.serial) == serial)
    }

    /// What is left to do, without the items that have left, arrived in their bins, or are being
    /// resized. The bins that are not in use get numbers from `first_new` on.
    pub fn remaining(&self, books: &Books, first_new: u64) -> Saving {
        let is_left = |task: &&Task| {
            books.serial(task.handle) == Some(task.serial)
                && books.packing.holds(task.handle)
                && books.packing.location(task.handle).bin != task.to
        };
        let (mut left, mut renumbered) = (Saving::default(), FxHashMap::<u64, u64>::default());
        for &Task { handle, mut to, bin_type, .. } in self.tasks.iter().filter(is_left) {
            if to != DOCK && books.packing.bin(to).is_none() {
                to = *renumbered.entry(to).or_insert_with(|| {
                    let number = first_new + left.opened.len() as u64;
                    left.opened.push((number, bin_type));
                    number
                });
            }
            left.relocations.push((handle, to));
        }
        left
    }
}

/// The moves that reach a target, cut where a step can end: where nothing is on the dock
/// on its way to another bin.
pub(super) struct Route {
    pub moves: Vec<MoveByHandle>,
    /// The first is the start.
    pub stops: Vec<Stop>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Stop {
    /// The moves up to here.
    pub end: usize,
    /// The items that they move, and their size.
    pub items: usize,
    pub size: Vector,
}

impl Route {
    pub fn to(packing: &Packing, relocations: &[Relocation], opened: &[Opening]) -> Route {
        let moves = sequence(packing, relocations, opened);
        let (mut stops, mut here, mut docked) = (vec![Stop::default()], Stop::default(), 0);
        let stays: FxHashSet<Handle> =
            relocations.iter().filter(|(_, to)| *to == DOCK).map(|(handle, _)| *handle).collect();
        for step in &moves {
            here.end += 1;
            if step.from.is_some() {
                here.items += packing.moves_of(step.handle);
                here.size = here.size + packing.sizes(packing.item(step.handle));
            }
            match (step.from, step.to) {
                (_, None) if !stays.contains(&step.handle) => docked += 1,
                (None, _) if packing.location(step.handle).bin != DOCK => docked -= 1,
                _ => {}
            }
            if docked == 0 {
                stops.push(here);
            }
        }
        Route { moves, stops }
    }

    pub fn last(&self) -> Stop {
        self.stops[self.stops.len() - 1]
    }

    /// The stops that one step can reach.
    pub fn within(&self, limits: Limits) -> &[Stop] {
        let is_within =
            |stop: &Stop| stop.items <= limits.moves && stop.size.is_within(&limits.size);
        &self.stops[..self.stops.partition_point(is_within)]
    }

    /// The moves up to the last of these stops.
    pub fn relocations(&self, stops: &[Stop]) -> Vec<Relocation> {
        let made = &self.moves[..stops.last().map_or(0, |stop| stop.end)];
        made.iter().map(|step| (step.handle, step.to.unwrap_or(DOCK))).collect()
    }

    /// The most items that must move in one step.
    pub fn longest_leg(&self) -> usize {
        self.stops.windows(2).map(|leg| leg[1].items - leg[0].items).max().unwrap_or(0)
    }
}
