//! What is known of the bins before the items are read.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::mapping::Mapping;
use super::question::Unreadable;
use super::settings::{layer, overlay};
use super::values::{Amount, Unit};
use super::vocabulary::Phrase;
use crate::model::{Command, Rule, Settings, Size, State};

/// What the user has said about the pool. The default says nothing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Bins {
    /// The settings of a pool that exists. Everything else counts before them.
    pub recorded: Option<Settings>,
    /// What a bin holds in each dimension, perhaps with units.
    pub capacity: Option<Vec<Amount>>,
    /// Further types of bin.
    pub types: Vec<GivenType>,
    /// Limits that are added to the rules of the settings.
    pub rules: Vec<Rule>,
    /// Further labels that the items need, although no rule is about them.
    pub labels: Vec<String>,
    /// Whether the caller sends a running pool the [`Reading::rules`](super::Reading::rules) that a list needs.
    pub takes_rules: bool,
    pub(super) settings: Map<String, Value>,
    /// The rules that a running pool has now, which commands may have changed.
    pub(super) present: Option<Vec<Rule>>,
}

/// All that is known of the pool before the items are read.
#[derive(Clone)]
pub(super) struct Known {
    /// Empty if the input is to say.
    pub dimensions: Vec<Dimension>,
    pub rules: Vec<Rule>,
    /// Those that are not in settings. The first is that of a bare capacity, if there is one.
    pub types: Vec<GivenType>,
    pub is_typed: bool,
    /// Whether the pool exists, so that it can get no further rule.
    pub is_fixed: bool,
    pub has_kerf: bool,
}

/// One dimension of the bins, such as weight.
#[derive(Clone, Debug, Default)]
pub(super) struct Dimension {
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
    /// Its length, width and height, if they are known. The longest is first.
    pub sides: Vec<Amount>,
}

impl Bins {
    /// Adds settings as JSON, which count before those that were added earlier. Nulls are passed over.
    pub fn add_settings(&mut self, settings: Value) {
        overlay(&mut self.settings, settings);
    }

    /// Takes on what a running pool goes by now.
    pub(super) fn follow(&mut self, state: &State, mapping: &Mapping) -> Result<(), Unreadable> {
        let rules = self.present.insert(state.settings.rules().to_vec());
        self.labels.extend(
            state.statistics.stock.iter().flat_map(|own| own.bin_type.labels.keys()).cloned(),
        );
        let is_kept =
            |label: &&String| rules.iter().any(|rule| rule.together && rule.label == **label);
        mapping.together().filter(|label| !is_kept(label)).map_or(Ok(()), |label| {
            let command =
                json!(Command::rules(rules.iter().cloned().chain([Rule::together(label)])));
            Err(Unreadable::new(format!(
                "the pool does not keep {label:?} together; to have it do so, send it {command}"
            )))
        })
    }

