//! The floor as a worker who follows the outcomes sees it. It shares no code with the product,
//! says which commands must be refused, and objects to any outcome that breaks the contract.

mod fleet;

use std::collections::{BTreeMap, BTreeSet};

use restow::{Action, BinType, Code, Command, Outcome, Settings, Size, State};

pub use self::fleet::{Fleet, Goods};

macro_rules! require {
    ($holds:expr, $($message:tt)+) => {
        if !$holds {
            return Err(format!($($message)+));
        }
    };
}

/// Tests use sizes of at most six decimals.
pub fn millionths(size: Size) -> i64 {
    (size.to_f64() * 1e6).round() as i64
}

fn add(sums: &mut [i64], sizes: &[i64]) {
    sums.iter_mut().zip(sizes).for_each(|(sum, size)| *sum += size);
}

#[derive(Clone)]
pub struct Checker {
    settings: Settings,
    pub seq: u64,
    /// For each item, its size and its bin.
    pub items: BTreeMap<String, (i64, u64)>,
    pub bins: BTreeMap<u64, BTreeSet<String>>,
    pinned: BTreeSet<String>,
    sealed: BTreeSet<u64>,
    dispatched: BTreeSet<u64>,
    pub fleet: Fleet,
    pub goods: BTreeMap<String, Goods>,
    /// The type of each bin, until the end of the step that empties it.
    types: BTreeMap<u64, usize>,
    /// In each dimension.
    spans: Vec<i64>,
    earned: Vec<i64>,
    pub moved: Vec<i64>,
    /// What was earned and moved before the migration last changed.
    settled: [Vec<i64>; 2],
}

impl Checker {
    pub fn new(settings: &Settings) -> Checker {
        Checker {
            settings: settings.clone(),
            seq: 0,
            items: BTreeMap::new(),
            bins: BTreeMap::new(),
            pinned: BTreeSet::new(),
            sealed: BTreeSet::new(),
            dispatched: BTreeSet::new(),
            fleet: Fleet::new(settings),
            goods: BTreeMap::new(),
            types: BTreeMap::new(),
            spans: vec![0; settings.capacities().len()],
            earned: vec![0; settings.capacities().len()],
            moved: vec![0; settings.capacities().len()],
            settled: [(); 2].map(|()| vec![0; settings.capacities().len()]),
        }
    }

    pub fn sizes(&self, bin: u64) -> impl Iterator<Item = i64> {
        self.bins.get(&bin).into_iter().flatten().map(|id| self.items[id].0)
    }

    fn is_typed(&self) -> bool {
        !self.settings.bin_types().is_empty()
    }

    fn type_of(&self, bin: u64) -> Option<usize> {
        self.types.get(&bin).copied().or((!self.is_typed()).then_some(0))
    }

    fn spare(&self, index: usize) -> i64 {
        let in_use = self.types.values().filter(|own| **own == index).count();
        self.fleet.types[index].stock.map_or(i64::MAX / 2, |stock| stock as i64 - in_use as i64)
    }

    /// Why a bin of this type cannot have an item beside its others, if it cannot.
    fn misfit(&self, (bin, index): (u64, usize), id: &str, goods: &Goods) -> Option<Code> {
        let others = self.bins.get(&bin).into_iter().flatten().filter(|other| *other != id);
        let items: Vec<&Goods> = others.map(|other| &self.goods[other]).chain([goods]).collect();
        self.fleet.misfit(index, &items)
    }

    fn takes(&self, bin: u64, id: &str, goods: &Goods) -> bool {
        self.type_of(bin).is_some_and(|index| self.misfit((bin, index), id, goods).is_none())
    }

    /// Whether the command's item has no place unless others move, so that it may be refused.
    pub fn is_short_of_stock(&self, command: &Command) -> bool {
        let (Some(id), Some(_)) = (command.action().id(), command.action().size()) else {
            return false;
        };
        let goods = Goods::after(command.action(), self.goods.get(id.as_str()));
        let can_open =
            |index| self.spare(index) > 0 && self.fleet.misfit(index, &[&goods]).is_none();
        let can_join = |bin: &u64| !self.sealed.contains(bin) && self.takes(*bin, id, &goods);
        !(0..self.fleet.types.len()).any(can_open) && !self.bins.keys().any(can_join)
    }

