//! y as real bins: each unit of y is a berth, a bin number with a configuration. A berth's bin
//! is in use only while something is in it.

use std::collections::{BTreeMap, BTreeSet};

use crate::stages::improvement::Slots;
use crate::stages::rounding::Row;

#[derive(Default)]
pub(super) struct Berths {
    berths: BTreeMap<u64, Berth>,
    /// The berths of each configuration, by how many of their slots are taken.
    by_slots: BTreeMap<Slots, BTreeSet<(usize, u64)>>,
    /// The berths with a free slot of each group.
    vacancies: BTreeSet<(Row, u64)>,
}

struct Berth {
    slots: Slots,
    /// The group of each slot that is taken.
    taken: Vec<Row>,
}

impl Berth {
    fn has_vacancy(&self, row: Row) -> bool {
        let taken = self.taken.iter().filter(|taken| **taken == row).count();
        self.slots.iter().any(|&(group, copies)| group == row && copies as usize > taken)
    }
}

impl Berths {
    pub fn iter(&self) -> impl Iterator<Item = (u64, &Slots)> {
        self.berths.iter().map(|(bin, berth)| (*bin, &berth.slots))
    }

    pub fn contains(&self, bin: u64) -> bool {
        self.berths.contains_key(&bin)
    }

    pub fn open(&mut self, bin: u64, slots: Slots) {
        self.list(bin, Berth { slots, taken: Vec::new() });
    }

    /// Closes the berth of this configuration that holds least.
    pub fn close_one(&mut self, slots: &Slots) -> Option<u64> {
        let (_, bin) = *self.by_slots.get(slots)?.first()?;
        self.unlist(bin).map(|_| bin)
    }

    /// The oldest berth with a free slot, so that the newest may stay empty.
    pub fn vacancy(&self, row: Row) -> Option<u64> {
        self.vacancies.range((row, 0)..=(row, u64::MAX)).next().map(|(_, bin)| *bin)
    }

    /// Takes a slot if the berth has one free.
    pub fn seat(&mut self, bin: u64, row: Row) -> bool {
        let free = self.vacancies.contains(&(row, bin));
        if free {
            self.edit(bin, |berth| berth.taken.push(row));
        }
        free
    }

    pub fn unseat(&mut self, bin: u64, row: Row) {
        self.edit(bin, |berth| {
            if let Some(at) = berth.taken.iter().position(|taken| *taken == row) {
                berth.taken.swap_remove(at);
            }
        });
    }

    /// Strikes the slots of an empty group, and closes the berths that had no others.
    pub fn retire(&mut self, row: Row) {
        while let Some(bin) = self.vacancy(row) {
            self.edit(bin, |berth| berth.slots.retain(|(group, _)| *group != row));
        }
    }

    fn edit(&mut self, bin: u64, change: impl FnOnce(&mut Berth)) {
        if let Some(mut berth) = self.unlist(bin) {
            change(&mut berth);
            if !berth.slots.is_empty() {
                self.list(bin, berth);
            }
        }
    }

    fn list(&mut self, bin: u64, berth: Berth) {
        let vacant = berth.slots.iter().filter(|(row, _)| berth.has_vacancy(*row));
        self.vacancies.extend(vacant.map(|(row, _)| (*row, bin)));
        self.by_slots.entry(berth.slots.clone()).or_default().insert((berth.taken.len(), bin));
        self.berths.insert(bin, berth);
    }

    fn unlist(&mut self, bin: u64) -> Option<Berth> {
        let berth = self.berths.remove(&bin)?;
        for (row, _) in &berth.slots {
            self.vacancies.remove(&(*row, bin));
        }
        let alike = self.by_slots.get_mut(&berth.slots)?;
        alike.remove(&(berth.taken.len(), bin));
        if alike.is_empty() {
            self.by_slots.remove(&berth.slots);
        }
        Some(berth)
    }
}
