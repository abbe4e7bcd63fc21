//! The floor as a worker who follows the outcomes sees it. It shares no code with the product,
//! says which commands must be refused, and objects to any outcome that breaks the contract.

use std::collections::{BTreeMap, BTreeSet};

use restow::{Code, Settings, Size};

use self::commands::Placing;
pub use self::fleet::{Fleet, Goods};
pub use self::follower::Follower;
#[allow(unused_imports, reason = "the library's own tests share this file")]
pub use self::refusals::is_misplaced;

macro_rules! require {
    ($holds:expr, $($message:tt)+) => {
        if !$holds {
            return Err(format!($($message)+));
        }
    };
}

mod commands;
mod figures;
mod fleet;
mod follower;
mod orders;
mod refusals;
mod steps;

/// Tests use sizes of at most six decimals.
pub fn millionths(size: Size) -> i64 {
    (size.to_f64() * 1e6).round() as i64
}

fn add(sums: &mut [i64], sizes: &[i64]) {
    sums.iter_mut().zip(sizes).for_each(|(sum, size)| *sum += size);
}

type Left = (u64, Option<String>, Option<i64>, Option<f64>, Vec<String>);

#[derive(Clone)]
pub struct Checker {
    settings: Settings,
    pub seq: u64,
    /// For each item, its size and its bin, which is 0 if it waits.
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
    move_cost: i64,
    last_release: f64,
    /// During a step: the items that its commands place, and the bins that they name and open.
    placings: BTreeMap<String, Placing>,
    named: BTreeSet<u64>,
    lifted: usize,
    synced: Option<[BTreeSet<String>; 5]>,
    /// The live ids, in order.
    arrivals: Vec<String>,
    pub shipped: BTreeSet<String>,
    /// Each with the time of its release.
    released: BTreeMap<u64, f64>,
    /// During a step: each bin that it dispatches, with its type, cost, time and items.
    left: Vec<Left>,
}

impl Checker {
    pub fn new(settings: &Settings) -> Checker {
        Checker {
            settings: settings.clone(),
            seq: 0,
            move_cost: 0,
            last_release: f64::MIN,
            placings: BTreeMap::new(),
            named: BTreeSet::new(),
            lifted: 0,
            synced: None,
            arrivals: Vec::new(),
            shipped: BTreeSet::new(),
            released: BTreeMap::new(),
            left: Vec::new(),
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
        let is_in_use = |bin: &u64| self.bins.contains_key(bin) && !self.dispatched.contains(bin);
        let in_use =
            self.types.iter().filter(|(bin, own)| **own == index && is_in_use(bin)).count();
        self.fleet.types[index].stock.map_or(i64::MAX / 2, |stock| stock as i64 - in_use as i64)
    }

    fn can_open(&self, index: usize) -> bool {
        self.spare(index) > 0 && !self.fleet.has_lapsed(index)
    }

    /// Why a bin of this type cannot have an item beside its others, if it cannot.
    fn misfit(&self, (bin, index): (u64, usize), id: &str, goods: &Goods) -> Option<Code> {
        let others = self.bins.get(&bin).into_iter().flatten().filter(|other| *other != id);
        let items: Vec<&Goods> = others.map(|other| &self.goods[other]).chain([goods]).collect();
        self.fleet.misfit_from(index, &items, items.len() - 1)
    }

    fn takes(&self, bin: u64, id: &str, goods: &Goods) -> bool {
        self.type_of(bin).is_some_and(|index| self.misfit((bin, index), id, goods).is_none())
    }

    fn contents(&self, bin: u64) -> Vec<&Goods> {
        self.bins.get(&bin).into_iter().flatten().map(|id| &self.goods[id]).collect()
    }

    /// Counts the items that need a bin.
    fn count(&mut self, goods: &Goods, sign: i64) {
        for at in (0..self.spans.len()).filter(|_| goods.penalty.is_none()) {
            self.spans[at] += sign * self.fleet.spans(&[goods], at);
        }
    }

    fn take(&mut self, id: &str) -> (Goods, u64) {
        let ((_, bin), goods) = (self.items.remove(id).unwrap(), self.goods.remove(id).unwrap());
        self.count(&goods, -1);
        if self.bins.get_mut(&bin).is_some_and(|items| items.remove(id) && items.is_empty()) {
            self.bins.remove(&bin);
        }
        (goods, bin)
    }

    /// Bin 0 is the dock.
    fn put(&mut self, id: &str, goods: Goods, bin: u64) -> Result<(), String> {
        if bin == 0 {
            require!(goods.penalty.is_some(), "{id} may not stay on the dock");
        } else {
            require!(!self.dispatched.contains(&bin), "bin {bin} is gone");
            require!(
                self.takes(bin, id, &goods),
                "bin {bin} overflows with {id}, or may not have it"
            );
            self.bins.entry(bin).or_default().insert(id.to_owned());
        }
        self.count(&goods, 1);
        self.items.insert(id.to_owned(), (goods.sizes[0], bin));
        self.goods.insert(id.to_owned(), goods);
        Ok(())
    }
}