    /// Why the command must be refused, if it must.
    pub fn refusal(&self, command: &Command) -> Option<Code> {
        let action = command.action();
        let id = action.id().map_or("", |id| id.as_str());
        let (live, goods) = (self.items.get(id), Goods::after(action, self.goods.get(id)));
        let fits = |index| self.fleet.misfit(index, &[&goods]).is_none();
        let misshapen = || match goods.sizes.len() == self.spans.len() {
            true => (!(0..self.fleet.types.len()).any(fits)).then_some(Code::TooLarge),
            false => Some(Code::InvalidSize),
        };
        match action {
            Action::Arrive { .. }
                if goods.types.iter().any(|name| self.fleet.find(name).is_none()) =>
            {
                Some(Code::UnknownType)
            }
            Action::Arrive { bin, details, .. } => {
                misshapen().or(live.map(|_| Code::DuplicateId)).or_else(|| {
                    let named = details
                        .as_ref()
                        .and_then(|details| self.fleet.find(details.bin_type.as_ref()?));
                    self.refusal_in((*bin)?, named, id, &goods)
                })
            }
            _ if action.id().is_some() && live.is_none() => Some(Code::UnknownId),
            Action::Resize { .. } => misshapen().or_else(|| {
                match live.filter(|(_, bin)| !self.takes(*bin, id, &goods)) {
                    Some(_) if self.pinned.contains(id) => Some(Code::Pinned),
                    stuck => {
                        stuck.filter(|(_, bin)| self.sealed.contains(bin)).map(|_| Code::Sealed)
                    }
                }
            }),
            Action::Seal { bin, .. }
            | Action::Unseal { bin, .. }
            | Action::Dispatch { bin, .. } => {
                (!self.bins.contains_key(bin)).then_some(Code::UnknownBin)
            }
            Action::Stock { bin_type, add, capacity, .. } => match self.fleet.find(bin_type) {
                Some(index) => (self.spare(index) + add < 0).then_some(Code::OutOfStock),
                None => (capacity.is_empty() || !self.is_typed()).then_some(Code::UnknownType),
            },
            _ => None,
        }
    }

    /// For an arrival that names its bin.
    fn refusal_in(&self, bin: u64, named: Option<usize>, id: &str, goods: &Goods) -> Option<Code> {
        let index =
            self.type_of(bin).or(named).filter(|index| named.is_none_or(|named| named == *index));
        match index {
            _ if self.dispatched.contains(&bin) => Some(Code::Dispatched),
            _ if self.sealed.contains(&bin) => Some(Code::Sealed),
            None => Some(Code::InvalidCommand),
            Some(index) => {
                let is_short = !self.bins.contains_key(&bin) && self.spare(index) == 0;
                self.misfit((bin, index), id, goods).or(is_short.then_some(Code::OutOfStock))
            }
        }
    }

    fn take(&mut self, id: &str) -> (Goods, u64) {
        let ((_, bin), goods) = (self.items.remove(id).unwrap(), self.goods.remove(id).unwrap());
        (0..self.spans.len()).for_each(|at| self.spans[at] -= self.fleet.spans(&[&goods], at));
        if self.bins.get_mut(&bin).is_some_and(|items| items.remove(id) && items.is_empty()) {
            self.bins.remove(&bin);
        }
        (goods, bin)
    }

    fn put(&mut self, id: &str, goods: Goods, bin: u64) -> Result<(), String> {
        require!(bin > 0 && !self.dispatched.contains(&bin), "bin {bin} is gone");
        require!(self.takes(bin, id, &goods), "bin {bin} overflows with {id}, or may not have it");
        (0..self.spans.len()).for_each(|at| self.spans[at] += self.fleet.spans(&[&goods], at));
        self.items.insert(id.to_owned(), (goods.sizes[0], bin));
        self.goods.insert(id.to_owned(), goods);
        self.bins.entry(bin).or_default().insert(id.to_owned());
        Ok(())
    }

