//! Makes a pool's settings from their sources. Flags count first, then `--settings`, then what the
//! input says, then what the journal has.

use std::collections::BTreeMap;
use std::path::Path;

use restow::import::{
    Amount, Bins, Dimension, GivenType, Notes, Reading, Rounding, StockTable, Unit, Unused,
    run_name, unit_of,
};
use restow::{BinType, Rule, Settings, SettingsBuilder, Size, Time};
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use super::flags::SettingsFlags;
use crate::failure::Failure;

/// Some of the settings, as in JSON.
type Layer = Map<String, Value>;

/// Another policy, ratio or ε makes these meaningless.
const PARAMETERS: [&str; 9] = [
    "placement",
    "migration",
    "max_moves",
    "tolerance",
    "ratio",
    "epsilon",
    "groups",
    "delta",
    "always_improve",
];

/// What the user has given.
pub struct Given<'a> {
    flags: &'a SettingsFlags,
    file: Layer,
    /// `--capacity` is the first, if there is one.
    types: Vec<GivenType>,
    /// The stock table's headings.
    names: Vec<String>,
    unused: Vec<Unused>,
    units: &'a [Unit],
}

impl<'a> Given<'a> {
    /// `units` are those of `--unit`.
    pub fn new(flags: &'a SettingsFlags, units: &'a [Unit]) -> Result<Given<'a>, Failure> {
        let file = flags.settings.as_deref().map(read_file).transpose()?.unwrap_or_default();
        let types =
            flags.capacity.iter().cloned().map(GivenType::holding).chain(flags.bin_type.clone());
        Ok(Given {
            flags,
            file,
            types: types.collect(),
            names: Vec::new(),
            unused: Vec::new(),
            units,
        })
    }

    pub fn add_stock(&mut self, StockTable { types, names, unused }: StockTable) {
        self.types.extend(types);
        (self.names, self.unused) = (names, unused);
    }

    /// For `--load-most`: the bins are there anyway, so only what is left behind counts.
    pub fn fix_fleet(&mut self) -> Result<(), Failure> {
        let has_end = |given: &GivenType| given.stock.is_some();
        if self.types.is_empty() || !self.types.iter().all(has_end) {
            return Err(Failure::Input(
                "--load-most needs a limit on every type of bin; give each as in --bin-type 1000,stock=3, or in a --stock table with quantities".into(),
            ));
        }
        self.types.iter_mut().for_each(|given| given.cost = Some(Size::ZERO));
        Ok(())
    }

    /// Whether the flags make settings without the input: they have a capacity, and no unit.
    pub fn is_complete(&self) -> bool {
        let capacities = self.types.iter().flat_map(|given| &given.capacity);
        let mut amounts = capacities.chain(&self.flags.kerf).chain(&self.flags.trim);
        !self.types.is_empty() && amounts.all(|amount| amount.unit.is_none())
    }

    fn is_typed(&self) -> bool {
        self.types.len() > usize::from(self.flags.capacity.is_some())
    }

    /// What the readers need to know. `recorded` are a journal's settings.
    pub fn bins(&self, recorded: Option<&Settings>) -> Result<Bins, Failure> {
        let mut known = recorded.map_or_else(Layer::new, layer);
        overlay(&mut known, self.file.clone());
        let list = |key: &str| known.get(key).and_then(Value::as_array).into_iter().flatten();
        let bare = |capacity: &Value| {
            let each = capacity.as_array().map_or(std::slice::from_ref(capacity), Vec::as_slice);
            Vec::from_iter(
                each.iter().filter_map(|size| Size::checked(size.as_f64()?).ok()).map(Amount::bare),
            )
        };
        let mut capacities: Vec<Vec<Amount>> =
            self.types.iter().map(|given| given.capacity.clone()).collect();
        if capacities.is_empty() {
            capacities.extend(
                known
                    .get("capacity")
                    .into_iter()
                    .chain(list("bin_types").map(|own| &own["capacity"]))
                    .map(bare),
            );
        }
        let count = capacities.first().map_or(0, Vec::len);
        if let Some(other) = capacities.iter().find(|other| other.len() != count) {
            return Err(Failure::Input(format!(
                "one bin type has {count} capacities, and another {}",
                other.len()
            )));
        }
        let names: Vec<&str> = list("dimensions").filter_map(Value::as_str).collect();
        let dimension = |at: usize| {
            let name = names.get(at).copied().filter(|_| names.len() == count);
            Dimension {
                unit: self.units.get(at).copied().or_else(|| unit_of(name?)),
                name: name
                    .map(String::from)
                    .or(self.names.get(at).cloned())
                    .filter(|name| !name.is_empty()),
                capacities: capacities.iter().map(|capacity| capacity[at]).collect(),
            }
        };
        let rules = self.rules(&known);
        Ok(Bins {
            dimensions: (0..count).map(dimension).collect(),
            labels: rules.iter().map(|rule| rule.label.clone()).collect(),
            exact: rules.into_iter().filter(|rule| rule.exact).map(|rule| rule.label).collect(),
            types: self.types.clone(),
            unused: self.unused.clone(),
            is_typed: self.is_typed() || list("bin_types").next().is_some(),
        })
    }

    pub fn settings(
        &self,
        recorded: Option<&Settings>,
        reading: &Reading,
        notes: &Notes,
    ) -> Result<Settings, Failure> {
        let mut all = reading.settings.as_ref().or(recorded).map_or_else(Layer::new, layer);
        if !reading.capacities.is_empty() {
            overlay(&mut all, present(json!({ "capacity": reading.capacities })));
        }
        overlay(&mut all, self.file.clone());
        // A journal from before types had labels goes on without them.
        let is_bare =
            |recorded: &Settings| recorded.bin_types().iter().all(|own| own.labels.is_empty());
        let flags = self.flags_layer(&all, reading, !recorded.is_some_and(is_bare), notes)?;
        overlay(&mut all, flags);
        if !all.contains_key("capacity") && !all.contains_key("bin_types") {
            return Err(Failure::Input("--capacity is needed: what one bin holds".into()));
        }
        let build = |layer: &Layer| {
            let builder: SettingsBuilder = serde_json::from_value(layer.clone().into())
                .map_err(|error| Failure::Input(format!("bad settings: {error}")))?;
            Ok(builder.build()?)
        };
        // A plain pool's state stays as it has always been, without names.
        let settings: Settings = build(&all)?;
        let count = settings.capacities().len();
        let is_plain = count == 1 && settings.bin_types().is_empty() && settings.rules().is_empty();
        let has_names =
            reading.names.len() == count && reading.names.iter().all(|name| !name.is_empty());
        if is_plain || !has_names || recorded.is_some() || all.contains_key("dimensions") {
            return Ok(settings);
        }
        all.insert("dimensions".into(), json!(reading.names));
        build(&all)
    }

    fn flags_layer(
        &self,
        below: &Layer,
        reading: &Reading,
        keeps_labels: bool,
        notes: &Notes,
    ) -> Result<Layer, Failure> {
        let flags = self.flags;
        let unit = |at: usize| {
            let named = || unit_of(below.get("dimensions")?.get(at)?.as_str()?);
            let written = || self.types.iter().find_map(|given| given.capacity.get(at)?.unit);
            reading
                .units
                .get(at)
                .copied()
                .flatten()
                .or(self.units.get(at).copied())
                .or_else(named)
                .or_else(written)
        };
        let bin_type = |given: &GivenType| {
            let convert = |(at, amount): (usize, &Amount)| {
                let failure = |cause| {
                    Failure::Input(format!("the capacity {amount} {cause}, the unit of the sizes"))
                };
                amount.to(unit(at), Rounding::Up).map_err(failure)
            };
            let capacity: Vec<Size> =
                given.capacity.iter().enumerate().map(convert).collect::<Result<_, _>>()?;
            let mut bin_type = BinType::new(&given.name, capacity);
            (bin_type.cost, bin_type.stock) = (given.cost, given.stock);
            bin_type.labels.extend(given.labels.clone().into_iter().filter(|_| keeps_labels));
            Ok(bin_type)
        };
        let types: Vec<BinType> =
            self.types.iter().map(bin_type).collect::<Result<_, Failure>>()?;
        let types = Vec::from_iter(types.into_iter().flat_map(|own| daily(own, &reading.days)));
        let capacity = types.iter().map(|own| own.capacity[0].to_f64()).fold(0.0, f64::max);
        let loss = |flag: &str, amount: Option<Amount>| {
            let Some(amount) = amount else { return Ok(None) };
            if let (Some(own), None) = (amount.unit, unit(0)) {
                notes.warn(format!("{flag} is in {}, and so the sizes are taken to be; if they are not, give --unit", own.name));
            }
            let converted = amount.to(unit(0), Rounding::Down { capacity });
            converted.map(Some).map_err(|cause| Failure::Input(format!("{flag} {cause}")))
        };
        Ok(present(json!({
            "capacity": types.first().filter(|_| !self.is_typed()).map(|only| &only.capacity),
            "bin_types": self.is_typed().then_some(&types),
            "rules": self.rules(below),
            "kerf": loss("--kerf", flags.kerf)?,
            "trim": loss("--trim", flags.trim)?,
            "policy": flags.policy,
            "migration": flags.migration,
            "max_moves": flags.max_moves,
            "tolerance": flags.tolerance,
            "placement": flags.placement,
            "max_items": flags.max_items,
            "ratio": flags.ratio,
            "epsilon": flags.epsilon,
            "groups": flags.groups,
            "delta": flags.delta,
            "always_improve": flags.always_improve.then_some(true),
        })))
    }

    /// The rules below, as the flags change them and add to them.
    fn rules(&self, below: &Layer) -> Vec<Rule> {
        let known = below.get("rules").and_then(|rules| serde_json::from_value(rules.clone()).ok());
        let mut rules: Vec<Rule> = known.unwrap_or_default();
        let given = (self.flags.group_by.iter().map(|label| Rule::max_values(label, 1)))
            .chain(self.flags.max_values.iter().map(|(label, most)| Rule::max_values(label, *most)))
            .chain(self.flags.max_alike.iter().map(|(label, most)| Rule::max_items(label, *most)));
        for rule in given {
            match rules.iter_mut().find(|own| own.label == rule.label) {
                Some(own) => {
                    own.max_values = rule.max_values.or(own.max_values);
                    own.max_items = rule.max_items.or(own.max_items);
                }
                None => rules.push(rule),
            }
        }
        rules
    }
}

