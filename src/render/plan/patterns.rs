//! Puts identical bins together, and adds up the stock that they take.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, HashSet};

use super::Origin;
use super::sections::Section;
use crate::model::{Bin, BinType, Item, Rule, Size, State, Time};

/// Bins that are loaded alike.
pub struct Pattern<'a> {
    /// The first one's number, from 1, and how many there are.
    pub first: u64,
    pub bins: u64,
    /// The last time at which they can leave.
    pub leaves: Option<&'a Time>,
    pub bin_type: Option<&'a BinType>,
    pub capacity: Vec<f64>,
    /// In a loading list: the rules' fees for one of them.
    pub fees: f64,
    /// Its values of the labels that keep items apart.
    pub values: Vec<&'a str>,
    /// The values that a piece need not repeat, since a heading has them.
    pub shared: Vec<&'a str>,
    /// In the order of their headings.
    pub sections: Vec<Section>,
    /// Each with its number in one bin.
    pub pieces: Vec<(Piece<'a>, u64)>,
    pub load: Vec<f64>,
    /// What is still of use once the last piece is cut off.
    pub left: Vec<f64>,
}

/// Items that need not be told apart. Their order is by label, and then by falling size.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Piece<'a> {
    pub labels: &'a BTreeMap<String, String>,
    sizes: std::cmp::Reverse<&'a [Size]>,
    pub name: &'a str,
}

/// The bins of one type that have the same values.
pub struct Purchase<'a> {
    pub bin_type: Option<&'a BinType>,
    pub values: Vec<&'a str>,
    pub bins: u64,
    /// What one of them holds.
    pub capacity: Vec<f64>,
    /// What they cost together.
    pub cost: f64,
    pub holds: Vec<f64>,
    pub waste: Vec<f64>,
}

impl Piece<'_> {
    pub fn sizes(&self) -> Vec<f64> {
        self.sizes.0.iter().map(|size| size.to_f64()).collect()
    }

    /// The values of its labels, but for those in the headings above it.
    pub fn values(&self, pattern: &Pattern<'_>) -> String {
        let own = self.labels.values().map(String::as_str);
        Vec::from_iter(own.filter(|value| !pattern.shared.contains(value))).join(", ")
    }
}

impl Pattern<'_> {
    /// Those that begin with the piece at this place.
    pub fn sections_at(&self, at: usize) -> &[Section] {
        let [first, end] =
            [at, at + 1].map(|at| self.sections.partition_point(|own| own.first < at));
        &self.sections[first..end]
    }

    pub fn numbers(&self) -> String {
        if self.bins == 1 {
            self.first.to_string()
        } else {
            format!("{}–{}", self.first, self.first + self.bins - 1)
        }
    }
}

/// An id without the number that reading a list gave it, with that number.
fn split(id: &str) -> (&str, u64) {
    let numbered =
        id.rsplit_once('#').and_then(|(name, number)| Some((name, number.parse().ok()?)));
    numbered.unwrap_or((id, 1))
}

/// By the time to leave, then by value, then by type, the commonest first. A bin whose number matters is a
/// pattern of its own.
pub fn of<'a>(state: &'a State, origin: &Origin) -> Vec<Pattern<'a>> {
    let keeps_numbers = origin.is_loading_list || origin.reading.bin_names.is_some();
    // `Rail#3` is a third rail, but only if there are three. `PO#4711` is a name.
    let mut numbering: HashMap<&str, (u64, u64)> = HashMap::new();
    // A loader needs each id as it is.
    let items = state.packing.iter().flat_map(|bin| &bin.items).filter(|_| !origin.is_loading_list);
    for (name, number) in items.map(|item| split(&item.id)) {
        let (items, highest) = numbering.entry(name).or_default();
        (*items, *highest) = (*items + 1, number.max(*highest));
    }
    let (mut alike, mut spellings) = (BTreeMap::<_, u64>::new(), Spellings::new());
    for bin in &state.packing {
        let mut pieces = BTreeMap::<Piece<'_>, u64>::new();
        bin.items.iter().for_each(|item| *pieces.entry(piece(item, &numbering)).or_default() += 1);
        let mut types = state.statistics.stock.iter();
        let index = types.position(|stock| Some(&stock.bin_type.name) == bin.bin_type.as_ref());
        *alike
            .entry((
                (
                    leaves(bin).is_none(),
                    leaves(bin),
                    keeps_numbers.then_some(bin.bin),
                    values(bin, state, &mut spellings),
                ),
                index,
                Vec::from_iter(pieces),
            ))
            .or_default() += 1;
    }
    let mut alike = Vec::from_iter(alike);
    alike.sort_by(|((a, a_type, _), a_bins), ((b, b_type, _), b_bins)| {
        (a, a_type, b_bins).cmp(&(b, b_type, a_bins))
    });

    let (settings, mut next) = (&state.settings, 1);
    let patterns = alike.into_iter().map(|(((_, leaves, number, values), index, pieces), bins)| {
        let bin_type = index.map(|index| &state.statistics.stock[index].bin_type);
        let capacity = bin_type.map_or(settings.capacities(), |own| &own.capacity);
        let capacity: Vec<f64> = capacity.iter().map(|size| size.to_f64()).collect();
        let total = |at: usize| {
            pieces.iter().map(|(piece, copies)| piece.sizes.0[at].to_f64() * *copies as f64).sum()
        };
        let load: Vec<f64> = (0..capacity.len()).map(total).collect();
        let cuts: u64 = pieces.iter().map(|(_, copies)| copies).sum();
        let lost = [settings.trim().to_f64() + settings.kerf().to_f64() * cuts as f64]
            .into_iter()
            .chain(std::iter::repeat(0.0));
        let left = capacity
            .iter()
            .zip(&load)
            .zip(lost)
            .map(|((all, load), lost)| rest(*all, load + lost))
            .collect();
        let is_shared = |value: &&str| {
            pieces.iter().all(|(piece, _)| piece.labels.values().any(|own| own == value))
        };
        let shared = values.iter().copied().filter(is_shared).collect();
        let fee = |rule: &Rule| {
            let values = pieces
                .iter()
                .filter_map(|(piece, _)| Some(rule.normalize(rule.value_in(piece.labels)?)));
            Some(rule.cost?.to_f64() * HashSet::<_>::from_iter(values).len() as f64)
        };
        let fees = settings.rules().iter().filter(|_| origin.is_loading_list).filter_map(fee).sum();
        next += bins;
        Pattern {
            first: number.unwrap_or(next - bins),
            bins,
            leaves,
            bin_type,
            capacity,
            fees,
            values,
            shared,
            sections: Vec::new(),
            pieces,
            load,
            left,
        }
    });
    patterns.collect()
}