    pub fn step(&mut self, command: &Command, outcome: &Outcome) -> Result<(), String> {
        require!(self.refusal(command).is_none(), "{command:?} should have been refused");
        self.seq += 1;
        require!(outcome.seq == self.seq, "step {} is numbered {}", self.seq, outcome.seq);
        let action = command.action();
        let goods = Goods::after(action, action.id().and_then(|id| self.goods.get(id.as_str())));
        let bound_for = self.begin(action, &goods);
        for opened in &outcome.opened {
            let index = self.fleet.find(&opened.bin_type).ok_or("a bin has an unknown type")?;
            require!(
                self.types.insert(opened.bin, index).is_none(),
                "bin {} is opened twice",
                opened.bin
            );
        }

        let (count, sizes) = self.carry_out(outcome)?;
        if let (Some(id), Some(_)) = (action.id(), action.size()) {
            let bin = outcome.bin.ok_or("the item has no bin")?;
            require!(bound_for.is_none_or(|wanted| wanted == bin), "{id} belongs in {bound_for:?}");
            require!(bound_for.is_some() || !self.sealed.contains(&bin), "{id} crosses a seal");
            add(&mut self.earned, &goods.sizes);
            self.put(id, goods, bin)?;
        }
        self.sealed.retain(|bin| self.bins.contains_key(bin));
        self.types.retain(|bin, _| self.bins.contains_key(bin));

        let limit = if let Action::Rebalance { max_moves, .. } = action {
            *max_moves
        } else {
            add(&mut self.moved, &sizes);
            self.settings.max_moves()
        };
        require!(limit.is_none_or(|limit| count <= limit as usize), "{count} items move");
        let is_paid = |factor: f64| {
            let [earned, moved] = &self.settled;
            (0..earned.len()).all(|at| {
                (self.moved[at] - moved[at]) as f64
                    <= factor * (self.earned[at] - earned[at]) as f64
            })
        };
        require!(self.settings.migration().is_none_or(is_paid), "the budget is overdrawn");
        require!(
            (0..self.fleet.types.len()).all(|index| self.spare(index) >= 0),
            "the stock is overdrawn"
        );
        self.check_figures(outcome)
    }

    fn check_figures(&self, outcome: &Outcome) -> Result<(), String> {
        require!(outcome.bins == self.bins.len() as u64, "{} bins are in use", self.bins.len());
        // What the fullest dimension needs, if a bin of each type counts for this much.
        let volume = |each: &dyn Fn(usize) -> i64| {
            let needs = (0..self.spans.len()).filter_map(|at| {
                let holding =
                    (0..self.fleet.types.len()).filter(|index| self.fleet.span(*index, at) > 0);
                holding
                    .map(|index| {
                        (self.spans[at] as u128 * each(index) as u128)
                            .div_ceil(self.fleet.span(index, at) as u128)
                            as i64
                    })
                    .min()
            });
            needs.max().unwrap_or(0)
        };
        require!(
            (volume(&|_| 1) as u64..=outcome.bins).contains(&outcome.lower_bound),
            "the lower bound is out of range"
        );
        let cost =
            self.is_typed().then(|| self.types.values().map(|index| self.fleet.cost(*index)).sum());
        let bound = outcome.cost_bound.map(millionths);
        require!(outcome.cost.map(millionths) == cost, "the cost is {cost:?}");
        let least = cost.map(|_| volume(&|index| self.fleet.cost(index)));
        require!((least..=cost).contains(&bound), "the bound on the cost is out of range");
        let has_gap =
            if self.is_typed() { cost > bound } else { outcome.bins > outcome.lower_bound };
        require!(outcome.gap_reason.is_some() == has_gap, "a gap needs a reason");
        Ok(())
    }

    /// Returns the bin that the step's item must go into.
    fn begin(&mut self, action: &Action, goods: &Goods) -> Option<u64> {
        match action {
            Action::Arrive { bin, .. } => return *bin,
            Action::Resize { id, .. } => {
                let (_, home) = self.take(id);
                return self.takes(home, id, goods).then_some(home);
            }
            Action::Depart { id, .. } => {
                let (goods, _) = self.take(id);
                add(&mut self.earned, &goods.sizes);
                self.pinned.remove(id.as_str());
            }
            Action::Pin { id, .. } => self.pinned.extend([id.to_string()]),
            Action::Unpin { id, .. } => self.pinned.retain(|pinned| pinned != id.as_str()),
            Action::Seal { bin, .. } => self.sealed.extend([bin]),
            Action::Unseal { bin, .. } => self.sealed.retain(|sealed| sealed != bin),
            Action::Dispatch { bin, .. } => {
                for id in self.bins[bin].clone() {
                    self.take(&id);
                    self.pinned.remove(&id);
                }
                self.dispatched.insert(*bin);
                let index = self.type_of(*bin).unwrap();
                self.fleet.types[index].stock.iter_mut().for_each(|stock| *stock -= 1);
            }
            Action::Budget { migration, max_moves, tolerance, .. } => {
                let old = &self.settings;
                let new = old
                    .to_builder()
                    .migration(migration.map(Size::to_f64).or(old.migration()).unwrap())
                    .max_moves(max_moves.or(old.max_moves()).unwrap())
                    .tolerance(tolerance.map(Size::to_f64).or(old.tolerance()).unwrap())
                    .build()
                    .unwrap();
                if new.migration() != old.migration() {
                    self.settled = [self.earned.clone(), self.moved.clone()];
                }
                self.settings = new;
            }
            Action::Stock { bin_type, add, capacity, cost, .. } => {
                if self.fleet.find(bin_type).is_none() {
                    let new = BinType::new(&**bin_type, capacity.iter().copied()).with_stock(0);
                    let new = cost.iter().copied().fold(new, BinType::with_cost);
                    let types = &mut self.fleet.types;
                    let mut made = self.settings.bin_types().len()..types.len();
                    match made.find(|index| types.len() >= 256 && types[*index].stock == Some(0)) {
                        Some(spent) => types[spent] = new,
                        None => types.push(new),
                    }
                }
                let index = self.fleet.find(bin_type).unwrap();
                self.fleet.types[index]
                    .stock
                    .iter_mut()
                    .for_each(|stock| *stock = stock.wrapping_add_signed(*add));
            }
            _ => {}
        }
        None
    }

