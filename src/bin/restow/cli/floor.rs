//! Follows a run's steps: what each bin holds, and what the releases have cost.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use restow::{Action, ItemId, Op, Outcome, Rule, Settings, Size, State};

#[derive(Default)]
pub struct Floor {
    bins: HashMap<u64, BTreeSet<ItemId>>,
    items: HashMap<ItemId, Tracked>,
    /// Each bin's type, each type's cost, and the rules that have a fee.
    types: HashMap<u64, String>,
    costs: HashMap<String, f64>,
    fees: Vec<(Rule, f64)>,
    /// The bins that have been released and are still there.
    pub released: BTreeSet<u64>,
    /// From the first release on.
    pub bill: Option<Bill>,
}

#[derive(Clone, Copy, Default)]
pub struct Bill {
    pub bins: u64,
    pub late: u64,
    /// Of those bins with their fees, and the late items' penalties.
    pub cost: f64,
}

#[derive(Default)]
struct Tracked {
    bin: Option<u64>,
    labels: BTreeMap<String, String>,
    penalty: Option<Size>,
}

impl Floor {
    /// `start` is the state before the first step, unless the pool was empty.
    pub fn new(settings: &Settings, start: Option<&State>) -> Floor {
        let stock =
            start.iter().flat_map(|state| &state.statistics.stock).map(|stock| &stock.bin_type);
        let types = settings.bin_types().iter().chain(stock);
        let rules = settings.rules().iter();
        let mut floor = Floor {
            costs: types
                .map(|own| (own.name.clone(), own.cost.unwrap_or_default().to_f64()))
                .collect(),
            fees: rules.filter_map(|rule| Some((rule.clone(), rule.cost?.to_f64()))).collect(),
            ..Floor::default()
        };
        let Some(State { packing, waiting, .. }) = start else { return floor };
        floor.types.extend(packing.iter().filter_map(|bin| Some((bin.bin, bin.bin_type.clone()?))));
        for item in packing.iter().flat_map(|bin| &bin.items).chain(waiting) {
            let tracked = Tracked { bin: None, labels: item.labels.clone(), penalty: item.penalty };
            floor.items.insert(item.id.clone(), tracked);
            floor.place(&item.id, Some(item.bin));
        }
        floor
    }

    pub fn held(&self, bin: u64) -> BTreeSet<ItemId> {
        self.bins.get(&bin).cloned().unwrap_or_default()
    }

    pub fn follow(&mut self, action: &Action, outcome: &Outcome) {
        let mut interim = outcome.interim.iter().flatten().peekable();
        for (at, part) in action.parts().enumerate() {
            self.apply(part);
            while let Some(own) = interim.next_if(|own| own.after == at) {
                self.place(&own.id, Some(own.bin));
            }
        }
        self.types
            .extend(outcome.opened.iter().map(|opened| (opened.bin, opened.bin_type.clone())));
        outcome.moves.iter().for_each(|step| self.place(&step.id, step.to));
        outcome.placed.iter().for_each(|placed| self.place(&placed.id, placed.bin));
        outcome.id.iter().for_each(|id| self.place(id, outcome.bin));
        if action.parts().any(|part| part.op() == Op::Release) {
            let new =
                Vec::from_iter(outcome.released.iter().filter(|bin| self.released.insert(**bin)));
            let penalties =
                outcome.late.iter().filter_map(|id| Some(self.items.get(id)?.penalty?.to_f64()));
            let cost: f64 = new.iter().map(|bin| self.cost(**bin)).chain(penalties).sum();
            let bill = self.bill.get_or_insert_default();
            bill.bins += new.len() as u64;
            bill.late += outcome.late.len() as u64;
            bill.cost += cost;
        }
        self.released.retain(|bin| self.bins.contains_key(bin));
    }

    fn apply(&mut self, action: &Action) {
        match action {
            Action::Arrive { id, bin, details, .. } => {
                let (labels, penalty) = details
                    .iter()
                    .map(|own| (own.labels.clone(), own.penalty))
                    .next()
                    .unwrap_or_default();
                self.items.insert(id.clone(), Tracked { bin: None, labels, penalty });
                self.place(id, *bin);
            }
            Action::Update { id, changes, .. } => {
                let Some(item) = self.items.get_mut(id) else { return };
                changes.labels.iter().for_each(|labels| item.labels = labels.clone());
                item.penalty = changes.penalty.unwrap_or(item.penalty);
            }
            Action::Move { id, bin, .. } => self.place(id, Some(*bin)),
            Action::Depart { id, .. } => self.remove(id),
            Action::Dispatch { bin, .. } => self.held(*bin).iter().for_each(|id| self.remove(id)),
            Action::Stock { bin_type, capacity, cost, .. } => {
                let usual = capacity.first().filter(|_| !self.costs.contains_key(&**bin_type));
                self.costs.extend(
                    cost.as_ref().or(usual).map(|cost| (bin_type.to_string(), cost.to_f64())),
                );
            }
            _ => {}
        }
    }

    /// Without bin types, a bin costs 1.
    fn cost(&self, bin: u64) -> f64 {
        let values = |rule: &Rule| {
            let all = self.bins[&bin].iter().filter_map(|id| rule.value_in(&self.items[id].labels));
            BTreeSet::from_iter(all.map(|value| rule.normalize(value))).len()
        };
        let fees: f64 = self.fees.iter().map(|(rule, fee)| fee * values(rule) as f64).sum();
        self.types.get(&bin).and_then(|name| self.costs.get(name)).map_or(1.0, |cost| cost + fees)
    }

    fn place(&mut self, id: &ItemId, bin: Option<u64>) {
        let (Some(item), bin) = (self.items.get_mut(id), bin.filter(|bin| *bin > 0)) else {
            return;
        };
        if let Some(old) = std::mem::replace(&mut item.bin, bin) {
            let is_empty =
                self.bins.get_mut(&old).is_some_and(|items| items.remove(id) && items.is_empty());
            if is_empty {
                self.bins.remove(&old);
            }
        }
        bin.into_iter().for_each(|bin| _ = self.bins.entry(bin).or_default().insert(id.clone()));
    }

    fn remove(&mut self, id: &ItemId) {
        self.place(id, None);
        self.items.remove(id);
    }
}