    pub(super) fn known(&self, mapping: &Mapping) -> Result<Known, Unreadable> {
        let mut all = self.recorded.as_ref().map(layer).unwrap_or_default();
        overlay(&mut all, self.settings.clone().into());
        overlay(&mut all, json!({ "rules": self.present }));
        let list = |key: &str| all.get(key).and_then(Value::as_array).into_iter().flatten();
        let bare = |capacity: &Value| {
            let each = capacity.as_array().map_or(std::slice::from_ref(capacity), Vec::as_slice);
            Vec::from_iter(
                each.iter().filter_map(|size| Size::checked(size.as_f64()?).ok()).map(Amount::bare),
            )
        };
        let types = Vec::from_iter(
            self.capacity.iter().cloned().map(GivenType::holding).chain(self.types.clone()),
        );
        let mut capacities = Vec::from_iter(types.iter().map(|given| given.capacity.clone()));
        if capacities.is_empty() {
            capacities.extend(
                all.get("capacity")
                    .into_iter()
                    .chain(list("bin_types").map(|own| &own["capacity"]))
                    .map(bare),
            );
        }
        let count = capacities.first().map_or(0, Vec::len);
        if let Some(other) = capacities.iter().find(|other| other.len() != count) {
            return Err(Unreadable::new(format!(
                "one bin type has {count} capacities, and another {}",
                other.len()
            )));
        }
        let names: Vec<&str> = list("dimensions").filter_map(Value::as_str).collect();
        let dimension = |at: usize| {
            let name = names.get(at).filter(|name| names.len() == count && !name.is_empty());
            let capacities = capacities.iter().map(|capacity| capacity[at]).collect();
            Dimension {
                unit: name.and_then(|own| Phrase::new(own).unit),
                name: name.map(|own| own.to_string()),
                capacities,
            }
        };
        // A type's own labels need their columns too.
        let labelled =
            list("bin_types").filter_map(|own| own["labels"].as_object()).flat_map(Map::keys);
        let mut rules = self.rules(&all, mapping);
        for label in labelled.chain(&self.labels) {
            if rules.iter().all(|rule| rule.label != *label) {
                rules.push(Rule::on(label));
            }
        }
        Ok(Known {
            dimensions: (0..count).map(dimension).collect(),
            is_typed: !self.types.is_empty() || list("bin_types").next().is_some(),
            is_fixed: self.recorded.is_some(),
            has_kerf: mapping.kerf.is_some() || self.settings.contains_key("kerf"),
            rules,
            types,
        })
    }

    /// The rules that a running pool needs to keep the mapping's kinds apart, if it has others.
    pub(super) fn new_rules(&self, mapping: &Mapping) -> Result<Option<Vec<Rule>>, Unreadable> {
        let Some(present) = &self.present else { return Ok(None) };
        let is_apart = |label: &&String| {
            present.iter().any(|rule| rule.keeps_apart() && rule.label.eq_ignore_ascii_case(label))
        };
        let Some(label) = mapping.group_by.iter().find(|label| !is_apart(label)) else {
            return Ok(None);
        };
        let rules = self.rules(&Map::from_iter([("rules".into(), json!(present))]), mapping);
        if self.takes_rules {
            return Ok(Some(rules));
        }
        Err(Unreadable::new(format!(
            "the pool lets pieces that differ in {label:?} share a bar; to keep them apart, send it {}, \
             or else name that an unused column",
            json!(Command::rules(rules))
        )))
    }

    /// The rules of some settings, as the further limits change them and add to them.
    pub(super) fn rules(&self, settings: &Map<String, Value>, mapping: &Mapping) -> Vec<Rule> {
        let known =
            settings.get("rules").and_then(|rules| serde_json::from_value(rules.clone()).ok());
        let mut rules: Vec<Rule> = known.unwrap_or_default();
        let together = mapping.together().filter(|_| self.present.is_none()).map(Rule::together);
        let apart = mapping.group_by.iter().map(|label| Rule::max_values(label, 1));
        for rule in apart.chain(self.rules.clone()).chain(together) {
            match rules.iter_mut().find(|own| own.label == rule.label) {
                Some(own) => {
                    (own.max_values, own.max_items) =
                        (rule.max_values.or(own.max_values), rule.max_items.or(own.max_items));
                    own.together |= rule.together;
                }
                None => rules.push(rule),
            }
        }
        rules
    }
}

impl Known {
    pub fn labels(&self) -> Vec<String> {
        self.rules.iter().map(|rule| rule.label.clone()).collect()
    }

    /// `names` are the headings of the capacities.
    pub fn add_stock(&mut self, types: Vec<GivenType>, names: Vec<String>) {
        if self.types.is_empty() {
            self.dimensions.iter_mut().for_each(|own| own.capacities.clear());
        }
        self.dimensions.resize(names.len(), Dimension::default());
        for (at, (dimension, name)) in self.dimensions.iter_mut().zip(names).enumerate() {
            dimension.name.get_or_insert(name);
            dimension.capacities.extend(types.iter().map(|given| given.capacity[at]));
        }
        self.is_typed |= !types.is_empty();
        self.types.extend(types);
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