/// In a plan by day, a limited stock is there again on each day, as one run for each.
fn daily(bin_type: BinType, days: &[Time]) -> Vec<BinType> {
    if bin_type.stock.is_none() || days.is_empty() {
        return vec![bin_type];
    }
    let run = |day: &Time| {
        let mut run = bin_type.clone().leaving_at(day.clone());
        run.name = run_name(&bin_type.name, day);
        run
    };
    days.iter().map(run).collect()
}

/// The file may also be the first line of a fixture.
fn read_file(path: &Path) -> Result<Layer, Failure> {
    let failure = |cause: String| Failure::Input(format!("{}: {cause}", path.display()));
    let bytes = std::fs::read(path).map_err(|error| failure(error.to_string()))?;
    let (text, _, is_broken) = encoding_rs::UTF_8.decode(&bytes);
    if is_broken {
        return Err(failure("JSON must be UTF-8".into()));
    }
    // Read from the text, since a `Value` would keep only the last of a field that is given twice.
    let fields: BTreeMap<String, &RawValue> =
        serde_json::from_str(&text).map_err(|error| failure(format!("broken JSON: {error}")))?;
    let builder: SettingsBuilder =
        serde_json::from_str(fields.get("settings").map_or(&text, |inner| inner.get()))
            .map_err(|error| failure(format!("bad settings: {error}")))?;
    Ok(present(json!(builder)))
}

fn layer(settings: &Settings) -> Layer {
    present(json!(settings.to_builder()))
}

/// An object's members that are not null.
fn present(object: Value) -> Layer {
    let Value::Object(mut layer) = object else { return Layer::new() };
    layer.retain(|_, value| !value.is_null());
    layer
}

fn overlay(below: &mut Layer, above: Layer) {
    let differs = |key: &str| {
        above.get(key).is_some_and(|own| below.get(key).is_some_and(|other| own != other))
    };
    let sets_scheme = |layer: &Layer| layer.contains_key("epsilon") || layer.contains_key("ratio");
    if sets_scheme(&above) && sets_scheme(below) || differs("policy") {
        below.retain(|key, _| !PARAMETERS.contains(&key.as_str()));
    }
    if above.contains_key("capacity") || above.contains_key("bin_types") {
        below.retain(|key, _| key != "capacity" && key != "bin_types");
    }
    below.extend(above);
}
