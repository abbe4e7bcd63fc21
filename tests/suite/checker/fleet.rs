//! The checker's own idea of what fits a bin, and of the stock.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use restow::{Action, Arrival, BinType, Code, Rule, Settings, Size, Time};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use super::millionths;

pub fn names(types: &Option<Arc<[Arc<str>]>>) -> Vec<String> {
    types
        .iter()
        .flat_map(|all| all.iter().map(|name| name.to_string()))
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect()
}

pub fn number(time: &Time) -> f64 {
    let text = time.to_string();
    text.parse()
        .unwrap_or_else(|_| OffsetDateTime::parse(&text, &Rfc3339).unwrap().unix_timestamp() as f64)
}

/// What a rule makes of a name or a value.
pub fn normal(rule: &Rule, text: &str) -> String {
    if rule.exact { text.to_owned() } else { text.trim().to_lowercase() }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Goods {
    pub sizes: Vec<i64>,
    pub labels: BTreeMap<String, String>,
    /// Empty for any.
    pub types: Vec<String>,
    pub ready: Option<f64>,
    pub due: Option<f64>,
    pub penalty: Option<i64>,
    pub move_cost: Option<i64>,
}

impl Goods {
    pub fn value(&self, rule: &Rule) -> Option<String> {
        let is_its = |name: &str| normal(rule, name) == normal(rule, &rule.label);
        self.labels.iter().find(|(name, _)| is_its(name)).map(|(_, value)| normal(rule, value))
    }

    /// What a command makes of an item that was `before`.
    pub fn after(action: &Action, before: Option<&Goods>) -> Goods {
        let (time, old) =
            (|time: &Option<Time>| time.as_ref().map(number), before.cloned().unwrap_or_default());
        let sizes = action.sizes().iter().copied().map(millionths).collect();
        match action {
            Action::Arrive(Arrival { attributes: details, .. }) => Goods {
                sizes,
                labels: details.labels.clone(),
                types: names(&details.types),
                ready: time(&details.ready),
                due: time(&details.due),
                penalty: details.penalty.map(millionths),
                move_cost: details.move_cost.map(millionths),
            },
            Action::Resize { .. } => Goods { sizes, ..old },
            Action::Update { changes, .. } => Goods {
                sizes: old.sizes,
                labels: changes.labels.clone().unwrap_or(old.labels),
                types: changes.types.as_ref().map_or(old.types, names),
                ready: changes.ready.as_ref().map_or(old.ready, time),
                due: changes.due.as_ref().map_or(old.due, time),
                penalty: changes.penalty.map_or(old.penalty, |price| price.map(millionths)),
                move_cost: changes.move_cost.map_or(old.move_cost, |price| price.map(millionths)),
            },
            _ => old,
        }
    }
}

/// A pool without bin types has one, with no name.
#[derive(Clone)]
pub struct Fleet {
    pub(super) settings: Settings,
    pub types: Vec<BinType>,
    /// What is due by then may take any bin, and the runs up to then have lapsed.
    pub passed: f64,
}

impl Fleet {
    pub fn new(settings: &Settings) -> Fleet {
        let types = match settings.bin_types() {
            [] => vec![BinType::new("", settings.capacities().iter().copied()).with_cost(1)],
            types => types.to_vec(),
        };
        Fleet { settings: settings.clone(), types, passed: f64::MIN }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.types.iter().position(|own| own.name == name)
    }

    pub fn cost(&self, index: usize) -> i64 {
        millionths(self.types[index].cost.unwrap_or(self.types[index].capacity[0]))
    }

    /// The most that a bin of the type holds in a dimension, with one kerf for each item.
    pub fn span(&self, index: usize, dimension: usize) -> i64 {
        let lost = millionths(self.settings.trim()) - millionths(self.settings.kerf());
        millionths(self.types[index].capacity[dimension]) - if dimension == 0 { lost } else { 0 }
    }

    pub fn spans(&self, items: &[&Goods], dimension: usize) -> i64 {
        let kerf = if dimension == 0 { self.settings.kerf() } else { Size::ZERO };
        items.iter().map(|item| item.sizes[dimension] + millionths(kerf)).sum()
    }

    pub fn leaves(&self, index: usize) -> Option<f64> {
        self.types[index].leaves.as_ref().map(number)
    }

    pub fn has_lapsed(&self, index: usize) -> bool {
        self.leaves(index).is_some_and(|leaves| leaves <= self.passed)
    }

    /// The first and the last time at which these items could leave in a bin of the type.
    pub fn window(&self, leaves: Option<f64>, items: &[&Goods]) -> (f64, f64) {
        let readies = items.iter().filter_map(|item| item.ready).chain(leaves);
        let dues = items.iter().filter_map(|item| item.due).filter(|due| *due > self.passed);
        (readies.fold(f64::MIN, f64::max), dues.chain(leaves).fold(f64::MAX, f64::min))
    }

    /// What the rules charge for these items in one bin.
    pub fn fees(&self, items: &[&Goods]) -> i64 {
        let fees = self.settings.rules().iter().map(|rule| {
            let values = BTreeSet::from_iter(items.iter().filter_map(|item| item.value(rule)));
            rule.cost.map_or(0, millionths) * values.len() as i64
        });
        fees.sum()
    }

    /// Why these items cannot share a bin of the type, if they cannot.
    pub fn misfit(&self, index: usize, items: &[&Goods]) -> Option<Code> {
        self.misfit_from(index, items, 0)
    }

    /// The same, where the items before the `first` are there already. They may break new rules.
    pub fn misfit_from(&self, index: usize, items: &[&Goods], first: usize) -> Option<Code> {
        let BinType { name, capacity, labels, .. } = &self.types[index];
        let differs = |item: &Goods| {
            labels
                .iter()
                .any(|(label, value)| item.value(&Rule::on(label)).is_some_and(|own| own != *value))
        };
        if items
            .iter()
            .any(|item| differs(item) || !item.types.is_empty() && !item.types.contains(name))
        {
            return Some(Code::BreaksRule);
        }
        let overflows = (0..capacity.len()).any(|at| self.spans(items, at) > self.span(index, at));
        if overflows || self.settings.max_items().is_some_and(|most| items.len() > most as usize) {
            return Some(Code::NoRoom);
        }
        let breaks = self.settings.rules().iter().any(|rule| {
            let values = Vec::from_iter(items.iter().map(|item| item.value(rule)));
            let count =
                |value: &String| values.iter().flatten().filter(|own| *own == value).count();
            let kinds = BTreeSet::from_iter(values.iter().flatten()).len();
            values[first..].iter().flatten().any(|value| {
                let pairs =
                    rule.apart.iter().map(|pair| pair.each_ref().map(|own| normal(rule, own)));
                rule.max_values
                    .is_some_and(|most| kinds > most as usize && (first == 0 || count(value) == 1))
                    || rule.max_items.is_some_and(|most| count(value) > most as usize)
                    || pairs
                        .filter(|pair| pair.contains(value))
                        .any(|pair| pair.iter().all(|own| count(own) > 0))
            })
        });
        let (first, last) = self.window(self.leaves(index), items);
        (breaks || first > last).then_some(Code::BreaksRule)
    }
}
