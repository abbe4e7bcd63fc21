//! What is known of the bins before the items are read.

use std::collections::{BTreeMap, BTreeSet};

use super::amounts::Amount;
use super::dates::run_name;
use super::units::Unit;
use crate::model::{Rule, Size, Time};

/// What is known of the bins before the items are read. The default knows nothing.
#[derive(Clone, Debug, Default)]
pub struct Bins {
    /// Empty if the input is to say.
    pub dimensions: Vec<Dimension>,
    /// The labels that rules are about.
    pub labels: Vec<String>,
    /// Those of them whose case and outer spaces count.
    pub exact: Vec<String>,
    /// The types that flags and the stock table give.
    pub types: Vec<GivenType>,
    /// Whether the pool has types, from those or from its settings.
    pub is_typed: bool,
    /// The stock table's columns that could yet be a rule's.
    pub unused: Vec<Unused>,
}

/// A column of the stock table that no rule is about.
#[derive(Clone, Debug)]
pub struct Unused {
    /// As a flag would give it.
    pub name: String,
    /// Its different values.
    pub values: BTreeSet<String>,
}

/// One dimension of the bins, such as weight.
#[derive(Clone, Debug, Default)]
pub struct Dimension {
    /// It helps to find the column of the sizes.
    pub name: Option<String>,
    /// Each type's.
    pub capacities: Vec<Amount>,
    /// The unit that sizes must be converted to.
    pub unit: Option<Unit>,
}

/// A bin type whose capacity is not converted yet.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GivenType {
    /// What items and commands call it.
    pub name: String,
    /// One for each dimension.
    pub capacity: Vec<Amount>,
    /// Of one bin. The default is its first capacity.
    pub cost: Option<Size>,
    /// How many there are. The default is any number.
    pub stock: Option<u64>,
    /// It takes no item with another value for one of these, as an offcut has its profile.
    pub labels: BTreeMap<String, String>,
}

impl Bins {
    /// The first dimension's, as it was written.
    pub(super) fn capacity(&self) -> Option<Size> {
        Some(self.dimensions.first()?.capacities.first()?.value)
    }

    /// In a plan by day, a type with a limited stock stands for its run on each day.
    pub(super) fn with_runs(&self, names: Vec<String>, days: &[Time]) -> Vec<String> {
        let runs = |name: String| {
            let is_limited =
                self.types.iter().any(|given| given.name == name && given.stock.is_some());
            if is_limited && !days.is_empty() {
                days.iter().map(|day| run_name(&name, day)).collect()
            } else {
                vec![name]
            }
        };
        names.into_iter().flat_map(runs).collect()
    }

    /// The types that take an item with these labels, unless all do. The pool knows that too, unless its
    /// journal is from before types had labels.
    pub(super) fn types_for(&self, labels: &BTreeMap<String, String>) -> Option<Vec<String>> {
        let takes = |given: &&GivenType| {
            given.labels.iter().all(|(name, value)| {
                let rule = Rule::max_values(name, 1).with_exact(self.exact.contains(name));
                rule.value_in(labels).is_none_or(|own| rule.normalize(own) == rule.normalize(value))
            })
        };
        let is_choosy = !self.types.iter().all(|given| takes(&given));
        is_choosy.then(|| self.types.iter().filter(takes).map(|given| given.name.clone()).collect())
    }
}

impl Dimension {
    /// The unit that a capacity is written in.
    pub fn written_unit(&self) -> Option<Unit> {
        self.capacities.iter().find_map(|capacity| capacity.unit)
    }
}

impl GivenType {
    /// One of which there are any number, named after its capacity.
    pub fn holding(capacity: Vec<Amount>) -> GivenType {
        let name = Vec::from_iter(capacity.iter().map(Amount::to_string)).join(" × ");
        GivenType { name, capacity, ..GivenType::default() }
    }

    /// The value of `--bin-type`.
    pub fn parse(text: &str) -> Result<GivenType, String> {
        let (mut rest, mut cost, mut stock) = (text, None, None);
        while let Some((before, (key, value))) =
            rest.rsplit_once(',').and_then(|(before, last)| Some((before, last.split_once('=')?)))
        {
            let wrong = |what: &str| format!("its {} is not {what}", key.trim());
            match key.trim() {
                "cost" => cost = Some(value.trim().parse().map_err(|_| wrong("a number"))?),
                "stock" => stock = Some(value.trim().parse().map_err(|_| wrong("a whole number"))?),
                _ if before.contains('=') => return Err("only cost= and stock= may follow".into()),
                _ => break,
            }
            rest = before;
        }
        let (name, capacity) = rest.rsplit_once('=').unwrap_or(("", rest));
        let capacity =
            Amount::parse_all(capacity).map_err(|cause| format!("as to its capacity, {cause}"))?;
        let given = GivenType { cost, stock, ..GivenType::holding(capacity) };
        Ok(if name.is_empty() { given } else { GivenType { name: name.trim().into(), ..given } })
    }
}