    /// Returns the number and size of the items moved.
    fn carry_out(&mut self, outcome: &Outcome) -> Result<(usize, Vec<i64>), String> {
        let (mut left, mut dock) = (BTreeMap::new(), BTreeSet::new());
        for step in &outcome.moves {
            let id = step.id.as_str();
            require!(!self.pinned.contains(id), "pinned {id} moves");
            require!(
                ![step.from, step.to].iter().flatten().any(|bin| self.sealed.contains(bin)),
                "{id} crosses a seal"
            );
            if let Some(from) = step.from {
                require!(
                    self.items.get(id).is_some_and(|(_, bin)| *bin == from),
                    "{id} is not in bin {from}"
                );
                require!(left.insert(id, self.take(id)).is_none(), "{id} moves twice");
            } else {
                require!(dock.remove(id), "{id} is not on the dock");
            }
            match (step.to, left[id].clone()) {
                (None, _) => dock.extend([id]),
                (Some(to), (goods, origin)) => {
                    require!(to != origin, "{id} returns");
                    self.put(id, goods, to)?;
                }
            }
        }
        require!(dock.is_empty(), "{dock:?} stay on the dock");
        let mut sizes = vec![0; self.spans.len()];
        left.values().for_each(|(goods, _)| add(&mut sizes, &goods.sizes));
        Ok((left.len(), sizes))
    }

    pub fn compare(&self, state: &State) -> Result<(), String> {
        let items = || state.packing.iter().flat_map(|bin| &bin.items);
        let places: BTreeMap<_, _> =
            items().map(|item| (item.id.to_string(), (millionths(item.size), item.bin))).collect();
        let pinned: BTreeSet<_> =
            items().filter(|item| item.pinned).map(|item| item.id.to_string()).collect();
        let sealed: BTreeSet<_> =
            state.packing.iter().filter(|bin| bin.sealed).map(|bin| bin.bin).collect();
        require!(
            places == self.items && pinned == self.pinned && sealed == self.sealed,
            "the packings differ"
        );
        require!(
            state
                .packing
                .iter()
                .all(|bin| millionths(bin.load) == self.sizes(bin.bin).sum::<i64>()),
            "the loads differ"
        );
        require!(state.settings == self.settings, "the settings differ");
        let figures = &state.statistics;
        let several = |own: &[i64], shown: &[Size]| {
            shown
                .iter()
                .map(|size| millionths(*size))
                .eq(own.iter().copied().filter(|_| own.len() > 1))
        };
        require!(
            items().all(|item| item.labels == self.goods[item.id.as_str()].labels
                && several(&self.goods[item.id.as_str()].sizes, &item.sizes))
                && several(&self.earned, &figures.turnovers)
                && several(&self.moved, &figures.moved_sizes),
            "the sizes or labels differ"
        );
        let name = |bin: u64| Some(self.fleet.types[*self.types.get(&bin)?].name.clone());
        let stock =
            self.fleet.types.iter().filter(|_| self.is_typed()).map(|own| (&own.name, own.stock));
        require!(
            state.packing.iter().all(|bin| bin.bin_type == name(bin.bin))
                && stock.eq(figures
                    .stock
                    .iter()
                    .map(|stock| (&stock.bin_type.name, stock.bin_type.stock))),
            "the types or the stock differ"
        );
        require!(
            (figures.seq, millionths(figures.turnover), millionths(figures.moved_size))
                == (self.seq, self.earned[0], self.moved[0]),
            "the figures differ"
        );
        Ok(())
    }
}
