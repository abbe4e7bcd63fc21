//! A copy of a pool that goes by effects alone, as a host's would.

use std::collections::BTreeMap;

use restow::{BinType, Effect, Item, ItemId, Rule, State, Time};

#[derive(Debug, PartialEq)]
pub struct Follower {
    /// In order of arrival within each bin.
    items: Vec<Item>,
    /// Each one's type, and whether it is sealed.
    bins: BTreeMap<u64, (Option<String>, bool)>,
    types: Vec<BinType>,
    released_until: Option<Time>,
    budget: (Option<f64>, Option<u32>, Option<f64>),
    rules: Vec<Rule>,
    released: BTreeMap<u64, Time>,
    notes: BTreeMap<(Option<ItemId>, String), String>,
}

impl Follower {
    pub fn of(State { statistics, settings, packing, waiting, notes, .. }: &State) -> Follower {
        Follower {
            items: waiting
                .iter()
                .chain(packing.iter().flat_map(|bin| &bin.items))
                .cloned()
                .collect(),
            bins: packing.iter().map(|own| (own.bin, (own.bin_type.clone(), own.sealed))).collect(),
            types: statistics.stock.iter().map(|stock| stock.bin_type.clone()).collect(),
            released_until: statistics.released_until.clone(),
            budget: (settings.migration(), settings.max_moves(), settings.tolerance()),
            rules: settings.rules().to_vec(),
            released: packing
                .iter()
                .filter_map(|own| Some((own.bin, own.released.clone()?)))
                .collect(),
            notes: notes
                .iter()
                .map(|own| ((own.id.clone(), own.name.clone()), own.text.clone()))
                .collect(),
        }
    }

    pub fn apply(&mut self, effect: Effect) {
        let at = |id: &str| self.items.iter().position(|item| &*item.id == id);
        match effect {
            Effect::ItemAdded { item, .. } => {
                assert_eq!(at(&item.id), None);
                self.items.push(*item);
            }
            Effect::ItemChanged { item, .. } => {
                let at = at(&item.id).unwrap();
                assert_ne!(std::mem::replace(&mut self.items[at], *item), self.items[at]);
            }
            Effect::ItemMoved { moved, .. } => {
                let at = at(&moved.id).unwrap();
                let from = std::mem::replace(&mut self.items[at].bin, moved.to.unwrap_or(0));
                assert!(from == moved.from.unwrap_or(0) && moved.from != moved.to);
            }
            Effect::ItemRemoved { id, bin, .. } => {
                assert_eq!(self.items.remove(at(&id).unwrap()).bin, bin.unwrap_or(0));
                self.notes.retain(|(own, _), _| own.as_ref() != Some(&id));
            }
            Effect::BinOpened { bin, bin_type, .. } => _ = self.bins.insert(bin, (bin_type, false)),
            Effect::BinSealed { bin, sealed, .. } => self.bins.get_mut(&bin).unwrap().1 = sealed,
            Effect::BinGone { bin, .. } => _ = self.bins.remove(&bin).unwrap(),
            Effect::StockChanged { bin_type, replaces, .. } => {
                let name = replaces.unwrap_or(bin_type.name.clone());
                match self.types.iter_mut().find(|own| own.name == name) {
                    Some(old) => *old = *bin_type,
                    None => self.types.push(*bin_type),
                }
            }
            Effect::RulesChanged { rules, .. } => self.rules = rules,
            Effect::Released { at, bins, until, .. } => {
                self.released.extend(bins.into_iter().map(|bin| (bin, at.clone())));
                self.released_until = Some(until);
            }
            Effect::Rewound { until, .. } => {
                self.released.retain(|_, at| Some(&*at) <= until.as_ref());
                self.released_until = until;
            }
            Effect::NoteChanged { note, .. } => {
                self.notes.insert((note.id, note.name), note.text);
                self.notes.retain(|_, text| !text.is_empty());
            }
            Effect::BudgetChanged { migration, max_moves, tolerance, .. } => {
                self.budget = (Some(migration.to_f64()), Some(max_moves), Some(tolerance.to_f64()));
            }
            #[allow(unreachable_patterns, reason = "the crate's own tests know every effect")]
            other => panic!("{other:?} is new"),
        }
        self.released.retain(|bin, _| self.bins.get(bin).is_some_and(|(_, sealed)| *sealed));
    }

    #[track_caller]
    pub fn assert_has(&self, state: &State) {
        let mut items = self.items.clone();
        items.sort_by_key(|item| item.bin);
        let (bins, types) = (self.bins.clone(), self.types.clone());
        let own = Follower {
            items,
            bins,
            types,
            released_until: self.released_until.clone(),
            rules: self.rules.clone(),
            released: self.released.clone(),
            notes: self.notes.clone(),
            ..*self
        };
        assert_eq!(own, Follower::of(state), "after step {}", state.statistics.seq);
    }
}
