//! First Fit and Best Fit in O(log n), as bare loops with no ids, bounds or threads.

use std::collections::BTreeSet;

use crate::support::Event;

/// The room in every bin that could ever be needed, in a form that finds a bin for a size.
pub trait Rule {
    fn new(bins: usize, capacity: u64) -> Self;
    fn find(&self, size: u64) -> Option<usize>;
    fn set(&mut self, bin: usize, before: u64, room: u64);
}

/// A tree with the most room under each node.
pub struct FirstFit(Vec<u64>);

impl Rule for FirstFit {
    fn new(bins: usize, capacity: u64) -> FirstFit {
        FirstFit(vec![capacity; 2 * bins.next_power_of_two()])
    }

    fn find(&self, size: u64) -> Option<usize> {
        let mut node = 1;
        while 2 * node < self.0.len() {
            node = 2 * node + usize::from(self.0[2 * node] < size);
        }
        Some(node - self.0.len() / 2)
    }

    fn set(&mut self, bin: usize, _: u64, room: u64) {
        let mut node = self.0.len() / 2 + bin;
        self.0[node] = room;
        while node > 1 {
            node /= 2;
            self.0[node] = self.0[2 * node].max(self.0[2 * node + 1]);
        }
    }
}

pub struct BestFit(BTreeSet<(u64, usize)>);

impl Rule for BestFit {
    fn new(_: usize, _: u64) -> BestFit {
        BestFit(BTreeSet::new())
    }

    fn find(&self, size: u64) -> Option<usize> {
        self.0.range((size, 0)..).next().map(|(_, bin)| *bin)
    }

    fn set(&mut self, bin: usize, before: u64, room: u64) {
        self.0.remove(&(before, bin));
        self.0.insert((room, bin));
    }
}

pub struct Packer<R> {
    rule: R,
    capacity: u64,
    rooms: Vec<u64>,
    places: Vec<(usize, u64)>,
    pub bins: u64,
}

impl<R: Rule> Packer<R> {
    pub fn new(events: usize, capacity: u64) -> Packer<R> {
        Packer {
            rule: R::new(events, capacity),
            capacity,
            rooms: Vec::new(),
            places: vec![(0, 0); events],
            bins: 0,
        }
    }

    pub fn step(&mut self, &(item, size): &Event) {
        if let Some(size) = size {
            self.places[item] = (self.rule.find(size).unwrap_or(self.rooms.len()), size);
        }
        let (bin, held) = self.places[item];
        self.rooms.resize(self.rooms.len().max(bin + 1), self.capacity);
        let before = self.rooms[bin];
        self.rooms[bin] = if size.is_some() { before - held } else { before + held };
        self.bins = self.bins + u64::from(before == self.capacity)
            - u64::from(self.rooms[bin] == self.capacity);
        self.rule.set(bin, before, self.rooms[bin]);
    }
}
