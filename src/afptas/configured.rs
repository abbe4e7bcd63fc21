//! y as real bins: each unit of y is a bin number with a configuration. The bin is in use only
//! while something is in it.

use std::collections::{BTreeMap, BTreeSet};

use super::groups::Row;
use super::solutions::Configuration;

#[derive(Default)]
pub(super) struct ConfiguredBins {
    bins: BTreeMap<u64, ConfiguredBin>,
    /// The bins of each configuration, by how many of their slots are taken.
    by_configuration: BTreeMap<Configuration, BTreeSet<(usize, u64)>>,
    /// The bins with a free slot of each group.
    vacancies: BTreeSet<(Row, u64)>,
}

struct ConfiguredBin {
    slots: Configuration,
    /// The group of each slot that is taken.
    taken: Vec<Row>,
}

impl ConfiguredBin {
    fn has_vacancy(&self, row: Row) -> bool {
        let taken = self.taken.iter().filter(|taken| **taken == row).count();
        self.slots.iter().any(|&(group, copies)| group == row && copies as usize > taken)
    }
}

impl ConfiguredBins {
    pub fn iter(&self) -> impl Iterator<Item = (u64, &Configuration)> {
        self.bins.iter().map(|(bin, configured)| (*bin, &configured.slots))
    }

    pub fn contains(&self, bin: u64) -> bool {
        self.bins.contains_key(&bin)
    }

    pub fn open(&mut self, bin: u64, slots: Configuration) {
        self.list(bin, ConfiguredBin { slots, taken: Vec::new() });
    }

    /// Closes the bin of this configuration that holds least.
    pub fn close_one(&mut self, slots: &Configuration) -> Option<u64> {
        let (_, bin) = *self.by_configuration.get(slots)?.first()?;
        self.unlist(bin).map(|_| bin)
    }

    /// The oldest bin with a free slot, so that the newest may stay empty.
    pub fn vacancy(&self, row: Row) -> Option<u64> {
        self.vacancies.range((row, 0)..=(row, u64::MAX)).next().map(|(_, bin)| *bin)
    }

    /// Takes a slot if the bin has one free.
    pub fn occupy(&mut self, bin: u64, row: Row) -> bool {
        let free = self.vacancies.contains(&(row, bin));
        if free {
            self.edit(bin, |configured| configured.taken.push(row));
        }
        free
    }

    pub fn vacate(&mut self, bin: u64, row: Row) {
        self.edit(bin, |configured| {
            if let Some(at) = configured.taken.iter().position(|taken| *taken == row) {
                configured.taken.swap_remove(at);
            }
        });
    }

    /// Strikes the slots of an empty group, and closes the bins that had no others.
    pub fn retire(&mut self, row: Row) {
        while let Some(bin) = self.vacancy(row) {
            self.edit(bin, |configured| configured.slots.retain(|(group, _)| *group != row));
        }
    }

    /// No bin that keeps its number may have one of the new ones.
    pub fn renumber(&mut self, numbers: &BTreeMap<u64, u64>) {
        let moved: Vec<_> =
            numbers.iter().filter_map(|(old, new)| Some((*new, self.unlist(*old)?))).collect();
        moved.into_iter().for_each(|(bin, configured)| self.list(bin, configured));
    }

    fn edit(&mut self, bin: u64, change: impl FnOnce(&mut ConfiguredBin)) {
        if let Some(mut configured) = self.unlist(bin) {
            change(&mut configured);
            if !configured.slots.is_empty() {
                self.list(bin, configured);
            }
        }
    }

    fn list(&mut self, bin: u64, configured: ConfiguredBin) {
        let vacant = configured.slots.iter().filter(|(row, _)| configured.has_vacancy(*row));
        self.vacancies.extend(vacant.map(|(row, _)| (*row, bin)));
        self.by_configuration
            .entry(configured.slots.clone())
            .or_default()
            .insert((configured.taken.len(), bin));
        self.bins.insert(bin, configured);
    }

    fn unlist(&mut self, bin: u64) -> Option<ConfiguredBin> {
        let configured = self.bins.remove(&bin)?;
        for (row, _) in &configured.slots {
            self.vacancies.remove(&(*row, bin));
        }
        let alike = self.by_configuration.get_mut(&configured.slots)?;
        alike.remove(&(configured.taken.len(), bin));
        if alike.is_empty() {
            self.by_configuration.remove(&configured.slots);
        }
        Some(configured)
    }
}
