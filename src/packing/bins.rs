//! The bins in use, and what each holds.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Packing;
use super::items::Packed;
use crate::constraints::Fill;
use crate::model::{Load, Shape, TypeIndex};

/// Stands for the bin of an item that waits.
pub(crate) const DOCK: u64 = 0;

#[derive(Clone, Default)]
pub(crate) struct Contents {
    /// In the first dimension. Unless the pool is plain, `fill` has the rest.
    pub load: Load,
    pub(super) fill: Option<Box<Fill>>,
    pub bin_type: TypeIndex,
    pub pins: u32,
    pub items: SmallVec<[Packed; 4]>,
}

impl Contents {
    pub(super) fn fill(&self) -> Cow<'_, Fill> {
        self.fill.as_deref().map_or_else(|| Cow::Owned(self.load.into()), Cow::Borrowed)
    }

    pub fn load_along(&self, dimension: usize) -> Load {
        self.fill
            .as_ref()
            .map_or(self.load, |fill| Load { span: fill.spans().0[dimension], ..self.load })
    }
}

#[derive(Clone, Default)]
pub(super) struct Bins {
    /// Only bins that hold something. The order never reaches a decision.
    pub in_use: FxHashMap<u64, Contents>,
    /// Whether bins keep a `Fill`. A plain pool starts to with its first item that has times, and
    /// never stops. No decision depends on that.
    pub has_fills: bool,
    pub sealed: BTreeSet<u64>,
    /// The bins that broke a rule when the packing was restored or refitted, and whether each still does. That
    /// happens if a bin was filled while `Food` and `food` were different values. It admits only
    /// what the rules allow.
    pub breaches: BTreeMap<u64, bool>,
    /// How many bins have a pinned item.
    pub with_pins: usize,
    /// The highest number so far.
    pub last: u64,
}

impl Packing {
    pub fn bin_count(&self) -> u64 {
        self.bins.in_use.len() as u64
    }

    pub fn last_bin(&self) -> u64 {
        self.bins.last
    }

    /// The bins in use, by rising number.
    pub fn numbers(&self) -> Vec<u64> {
        let mut numbers: Vec<u64> = self.bins.in_use.keys().copied().collect();
        numbers.sort_unstable();
        numbers
    }

    pub fn bin(&self, bin: u64) -> Option<&Contents> {
        self.bins.in_use.get(&bin)
    }

    /// How many items these bins hold.
    pub fn items_in<'a>(&self, bins: impl IntoIterator<Item = &'a u64>) -> usize {
        bins.into_iter().map(|bin| self.items(*bin).len()).sum()
    }

    /// The load of a bin, which is nothing if it is not in use.
    pub fn load(&self, bin: u64) -> Load {
        self.bin(bin).map_or_else(Load::default, |contents| contents.load)
    }

    pub fn fill(&self, bin: u64) -> Cow<'_, Fill> {
        self.bin(bin).map_or_else(|| Cow::Owned(Load::default().into()), Contents::fill)
    }

    /// Whether a bin that is in use or declared takes an item as it is.
    pub fn takes(&self, bin: u64, item: Packed) -> bool {
        if !self.bins.has_fills {
            return self.fit.holds(self.load(bin) + self.fit.load(item.size));
        }
        self.admits(bin, &self.shape(item))
    }

    pub fn admits(&self, bin: u64, item: &Shape) -> bool {
        self.type_of(bin, &[])
            .is_some_and(|index| self.fill(bin).admits(self.fleet.hold(index), item))
    }

    pub fn sealed(&self) -> &BTreeSet<u64> {
        &self.bins.sealed
    }

    /// Whether planners must leave a bin as it is: it is sealed, or breaks a rule.
    #[inline]
    pub fn is_closed(&self, bin: u64) -> bool {
        self.bins.sealed.contains(&bin) || self.bins.breaches.get(&bin) == Some(&true)
    }

    pub fn has_pins_or_seals(&self) -> bool {
        self.bins.with_pins > 0 || !self.bins.sealed.is_empty()
    }

    /// A lower bound on the bins while the pins and seals stand.
    pub fn held_bins(&self) -> u64 {
        let open = (self.indexes.open_span as u128).div_ceil(self.fit.full.span as u128);
        (self.bins.sealed.len() as u64 + open as u64).max(self.bins.with_pins as u64)
    }

    pub fn has_breaches(&self) -> bool {
        self.breaches().next().is_some()
    }

    /// The bins that break a rule.
    pub fn breaches(&self) -> impl Iterator<Item = u64> {
        self.bins.breaches.iter().filter(|(_, is_breach)| **is_breach).map(|(bin, _)| *bin)
    }

    /// Looks for bins that break a rule, in a packing that has just been restored.
    pub fn find_breaches(&mut self) {
        for bin in if self.is_plain() { Vec::new() } else { self.numbers() } {
            if self.breaks_a_rule(bin) {
                self.list(bin, false);
                self.bins.breaches.insert(bin, true);
            }
        }
    }

    pub(super) fn breaks_a_rule(&self, bin: u64) -> bool {
        let Some(contents) = self.bin(bin) else { return false };
        let (hold, mut fill) = (self.fleet.hold(contents.bin_type), Fill::default());
        !contents.items.iter().all(|item| {
            let shape = self.shape(*item);
            fill.admits(hold, &shape).then(|| fill.add(&self.fleet, &shape)).is_some()
        })
    }
}