/// When a bin leaves if it is released, and otherwise the last time at which it can.
pub fn leaves(bin: &Bin) -> Option<&Time> {
    bin.released.as_ref().or_else(|| bin.window.as_ref()?.due.as_ref())
}

/// The room that is left. A remainder that is only a float's noise counts as 0.
fn rest(all: f64, used: f64) -> f64 {
    if all - used > 1e-10 * all { all - used } else { 0.0 }
}

fn piece<'a>(item: &'a Item, numbering: &HashMap<&str, (u64, u64)>) -> Piece<'a> {
    let (name, _) = split(&item.id);
    let name = if numbering.get(name).is_some_and(|(items, highest)| highest <= items) {
        name
    } else {
        &item.id
    };

    let is_made_up = !numbering.is_empty()
        && name.strip_prefix("item-").is_some_and(|row| row.parse::<u64>().is_ok());
    let sizes = if item.sizes.is_empty() { std::slice::from_ref(&item.size) } else { &item.sizes };
    Piece {
        labels: &item.attributes.labels,
        sizes: std::cmp::Reverse(sizes),
        name: if is_made_up { "" } else { name },
    }
}

/// By a rule's label and a value's normal form: how that was first written.
type Spellings<'a> = HashMap<(&'a str, Cow<'a, str>), &'a str>;

fn values<'a>(bin: &'a Bin, state: &'a State, spellings: &mut Spellings<'a>) -> Vec<&'a str> {
    let dividing = state.settings.rules().iter().filter(|rule| rule.keeps_apart());
    dividing
        .filter_map(|rule| {
            let value = bin.items.iter().find_map(|item| rule.value_in(&item.attributes.labels))?;
            Some(*spellings.entry((&rule.label, rule.normalize(value))).or_insert(value))
        })
        .collect()
}

/// Bars are bought by profile, but a truck is the same truck wherever it goes.
pub fn purchases<'a>(patterns: &[Pattern<'a>], state: &State) -> Vec<Purchase<'a>> {
    let is_cut = state.settings.capacities().len() == 1;
    let mut purchases: Vec<Purchase<'a>> = Vec::new();
    for pattern @ Pattern { bin_type, capacity, bins, .. } in patterns {
        let values = if is_cut { pattern.values.clone() } else { Vec::new() };
        let found =
            purchases.iter().rposition(|own| (own.bin_type, &own.values) == (*bin_type, &values));
        let at = found.unwrap_or_else(|| {
            let none = vec![0.0; capacity.len()];
            purchases.push(Purchase {
                bin_type: *bin_type,
                values,
                bins: 0,
                capacity: capacity.clone(),
                cost: 0.0,
                holds: none.clone(),
                waste: none,
            });
            purchases.len() - 1
        });
        let (purchase, times) = (&mut purchases[at], *bins as f64);
        purchase.bins += bins;
        purchase.cost +=
            times * (bin_type.and_then(|own| own.cost).map_or(0.0, Size::to_f64) + pattern.fees);
        for (at, all) in capacity.iter().enumerate() {
            purchase.holds[at] += times * all;
            purchase.waste[at] += times * rest(*all, pattern.load[at]);
        }
    }
    purchases
}

/// All the purchases as one.
pub fn total<'a>(purchases: &[Purchase<'_>], dimensions: usize) -> Purchase<'a> {
    let sum = |part: &dyn Fn(&Purchase<'_>) -> f64| {
        purchases.iter().map(part).fold(0.0, |sum, part| sum + part)
    };
    Purchase {
        bin_type: None,
        values: Vec::new(),
        bins: purchases.iter().map(|purchase| purchase.bins).sum(),
        capacity: Vec::new(),
        cost: sum(&|purchase| purchase.cost),
        holds: (0..dimensions).map(|at| sum(&|purchase| purchase.holds[at])).collect(),
        waste: (0..dimensions).map(|at| sum(&|purchase| purchase.waste[at])).collect(),
    }
}
