//! The packing B: the real bins, each with its configuration, and the live large items, each in the
//! role of a member of a group. Ghosts and dummies have slots in y, but take no room.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::configured::ConfiguredBins;
use super::groups::{Ranked, Row};
use super::small_items::SplitDraft;
use super::solutions::{Configuration, Reshaping};
use crate::books::{Books, Event, Incoming};
use crate::model::Scheme;
use crate::packing::{Handle, Packed};

pub(crate) struct Layout {
    pub(super) bins: SplitDraft,
    pub(super) configured: ConfiguredBins,
    /// The members that an item stands for, each with its group once it has one.
    pub(super) members: BTreeMap<Ranked, (Handle, Option<Row>)>,
    pub(super) roles: FxHashMap<Handle, Ranked>,
    pub(super) has_lapsed: bool,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct LayoutMemory {
    configured: Vec<(u64, Configuration)>,
    /// By the serial of the item.
    members: BTreeMap<u64, (Ranked, Row)>,
    last_bin: u64,
    has_lapsed: bool,
}

impl Layout {
    /// With the default memory it has no structure yet, and is ready for a rebuild.
    pub fn restore(books: &Books, scheme: Scheme, memory: LayoutMemory) -> Layout {
        let mut layout = Layout {
            bins: SplitDraft::of(&books.packing, scheme, memory.last_bin),
            configured: ConfiguredBins::default(),
            members: BTreeMap::new(),
            roles: FxHashMap::default(),
            has_lapsed: memory.has_lapsed,
        };
        memory.configured.into_iter().for_each(|(bin, slots)| layout.configured.open(bin, slots));
        for handle in books.handles() {
            if let Some(&(member, row)) =
                books.serial(handle).and_then(|own| memory.members.get(&own))
            {
                layout.cast(handle, member, Some(row));
                layout.configured.occupy(books.packing.location(handle).bin, row);
            }
        }
        layout
    }

    pub fn memory(&self, books: &Books) -> LayoutMemory {
        let by_serial = |(member, (handle, row)): (&Ranked, &(Handle, Option<Row>))| {
            Some((books.serial(*handle)?, (*member, (*row)?)))
        };
        LayoutMemory {
            configured: self.configured.iter().map(|(bin, slots)| (bin, slots.clone())).collect(),
            members: self.members.iter().filter_map(by_serial).collect(),
            last_bin: self.bins.last_bin,
            has_lapsed: self.has_lapsed,
        }
    }

    pub(super) fn cast(&mut self, handle: Handle, member: Ranked, row: Option<Row>) {
        self.members.insert(member, (handle, row));
        self.roles.insert(handle, member);
    }

    /// Takes out the items that leave or are resized, and returns the bin that they were in.
    pub(super) fn let_go(&mut self, event: &Event, gets_a_member: bool) -> Option<u64> {
        let (handles, keeps_role) = match event {
            Event::Depart { handle, .. } => (vec![*handle], false),
            Event::Dispatch { items, .. } => {
                (items.iter().map(|(handle, _)| *handle).collect(), false)
            }
            Event::Resize { to, .. } => {
                (vec![to.handle], !gets_a_member && self.bins.is_large(to.size))
            }
            _ => return None,
        };
        let bin = self.bins.packing().location(*handles.first()?).bin;
        for handle in handles {
            self.bins.take(handle);
            let role = if keeps_role { None } else { self.roles.remove(&handle) };
            if let Some((_, Some(row))) = role.and_then(|member| self.members.remove(&member)) {
                self.configured.vacate(bin, row);
            }
        }
        self.bins.draft.settle();
        Some(bin)
    }

    /// Places the incoming item, or returns it if it is large and needs a slot.
    pub(super) fn admit(&mut self, incoming: Incoming, is_reshaped: bool) -> Option<Packed> {
        let Incoming { item, bound_for, .. } = incoming;
        match bound_for {
            Some(home) => self.bins.put(item, home),
            None if self.bins.is_large(item.size) => {}
            None => self.bins.place_small(item),
        }
        (is_reshaped && self.bins.is_large(item.size)).then_some(item)
    }

    /// Gives each large item that has no role a new member of its size.
    pub(super) fn bind(&mut self, books: &Books, newcomer: Option<Packed>, reshaping: &Reshaping) {
        let members = reshaping.changes.iter().map(|(member, _)| *member);
        if !reshaping.is_rebuild {
            let newest = members.max_by_key(|member| member.number);
            return newcomer
                .zip(newest)
                .into_iter()
                .for_each(|(item, member)| self.cast(item.handle, member, None));
        }
        let item = |handle: Handle| self.place_of(handle, newcomer).1;
        let mut large: Vec<Packed> =
            books.handles().map(item).filter(|item| self.bins.is_large(item.size)).collect();
        large.sort_by_key(|item| (item.size, books.serial(item.handle)));
        large
            .into_iter()
            .zip(members)
            .for_each(|(item, member)| self.cast(item.handle, member, None));
    }

    /// Returns the incoming item's bin. One that must stay has its load take that bin's number.
    pub(super) fn settle_incoming(
        &mut self,
        books: &Books,
        Incoming { item, bound_for, .. }: Incoming,
    ) -> u64 {
        let bin = self.bins.packing().location(item.handle).bin;
        let Some(home) = bound_for.filter(|home| *home != bin) else { return bin };
        self.configured.renumber(&[(bin, home), (home, bin)].into());
        self.bins.swap(books, bin, home);
        home
    }

    /// An empty bin's configuration gets a new number, so that no number comes into use twice.
    pub(super) fn renumber_empty(&mut self, bins: Vec<u64>) {
        for bin in bins {
            if self.bins.packing().bin(bin).is_none() && self.configured.contains(bin) {
                self.configured.renumber(&[(bin, self.bins.new_bin())].into());
            }
        }
    }
}
