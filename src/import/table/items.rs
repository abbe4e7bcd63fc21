//! Turns the entries of a list into commands.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::entry::{More, as_price};
use super::ids::Ids;
use super::{Entry, Read, operations};
use crate::import::bins::{GivenType, Known};
use crate::import::input::Row;
use crate::import::mapping::{Mapping, Per, Treatment};
use crate::import::names::quote;
use crate::import::question::Unreadable;
use crate::import::values::{Amount, Rounding, Unit, even, run_name};
use crate::model::{Arrival, Code, Refusal, Rule, Time, limits};

/// The most items that one row may stand for.
const MOST_QUANTITY: u64 = 100_000;

/// The units of one dimension.
#[derive(Clone, Copy, Default)]
pub struct Scale {
    /// What sizes are converted to, and what a bare number is in.
    pub unit: Option<Unit>,
    pub bare: Option<Unit>,
    /// The largest, or 0 if none is known.
    pub capacity: f64,
}

pub struct Items {
    pub mapping: Mapping,
    pub known: Known,
    pub scales: Vec<Scale>,
    ids: Ids,
    /// Those of a plan by day, in order.
    pub days: Vec<Time>,
    /// The bins that items are in, by name. It is empty if the names are numbers already.
    bins: HashMap<String, u64>,
    rows: u64,
}

fn bin_number(name: &str) -> Option<u64> {
    name.parse().ok().filter(|number| (1..=limits::NAMED_BIN).contains(number))
}

impl Items {
    /// `entries` are those that are known.
    pub fn new(
        mapping: Mapping,
        known: Known,
        scales: Vec<Scale>,
        ids: Ids,
        entries: &[Read],
    ) -> Items {
        let more = || entries.iter().flatten().filter_map(|entry| entry.more.as_deref());
        let times = more()
            .filter(|_| mapping.by_day)
            .flat_map(|own| [&own.attributes.ready, &own.attributes.due]);
        let days = Vec::from_iter(std::collections::BTreeSet::from_iter(times.flatten().cloned()));
        let (names, mut bins) = (
            more().filter(|own| own.op.is_none()).filter_map(|own| own.bin.as_ref()),
            HashMap::new(),
        );
        if !names.clone().all(|name| bin_number(name).is_some()) {
            for name in names {
                let next = bins.len() as u64 + 1;
                bins.entry(name.clone()).or_insert(next);
            }
        }
        Items { mapping, known, scales, ids, days, bins, rows: 0 }
    }

    pub fn bin_names(&self) -> BTreeMap<u64, String> {
        self.bins.iter().map(|(name, number)| (*number, name.clone())).collect()
    }

    /// Gives an entry the sizes of one item in the pool's units, a quantity and a name.
    pub fn convert(&mut self, entry: &mut Entry) -> Result<(), Unreadable> {
        let has_op = entry.more.as_ref().is_some_and(|more| more.op.is_some());
        let quantity = match (entry.quantity, self.mapping.blank_quantity) {
            (Some(own), _) => own,
            (None, Some(Treatment::Skip)) if !has_op => 0,
            (None, None) if !has_op => {
                let text = "the quantity is blank; is the row kept as one item, or skipped?";
                return Err(
                    Unreadable::choose(text, "blank_quantity", ["keep", "skip"]).or_at(entry.line)
                );
            }
            (None, _) => 1,
        };
        for (size, &Scale { unit, bare, capacity }) in entry.sizes.iter_mut().zip(&self.scales) {
            let (own, rounding) =
                (Amount { unit: size.unit.or(bare), ..*size }, Rounding::Down { capacity });
            let converted = match (own.unit, unit) {
                (Some(_), None) => Err("has a unit, but the mapping has none".into()),
                _ if self.mapping.size_per != Some(Per::Row) || quantity < 2 => {
                    own.to(unit, rounding)
                }
                _ => own
                    .to(unit, rounding)
                    .and_then(|all| even(all.to_f64() / quantity as f64, rounding)),
            };
            *size =
                Amount::bare(converted.map_err(|cause| {
                    Unreadable::at(entry.line, format!("the size {own} {cause}"))
                })?);
        }
        entry.quantity = Some(quantity);
        self.rows += 1;
        let Some(size) = entry.sizes.first().filter(|_| !has_op) else { return Ok(()) };
        let is_made_up = entry.name.is_none();
        let name = entry.name.get_or_insert_with(|| format!("item-{}", self.rows).into());
        self.ids
            .check(name, is_made_up, (quantity > 1, size.value))
            .map_err(|own| own.or_at(entry.line))
    }

