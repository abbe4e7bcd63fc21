//! What a run should come to under any release. The checks follow its steps' effects, and share no code
//! with the constraints that a pool enforces.

use std::collections::{BTreeMap, BTreeSet};

use super::fixture::Run;
use crate::model::{BinType, Effect, Item, Rule, Settings, Size, Time};
use crate::past::Floor;
use crate::rerun::Adaptation;
use crate::text::count;

/// The share of a capacity that the floats here may be off by.
const NOISE: f64 = 1e-12;

/// A check that a [`Run`] fails, with the reason.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unmet(String);

impl Run {
    /// After every step, every bin keeps to its capacity, its type, its items' times and the rules.
    ///
    /// # Errors
    ///
    /// It names the first bin that does not.
    pub fn check_legal(&self) -> Result<(), Unmet> {
        let mut floor = Floor::new(&self.settings);
        for step in &self.steps {
            floor.follow(step);
            let bins = step.effects.iter().flat_map(|effect| match effect {
                Effect::ItemAdded { item } | Effect::ItemChanged { item } => vec![item.bin],
                Effect::ItemMoved { moved, .. } => moved.to.into_iter().collect(),
                Effect::RulesChanged { .. } | Effect::Rewound { .. } => {
                    floor.bins.keys().copied().collect()
                }
                _ => Vec::new(),
            });
            for bin in BTreeSet::from_iter(bins) {
                let Some(breach) = breach(&self.settings, &floor, bin) else { continue };
                return Err(Unmet(format!("after step {}, bin {bin} {breach}", step.outcome.seq)));
            }
        }
        Ok(())
    }

    /// Every item has been dispatched, or cancelled by a command.
    ///
    /// # Errors
    ///
    /// It says how many have not.
    pub fn check_all_shipped(&self) -> Result<(), Unmet> {
        self.check_whole()?;
        let mut live =
            self.state.packing.iter().flat_map(|bin| &bin.items).chain(&self.state.waiting);
        let items = count(self.state.statistics.items, "item");
        live.next().map_or(Ok(()), |first| {
            Err(Unmet(format!("{items} did not ship, such as {:?}", first.id)))
        })
    }

    /// The bill, and the cost of what is still in the pool, come to no more than this. Without bin types, a bin
    /// costs 1.
    ///
    /// # Errors
    ///
    /// They come to more, or the run lacks some of its freight.
    pub fn check_cost_at_most(&self, most: impl Into<Size>) -> Result<(), Unmet> {
        self.check_whole()?;
        let (summary, most) = (self.trace().summary(), most.into());
        let priced = summary
            .total
            .bill()
            .zip(summary.cost)
            .map(|(bill, rest)| bill.to_f64() + rest.to_f64());
        let cost = Size::from(priced.unwrap_or((summary.total.bins + summary.bins) as f64));
        if cost <= most {
            Ok(())
        } else {
            Err(Unmet(format!("the run costs {cost}, which is more than {most}")))
        }
    }

    fn check_whole(&self) -> Result<(), Unmet> {
        let lost = count(Adaptation::lost_items(&self.adaptations), "item");
        let first = self.adaptations.iter().find(|own| own.lost);
        first.map_or(Ok(()), |first| {
            Err(Unmet(format!("the run has lost {lost}, the first at {first}")))
        })
    }
}

/// What is wrong with a bin, if anything is.
fn breach(settings: &Settings, floor: &Floor, bin: u64) -> Option<String> {
    let held = floor.bins.get(&bin)?;
    let items = Vec::from_iter(held.items.iter().map(|id| &floor.items[id]));
    let bin_type = held.bin_type.as_ref().and_then(|name| floor.types.get(name));
    let capacities = bin_type.map_or(settings.capacities(), |own| &own.capacity);
    let lost = settings.trim().to_f64() + settings.kerf().to_f64() * (items.len() as f64 - 1.0);
    let overflows = |(at, capacity): (usize, &Size)| {
        let load: f64 = items.iter().map(|item| item.all_sizes()[at].to_f64()).sum();
        load + if at == 0 { lost } else { 0.0 } > capacity.to_f64() * (1.0 + NOISE)
    };
    if capacities.iter().enumerate().any(overflows)
        || settings.max_items().is_some_and(|most| items.len() > most as usize)
    {
        return Some("overflows".into());
    } else if let Some(item) =
        items.iter().find(|item| bin_type.is_some_and(|own| !takes(own, item)))
    {
        return Some(format!("is of a type that does not take {:?}", item.id));
    }

    let leaves = bin_type.and_then(|own| own.leaves.as_ref());
    let is_open =
        |time: &&Time| floor.released_until.iter().all(|until| time.moment() > until.moment());
    let ready =
        items.iter().flat_map(|item| &item.attributes.ready).chain(leaves).map(Time::moment).max();
    let dues = items.iter().flat_map(|item| &item.attributes.due).filter(is_open).chain(leaves);
    if dues.map(Time::moment).any(|due| Some(due) < ready) {
        return Some("has no time at which all of it can leave".into());
    }
    floor
        .rules
        .iter()
        .find(|rule| breaks(rule, &items))
        .map(|rule| format!("breaks the rule on {:?}", rule.label))
}

fn takes(bin_type: &BinType, Item { attributes, .. }: &Item) -> bool {
    let agrees = |(name, value): (&String, &String)| {
        let rule = Rule::on(name);
        let given = attributes.labels.get(name);
        given.is_none_or(|own| rule.normalize(own) == rule.normalize(value))
    };
    attributes.types.iter().all(|names| names.iter().any(|name| **name == bin_type.name))
        && bin_type.labels.iter().all(agrees)
}

fn breaks(rule: &Rule, items: &[&Item]) -> bool {
    let mut counts = BTreeMap::<_, u32>::new();
    let values = items.iter().filter_map(|item| rule.value_in(&item.attributes.labels));
    values.for_each(|value| *counts.entry(rule.normalize(value)).or_default() += 1);
    let meet = |[one, other]: &[String; 2]| {
        let [one, other] = [one, other].map(|own| rule.normalize(own));
        let count = |value| counts.get(value).copied().unwrap_or(0);
        count(&one) > 0 && count(&other) > u32::from(one == other)
    };
    rule.max_values.is_some_and(|most| counts.len() > most as usize)
        || rule.max_items.is_some_and(|most| counts.values().any(|own| *own > most))
        || rule.apart.iter().any(meet)
}
