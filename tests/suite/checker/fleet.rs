//! The checker's own idea of what fits a bin, and of the stock.

use std::collections::BTreeMap;

use restow::{Action, BinType, Code, Settings, Size};

use super::millionths;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Goods {
    pub sizes: Vec<i64>,
    pub labels: BTreeMap<String, String>,
    /// Empty for any.
    pub types: Vec<String>,
}

impl Goods {
    /// What an arrival or a resize makes of an item that was `before`.
    pub fn after(action: &Action, before: Option<&Goods>) -> Goods {
        let mut goods = match action {
            Action::Arrive { details: Some(details), .. } => Goods {
                sizes: Vec::new(),
                labels: details.labels.clone(),
                types: details.types.clone().unwrap_or_default(),
            },
            Action::Arrive { .. } => Goods::default(),
            _ => before.cloned().unwrap_or_default(),
        };
        goods.sizes = action.sizes().iter().copied().map(millionths).collect();
        goods
    }
}

/// A pool without bin types has one, with no name.
#[derive(Clone)]
pub struct Fleet {
    settings: Settings,
    pub types: Vec<BinType>,
}

impl Fleet {
    pub fn new(settings: &Settings) -> Fleet {
        let types = match settings.bin_types() {
            [] => vec![BinType::new("", settings.capacities().iter().copied()).with_cost(1)],
            types => types.to_vec(),
        };
        Fleet { settings: settings.clone(), types }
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

    /// Why these items cannot share a bin of the type, if they cannot.
    pub fn misfit(&self, index: usize, items: &[&Goods]) -> Option<Code> {
        let BinType { name, capacity, .. } = &self.types[index];
        if items.iter().any(|item| !item.types.is_empty() && !item.types.contains(name)) {
            return Some(Code::BreaksRule);
        }
        let overflows = (0..capacity.len()).any(|at| self.spans(items, at) > self.span(index, at));
        if overflows || self.settings.max_items().is_some_and(|most| items.len() > most as usize) {
            return Some(Code::NoRoom);
        }
        let breaks = self.settings.rules().iter().any(|rule| {
            let mut counts = BTreeMap::<&String, u32>::new();
            let values = items.iter().filter_map(|item| item.labels.get(&rule.label));
            values.for_each(|value| *counts.entry(value).or_default() += 1);
            rule.max_values.is_some_and(|most| counts.len() > most as usize)
                || rule.max_items.is_some_and(|most| counts.values().any(|items| *items > most))
        });
        breaks.then_some(Code::BreaksRule)
    }
}
