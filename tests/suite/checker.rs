//! The floor as a worker who follows the outcomes sees it. It shares no code with the product,
//! says which commands must be refused, and objects to any outcome that breaks the contract.

use std::collections::{BTreeMap, BTreeSet};

use restow::{Action, Code, Command, Outcome, Settings, Size, State};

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
    spans: i64,
    earned: i64,
    pub moved: i64,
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
            spans: 0,
            earned: 0,
            moved: 0,
        }
    }

    pub fn sizes(&self, bin: u64) -> impl Iterator<Item = i64> {
        self.bins.get(&bin).into_iter().flatten().map(|id| self.items[id].0)
    }

    fn takes(&self, bin: u64, size: i64, instead_of: Option<i64>) -> bool {
        let count = self.sizes(bin).count() as i64 + i64::from(instead_of.is_none());
        let load = self.sizes(bin).sum::<i64>() + size - instead_of.unwrap_or(0);
        load + (count - 1) * millionths(self.settings.kerf())
            <= millionths(self.settings.capacity())
            && self.settings.max_items().is_none_or(|most| count <= most.into())
    }

    /// Why the command must be refused, if it must.
    pub fn refusal(&self, command: &Command) -> Option<Code> {
        let action = command.action();
        let live = action.id().and_then(|id| self.items.get(id.as_str()));
        let size = action.size().map_or(0, millionths);
        let too_large = size > millionths(self.settings.capacity());
        match action {
            Action::Arrive { .. } if too_large => Some(Code::TooLarge),
            Action::Arrive { .. } if live.is_some() => Some(Code::DuplicateId),
            Action::Arrive { bin: Some(bin), .. } if self.dispatched.contains(bin) => {
                Some(Code::Dispatched)
            }
            Action::Arrive { bin: Some(bin), .. } if self.sealed.contains(bin) => {
                Some(Code::Sealed)
            }
            Action::Arrive { bin, .. } => {
                bin.filter(|bin| !self.takes(*bin, size, None)).map(|_| Code::NoRoom)
            }
            _ if action.id().is_some() && live.is_none() => Some(Code::UnknownId),
            Action::Resize { .. } if too_large => Some(Code::TooLarge),
            Action::Resize { id, .. } => match live
                .filter(|(old, bin)| !self.takes(*bin, size, Some(*old)))
            {
                Some(_) if self.pinned.contains(id.as_str()) => Some(Code::Pinned),
                stuck => stuck.filter(|(_, bin)| self.sealed.contains(bin)).map(|_| Code::Sealed),
            },
            Action::Seal { bin, .. }
            | Action::Unseal { bin, .. }
            | Action::Dispatch { bin, .. } => {
                (!self.bins.contains_key(bin)).then_some(Code::UnknownBin)
            }
            _ => None,
        }
    }

    fn take(&mut self, id: &str) -> (i64, u64) {
        let (size, bin) = self.items.remove(id).unwrap();
        self.spans -= size + millionths(self.settings.kerf());
        if self.bins.get_mut(&bin).is_some_and(|items| items.remove(id) && items.is_empty()) {
            self.bins.remove(&bin);
        }
        (size, bin)
    }

    fn put(&mut self, id: &str, size: i64, bin: u64) -> Result<(), String> {
        require!(bin > 0 && !self.dispatched.contains(&bin), "bin {bin} is gone");
        require!(self.takes(bin, size, None), "bin {bin} overflows with {id}");
        self.spans += size + millionths(self.settings.kerf());
        self.items.insert(id.to_owned(), (size, bin));
        self.bins.entry(bin).or_default().insert(id.to_owned());
        Ok(())
    }

    pub fn step(&mut self, command: &Command, outcome: &Outcome) -> Result<(), String> {
        require!(self.refusal(command).is_none(), "{command:?} should have been refused");
        self.seq += 1;
        require!(outcome.seq == self.seq, "step {} is numbered {}", self.seq, outcome.seq);
        let bound_for = self.begin(command.action());

        let (count, size) = self.carry_out(outcome)?;
        if let (Some(id), Some(size)) =
            (command.action().id(), command.action().size().map(millionths))
        {
            let bin = outcome.bin.ok_or("the item has no bin")?;
            require!(bound_for.is_none_or(|wanted| wanted == bin), "{id} belongs in {bound_for:?}");
            require!(bound_for.is_some() || !self.sealed.contains(&bin), "{id} crosses a seal");
            self.earned += size;
            self.put(id, size, bin)?;
        }
        self.sealed.retain(|bin| self.bins.contains_key(bin));

        let limit = if let Action::Rebalance { max_moves, .. } = command.action() {
            *max_moves
        } else {
            self.moved += size;
            self.settings.max_moves()
        };
        require!(limit.is_none_or(|limit| count <= limit as usize), "{count} items move");
        require!(
            self.settings
                .migration()
                .is_none_or(|factor| self.moved as f64 <= factor * self.earned as f64),
            "the budget is overdrawn"
        );
        require!(outcome.bins == self.bins.len() as u64, "{} bins are in use", self.bins.len());
        let span = millionths(self.settings.capacity()) + millionths(self.settings.kerf());
        let volume = (self.spans as u64).div_ceil(span as u64);
        require!(
            (volume..=outcome.bins).contains(&outcome.lower_bound),
            "the lower bound is out of range"
        );
        require!(
            outcome.gap_reason.is_some() == (outcome.bins > outcome.lower_bound),
            "a gap needs a reason"
        );
        Ok(())
    }

    /// Returns the bin that the step's item must go into.
    fn begin(&mut self, action: &Action) -> Option<u64> {
        match action {
            Action::Arrive { bin, .. } => return *bin,
            Action::Resize { id, size, .. } => {
                let (_, home) = self.take(id);
                return self.takes(home, millionths(*size), None).then_some(home);
            }
            Action::Depart { id, .. } => {
                self.earned += self.take(id).0;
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
            }
            _ => {}
        }
        None
    }

    /// Returns the number and size of the items moved.
    fn carry_out(&mut self, outcome: &Outcome) -> Result<(usize, i64), String> {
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
            match (step.to, left[id]) {
                (None, _) => dock.extend([id]),
                (Some(to), (size, origin)) => {
                    require!(to != origin, "{id} returns");
                    self.put(id, size, to)?;
                }
            }
        }
        require!(dock.is_empty(), "{dock:?} stay on the dock");
        Ok((left.len(), left.values().map(|(size, _)| size).sum()))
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
        let figures = &state.statistics;
        require!(
            (figures.seq, millionths(figures.turnover), millionths(figures.moved_size))
                == (self.seq, self.earned, self.moved),
            "the figures differ"
        );
        Ok(())
    }
}
