//! Follows a run's steps: what each bin holds, and what the releases have cost.

use std::collections::{BTreeSet, HashMap};

use restow::{Effect, Item, ItemId, Rule, Settings, State, Step};

#[derive(Default)]
pub struct Follower {
    bins: HashMap<u64, Held>,
    items: HashMap<ItemId, Item>,
    /// By type.
    costs: HashMap<String, f64>,
    rules: Vec<Rule>,
    /// The bins that have been released and are still there.
    pub released: BTreeSet<u64>,
    /// From the first release on.
    pub bill: Option<Bill>,
}

#[derive(Default)]
struct Held {
    bin_type: Option<String>,
    items: BTreeSet<ItemId>,
}

#[derive(Clone, Copy, Default)]
pub struct Bill {
    pub bins: u64,
    pub late: u64,
    /// Of those bins with their fees, and the late items' penalties.
    pub cost: f64,
}

impl Follower {
    /// `start` is the state before the first step, unless the pool was empty.
    pub fn new(settings: &Settings, start: Option<&State>) -> Follower {
        let stock = start.iter().flat_map(|state| &state.statistics.stock);
        let types = settings.bin_types().iter().chain(stock.map(|stock| &stock.bin_type));
        let costs = types.map(|own| (own.name.clone(), own.cost.unwrap_or_default().to_f64()));
        let (costs, rules) =
            (costs.collect(), start.map_or(settings, |own| &own.settings).rules().to_vec());
        let mut follower = Follower { costs, rules, ..Follower::default() };
        let Some(State { packing, waiting, .. }) = start else { return follower };
        for bin in packing {
            follower.bins.entry(bin.bin).or_default().bin_type.clone_from(&bin.bin_type);
        }
        packing
            .iter()
            .flat_map(|bin| &bin.items)
            .chain(waiting)
            .for_each(|own| follower.put(own.clone()));
        follower
    }

    pub fn held(&self, bin: u64) -> BTreeSet<ItemId> {
        self.bins.get(&bin).map(|held| held.items.clone()).unwrap_or_default()
    }

    pub fn follow(&mut self, Step { outcome, effects, .. }: Step) {
        for effect in effects {
            match effect {
                Effect::StockChanged { bin_type, .. } => {
                    self.costs.insert(bin_type.name, bin_type.cost.unwrap_or_default().to_f64());
                }
                Effect::BinOpened { bin, bin_type, .. } => {
                    self.bins.entry(bin).or_default().bin_type = bin_type
                }
                Effect::BinGone { bin, .. } => {
                    _ = (self.bins.remove(&bin), self.released.remove(&bin))
                }
                Effect::ItemAdded { item, .. } | Effect::ItemChanged { item, .. } => {
                    self.put(*item)
                }
                Effect::ItemRemoved { id, .. } => _ = self.take(&id),
                Effect::ItemMoved(moved) => {
                    let Some(mut item) = self.take(&moved.id) else { continue };
                    item.bin = moved.to.unwrap_or(0);
                    self.put(item);
                }
                Effect::RulesChanged { rules, .. } => self.rules = rules,
                Effect::Released { .. } => self.charge(&outcome.released, &outcome.late),
                _ => {}
            }
        }
    }

    fn charge(&mut self, released: &[u64], late: &[ItemId]) {
        let new = Vec::from_iter(released.iter().filter(|bin| self.released.insert(**bin)));
        let penalties =
            late.iter().filter_map(|id| Some(self.items[id].attributes.penalty?.to_f64()));
        let cost: f64 = new.iter().map(|bin| self.cost(&self.bins[bin])).chain(penalties).sum();
        let bill = self.bill.get_or_insert_default();
        bill.bins += new.len() as u64;
        bill.late += late.len() as u64;
        bill.cost += cost;
    }

    /// Without bin types, a bin costs 1.
    fn cost(&self, Held { bin_type, items }: &Held) -> f64 {
        let fees = self.rules.iter().filter_map(|rule| {
            let values =
                items.iter().filter_map(|id| rule.value_in(&self.items[id].attributes.labels));
            let values = BTreeSet::from_iter(values.map(|value| rule.normalize(value)));
            Some(rule.cost?.to_f64() * values.len() as f64)
        });
        bin_type.as_ref().map_or(1.0, |name| self.costs[name] + fees.sum::<f64>())
    }

    fn put(&mut self, item: Item) {
        self.bins.get_mut(&item.bin).map(|held| held.items.insert(item.id.clone()));
        self.items.insert(item.id.clone(), item);
    }

    fn take(&mut self, id: &ItemId) -> Option<Item> {
        let item = self.items.remove(id)?;
        self.bins.get_mut(&item.bin).map(|held| held.items.remove(id));
        Some(item)
    }
}
