//! What Best Fit alone would have done with the same items, for comparison.

use rustc_hash::FxHashMap;

use super::rooms::Rooms;
use crate::model::{Fit, Load};

pub(super) struct Baseline {
    fit: Fit,
    loads: FxHashMap<u64, Load>,
    rooms: Rooms,
    pub last_bin: u64,
}

impl Baseline {
    pub fn new(fit: Fit, last_bin: u64) -> Baseline {
        Baseline { fit, loads: FxHashMap::default(), rooms: Rooms::default(), last_bin }
    }

    pub fn bins(&self) -> u64 {
        self.loads.len() as u64
    }

    /// Places an item in `home` if it fits there, else by Best Fit. Returns its bin.
    pub fn place(&mut self, load: Load, home: Option<u64>) -> u64 {
        let takes =
            |bin: &u64| self.fit.holds(self.loads.get(bin).copied().unwrap_or_default() + load);
        let bin = home.filter(takes).or_else(|| self.rooms.best_fit(load.span));
        let bin = bin.unwrap_or(self.last_bin + 1);
        self.last_bin = self.last_bin.max(bin);
        self.change(bin, load);
        bin
    }

    pub fn remove(&mut self, load: Load, bin: u64) {
        self.change(bin, Load::default() - load);
    }

    fn change(&mut self, bin: u64, by: Load) {
        let room = |load: Load| (load.count > 0).then(|| self.fit.room(load));
        let load = self.loads.entry(bin).or_default();
        self.rooms.change(bin, room(*load), room(*load + by));
        *load += by;
        if load.count == 0 {
            self.loads.remove(&bin);
        }
    }
}
