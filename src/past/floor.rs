//! A copy of a pool, kept up by its steps' effects.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use crate::model::{BinType, Effect, Item, ItemId, Rule, Settings, State, Step, Time};

#[derive(Clone, Debug)]
pub(crate) struct Floor {
    pub items: HashMap<ItemId, Item>,
    pub bins: BTreeMap<u64, Held>,
    pub types: HashMap<String, BinType>,
    pub rules: Vec<Rule>,
    pub released_until: Option<Time>,
    /// By the one spelling of their values.
    groups: HashMap<String, BTreeSet<ItemId>>,
    /// A hash of which items are together in what, whatever the bins' numbers are.
    pub fingerprint: u64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Held {
    pub bin_type: Option<String>,
    pub is_sealed: bool,
    pub items: BTreeSet<ItemId>,
    /// The sum of their hashes.
    sum: u64,
}

pub(super) fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

impl Floor {
    /// That of a new pool.
    pub fn new(settings: &Settings) -> Floor {
        let types =
            settings.bin_types().iter().map(|own| (own.name.clone(), own.clone())).collect();
        let (items, bins, released_until, groups, fingerprint) = Default::default();
        Floor {
            items,
            bins,
            types,
            rules: settings.rules().into(),
            released_until,
            groups,
            fingerprint,
        }
    }

    pub fn of(State { settings, statistics, packing, waiting, .. }: &State) -> Floor {
        let mut floor =
            Floor { released_until: statistics.released_until.clone(), ..Floor::new(settings) };
        floor.types.extend(
            statistics.stock.iter().map(|own| (own.bin_type.name.clone(), own.bin_type.clone())),
        );
        for bin in packing {
            floor.change(bin.bin, |held| {
                (held.bin_type, held.is_sealed) = (bin.bin_type.clone(), bin.sealed)
            });
        }
        packing
            .iter()
            .flat_map(|bin| &bin.items)
            .chain(waiting)
            .for_each(|own| floor.put(own.clone()));
        floor
    }

    pub fn follow(&mut self, step: &Step) {
        for effect in step.effects.iter().cloned() {
            match effect {
                Effect::StockChanged { bin_type, replaces } => {
                    replaces.iter().for_each(|name| _ = self.types.remove(name));
                    self.types.insert(bin_type.name.clone(), *bin_type);
                }
                Effect::BinOpened { bin, bin_type } => {
                    self.change(bin, |held| (held.bin_type, held.is_sealed) = (bin_type, false))
                }
                Effect::BinSealed { bin, sealed } => {
                    self.change(bin, |held| held.is_sealed = sealed)
                }
                Effect::BinGone { bin } => _ = self.bins.remove(&bin),
                Effect::ItemAdded { item } | Effect::ItemChanged { item } => {
                    self.take(&item.id);
                    self.put(*item);
                }
                Effect::ItemRemoved { id, .. } => _ = self.take(&id),
                Effect::ItemMoved { moved, .. } => {
                    let Some(item) = self.take(&moved.id) else { continue };
                    self.put(Item { bin: moved.to.unwrap_or(0), ..item });
                }
                Effect::RulesChanged { rules } => {
                    let ids = Vec::from_iter(self.items.keys().cloned());
                    let items = Vec::from_iter(ids.iter().filter_map(|id| self.take(id)));
                    self.rules = rules;
                    items.into_iter().for_each(|item| self.put(item));
                }
                Effect::Released { until, .. } => self.released_until = Some(until),
                Effect::Rewound { until } => self.released_until = until,
                Effect::BudgetChanged { .. } | Effect::NoteChanged { .. } => {}
            }
        }
    }

    fn together(&self) -> Option<&Rule> {
        Rule::together_among(&self.rules)
    }

    /// An item's group, as it is written there.
    pub fn group(&self, id: &str) -> Option<&str> {
        self.together()?.value_in(&self.items.get(id)?.attributes.labels)
    }

    pub fn members(&self, value: &str) -> impl Iterator<Item = &ItemId> {
        self.together()
            .and_then(|rule| self.groups.get(&*rule.normalize(value)))
            .into_iter()
            .flatten()
    }

    fn put(&mut self, item: Item) {
        self.count(&item, true);
        self.items.insert(item.id.clone(), item);
    }

    fn take(&mut self, id: &ItemId) -> Option<Item> {
        self.items.remove(id).inspect(|item| self.count(item, false))
    }

    fn count(&mut self, item: &Item, enters: bool) {
        let set = |ids: &mut BTreeSet<ItemId>| {
            if enters { ids.insert(item.id.clone()) } else { ids.remove(&item.id) }
        };
        let group = self
            .together()
            .and_then(|rule| Some(rule.normalize(rule.value_in(&item.attributes.labels)?)));
        if let Some(value) = group {
            let members = self.groups.entry(value.to_string()).or_default();
            if set(members) && members.is_empty() {
                self.groups.remove(&*value);
            }
        }

        let own = hash((&item.id, item.all_sizes(), &item.attributes, item.pinned));
        let own = if enters { own } else { own.wrapping_neg() };
        if item.bin == 0 {
            self.fingerprint = self.fingerprint.wrapping_add(own);
            return;
        }
        self.change(item.bin, |held| {
            held.sum = held.sum.wrapping_add(own);
            set(&mut held.items);
        });
    }

    fn change(&mut self, bin: u64, change: impl FnOnce(&mut Held)) {
        let part = |own: &Held| {
            if own.items.is_empty() { 0 } else { hash((&own.bin_type, own.is_sealed, own.sum)) }
        };
        let held = self.bins.entry(bin).or_default();
        let before = part(held);
        change(held);
        self.fingerprint = self.fingerprint.wrapping_sub(before).wrapping_add(part(held));
    }
}