    /// The commands of a converted entry.
    pub fn rows(&mut self, entry: Read) -> Vec<Row> {
        let entry = match entry {
            Ok(entry) => entry,
            Err(refused) => return vec![*refused],
        };
        let (quantity, line) = (entry.quantity.unwrap_or(1), entry.line);
        let more = entry.more.map(|more| *more).unwrap_or_default();
        let name = entry.name.as_deref().unwrap_or("");
        let arrival = self.arrival(name, &entry.sizes, &more);
        let refused = |code, cause: String| Err(Refusal::new(code, cause));
        let command = match arrival {
            Ok(_) if more.op.is_some() && quantity != 1 => refused(
                Code::InvalidCommand,
                "a row with an operation stands for one item, so its quantity must be 1".into(),
            ),
            Ok(arrival) if more.op.is_some() => operations::command(
                More { bin_type: more.bin_type.filter(|_| self.known.is_typed), ..more },
                arrival,
            ),
            Ok(_) if quantity > MOST_QUANTITY => refused(
                Code::LimitExceeded,
                format!("quantity {quantity} is over the limit of {MOST_QUANTITY}"),
            ),
            Ok(arrival) => {
                let mut copy =
                    || Arrival { id: self.ids.next(name, quantity > 1).into(), ..arrival.clone() };
                return (0..quantity).map(|_| Row { line, command: Ok(copy().into()) }).collect();
            }
            Err(refusal) => Err(refusal),
        };
        vec![Row { line, command }]
    }

    fn arrival(&self, name: &str, sizes: &[Amount], more: &More) -> Result<Arrival, Refusal> {
        let mut arrival = Arrival::new(name, sizes.iter().map(|size| size.value));
        arrival.attributes = more.attributes.clone();
        arrival.attributes.types = self.types(name, more)?;
        if self.mapping.load_most.as_deref() == Some("size") {
            arrival.attributes.penalty = arrival.size.first().copied().map(as_price);
        }
        // A bin has the type of its own name, as in a list of machines, or else the only type, or else
        // the one in the row's `type` column.
        if let (Some(bin), None) = (&more.bin, &more.op) {
            arrival.bin = self.bins.get(bin).copied().or_else(|| bin_number(bin));
            arrival.bin_type = match &self.known.types[..] {
                _ if !self.known.is_typed => None,
                types if types.iter().any(|given| given.name == *bin) => Some(bin.clone()),
                [only] => Some(only.name.clone()),
                _ => more.bin_type.clone().or(Some(bin.clone())),
            };
        }
        Ok(arrival)
    }

    /// The types that take an item, unless all do. The pool knows their labels too, unless its journal is
    /// from before types had any.
    fn types(
        &self,
        name: &str,
        More { attributes, sides, .. }: &More,
    ) -> Result<Option<Arc<[Arc<str>]>>, Refusal> {
        let Known { types, rules, .. } = &self.known;
        let has_labels = |given: &&GivenType| {
            given.labels.iter().all(|(label, value)| {
                let rule = rules
                    .iter()
                    .find(|rule| rule.label == *label)
                    .cloned()
                    .unwrap_or_else(|| Rule::on(label));
                rule.value_in(&attributes.labels)
                    .is_none_or(|own| rule.normalize(own) == rule.normalize(value))
            })
        };
        let fits = |(own, inner): (&Amount, &Amount)| {
            own.to(inner.unit, Rounding::Down { capacity: 0.0 }).is_ok_and(|own| own <= inner.value)
        };
        let holds = |given: &&GivenType| sides.iter().zip(&given.sides).all(fits);
        let taking =
            || types.iter().filter(has_labels).filter(holds).map(|given| given.name.as_str());
        let is_choosy = taking().count() < types.len();
        let names: Vec<&str> = match &attributes.types {
            Some(own) => own
                .iter()
                .map(|name| &**name)
                .filter(|name| !is_choosy || taking().any(|own| own == *name))
                .collect(),
            None if is_choosy => taking().collect(),
            None => return Ok(None),
        };
        if is_choosy && !types.iter().any(|given| holds(&given)) {
            let sides = Vec::from_iter(sides.iter().map(Amount::to_string)).join(" × ");
            return Err(Refusal::new(
                Code::TooLarge,
                format!("item {} is {sides}, and fits no bin in any turn", quote(name)),
            ));
        } else if is_choosy && names.is_empty() {
            let values =
                Vec::from_iter(attributes.labels.values().map(|value| quote(value))).join(" and ");
            return Err(Refusal::new(
                Code::OutOfStock,
                format!("the stock has nothing for item {}, of {values}", quote(name)),
            ));
        }
        // In a plan by day, a type with a limited stock stands for its run on each day.
        let is_daily = |name: &str| {
            !self.days.is_empty() && types.iter().any(|own| own.name == name && own.stock.is_some())
        };
        let runs = |name: &str| {
            if is_daily(name) {
                self.days.iter().map(|day| run_name(name, day)).collect()
            } else {
                vec![name.to_owned()]
            }
        };
        Ok(Some(names.into_iter().flat_map(runs).map(Arc::from).collect()))
    }
}
