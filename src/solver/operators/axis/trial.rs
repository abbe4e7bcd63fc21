//! Changes to the bins' loads that are only being tried, over a packing that stays as it is.

use rustc_hash::FxHashMap;

use crate::model::{Load, Ticks};
use crate::packing::{Axis, RoomKey, Rooms};

pub(super) struct Trial<'a> {
    pub axis: Axis<'a>,
    /// The bins that differ from the packing's, and their rooms. The donor has none.
    loads: FxHashMap<u64, Load>,
    rooms: Rooms,
    pub work: u64,
}

impl<'a> Trial<'a> {
    /// Starts with every bin as it is, but for the donor, which takes nothing.
    pub fn new(axis: Axis<'a>, donor: Option<u64>) -> Trial<'a> {
        let loads = donor.map(|donor| (donor, axis.fit.full)).into_iter().collect();
        Trial { axis, loads, rooms: Rooms::default(), work: 0 }
    }

    pub fn load(&self, bin: u64) -> Load {
        self.loads.get(&bin).copied().unwrap_or_else(|| self.axis.load(bin))
    }

    pub fn add(&mut self, bin: u64, change: Load) {
        let (fit, load) = (self.axis.fit, self.load(bin) + change);
        let before = self.loads.insert(bin, load);
        self.rooms.change(bin, before.map(|before| fit.room(before)), Some(fit.room(load)));
        self.work += 150;
    }

    pub fn best_fit(&mut self, span: Ticks) -> Option<u64> {
        let changed = self.rooms.fitting(span).next();
        let tighter = self.axis.rooms().fitting(span);
        let tighter = tighter.take_while(|key| changed.is_none_or(|changed| *key < changed));
        self.first_unchanged(tighter).or(changed).map(|(_, bin)| bin)
    }

    /// The largest span that some bin takes as it is.
    pub fn most_room(&mut self) -> Ticks {
        let unchanged = self.first_unchanged(self.axis.rooms().roomiest());
        unchanged.max(self.rooms.roomiest().next()).map_or(-1, |(room, _)| room)
    }

    fn first_unchanged(&mut self, keys: impl Iterator<Item = RoomKey>) -> Option<RoomKey> {
        self.work += 100;
        keys.inspect(|_| self.work += 10).find(|(_, bin)| !self.loads.contains_key(bin))
    }
}
