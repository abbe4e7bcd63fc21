//! A plan: the bins where some items are to end up, which takes more than one step to reach.
//!
//! A plan holds no order of moves and no loads. Each step works those out anew from the real bins,
//! so whatever happens in between only changes what is left to do.

use rustc_hash::FxHashMap;

use crate::model::{Load, Ticks};
use crate::packing::{Books, Handle, MoveByHandle, Packing, Relocation, sequence};

#[derive(Clone, Debug, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Plan {
    tasks: Vec<Task>,
}

#[derive(Clone, Copy, Debug, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
struct Task {
    handle: Handle,
    /// Tells the item from a later one with the same handle, and finds it after a restore.
    serial: u64,
    to: u64,
}

/// What one step may move.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub moves: usize,
    pub size: Ticks,
}

/// The loads that the bins of a plan will have at its end.
pub(super) struct Target(FxHashMap<u64, Load>);

impl Plan {
    pub fn new(books: &Books, relocations: &[Relocation]) -> Plan {
        let task =
            |&(handle, to): &Relocation| Some(Task { handle, serial: books.serial(handle)?, to });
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
    /// resized.
    pub fn remaining(&self, books: &Books) -> Vec<Relocation> {
        let is_left = |task: &&Task| {
            books.serial(task.handle) == Some(task.serial)
                && ![0, task.to].contains(&books.packing.location(task.handle).bin)
        };
        self.tasks.iter().filter(is_left).map(|task| (task.handle, task.to)).collect()
    }
}

impl Target {
    /// `None` unless the relocations can still be made, and still leave fewer bins.
    pub fn of(packing: &Packing, relocations: &[Relocation]) -> Option<Target> {
        let mut loads: FxHashMap<u64, Load> = FxHashMap::default();
        for &(handle, to) in relocations {
            let (item, from) = (packing.item(handle), packing.location(handle).bin);
            if item.pinned {
                return None;
            }
            *loads.entry(from).or_insert_with(|| packing.load(from)) -= packing.fit.load(item.size);
            *loads.entry(to).or_insert_with(|| packing.load(to)) += packing.fit.load(item.size);
        }
        let before = loads.keys().filter(|bin| packing.bin(**bin).is_some()).count();
        let after = loads.values().filter(|load| load.count > 0).count();
        let is_allowed = |(bin, load): (&u64, &Load)| {
            packing.fit.holds(*load) && !packing.sealed().contains(bin)
        };
        (after < before && loads.iter().all(is_allowed)).then_some(Target(loads))
    }

    /// Whether a bin can take one more load, and the plan still succeed.
    pub fn has_room(&self, packing: &Packing, bin: u64, load: Load) -> bool {
        self.0.get(&bin).is_none_or(|end| end.count > 0 && packing.fit.holds(*end + load))
    }
}

/// The moves that reach a target, cut where a step can end: where nothing waits on the dock.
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
    pub size: Ticks,
}

impl Route {
    pub fn to(packing: &Packing, relocations: &[Relocation]) -> Route {
        let moves = sequence(packing, relocations);
        let (mut stops, mut here, mut docked) = (vec![Stop::default()], Stop::default(), 0);
        for step in &moves {
            here.end += 1;
            if step.from.is_some() {
                here.items += 1;
                here.size = here.size.saturating_add(packing.item(step.handle).size);
            }
            docked += i64::from(step.to.is_none()) - i64::from(step.from.is_none());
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
        let is_within = |stop: &Stop| stop.items <= limits.moves && stop.size <= limits.size;
        &self.stops[..self.stops.partition_point(is_within)]
    }

    /// The most items that must move in one step.
    pub fn longest_leg(&self) -> usize {
        self.stops.windows(2).map(|leg| leg[1].items - leg[0].items).max().unwrap_or(0)
    }
}
