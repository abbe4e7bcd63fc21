//! Makes a pool's settings from their sources. What the user gave counts first, then what the input
//! says, then what the pool has.

use serde_json::{Map, Value, json};

use super::bins::{Bins, GivenType, Known};
use super::input::Reading;
use super::question::Unreadable;
use super::values::{Amount, Measure, Rounding, Unit, run_name};
use super::vocabulary::Phrase;
use crate::model::{BinType, Settings, Size, Time};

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
/// In millimetres: the lengths of usual bars, and the most that a usual kerf and a usual trim take.
const BARS: std::ops::RangeInclusive<f64> = 900.0..=30_000.0;
const LOSSES: [(&str, f64); 2] = [("kerf", 15.0), ("trim", 500.0)];

pub fn layer(settings: &Settings) -> Layer {
    let mut layer = Layer::new();
    overlay(&mut layer, json!(settings.to_builder()));
    layer
}

pub fn overlay(below: &mut Layer, above: Value) {
    let Value::Object(mut above) = above else { return };
    above.retain(|_, value| !value.is_null());
    let differs =
        |key: &str| above.get(key).zip(below.get(key)).is_some_and(|(own, other)| own != other);
    let sets_scheme = |layer: &Layer| layer.contains_key("epsilon") || layer.contains_key("ratio");
    if sets_scheme(&above) && sets_scheme(below) || differs("policy") {
        below.retain(|key, _| !PARAMETERS.contains(&key.as_str()));
    }
    if above.contains_key("capacity") || above.contains_key("bin_types") {
        below.retain(|key, _| key != "capacity" && key != "bin_types");
    }
    below.extend(above);
}

/// The settings, with capacities and losses in the units of the reading. `own` are those that the
/// input gives, and `days` those of a plan by day.
pub fn settings(
    bins: &Bins,
    known: &Known,
    reading: &Reading,
    own: Value,
    days: &[Time],
) -> Result<Layer, Unreadable> {
    let (mapping, recorded) = (&reading.mapping, bins.recorded.as_ref());
    let mut all = recorded.filter(|_| own.get("policy").is_none()).map(layer).unwrap_or_default();
    [own, bins.settings.clone().into()].into_iter().for_each(|above| overlay(&mut all, above));
    let unit = |at: usize| {
        let named = || Phrase::new(all.get("dimensions")?.get(at)?.as_str()?).unit;
        let written = || known.types.iter().find_map(|given| given.capacity.get(at)?.unit);
        reading.units.get(at).copied().flatten().or_else(named).or_else(written)
    };
    // A journal from before types had labels goes on without them.
    let has_labels =
        recorded.is_none_or(|own| own.bin_types().iter().any(|own| !own.labels.is_empty()));
    let bin_type = |given: &GivenType| {
        let convert = |(at, amount): (usize, &Amount)| {
            let wrong = |cause| {
                Unreadable::new(format!("the capacity {amount} {cause}, the unit of the sizes"))
            };
            amount.to(unit(at), Rounding::Up).map_err(wrong)
        };
        let capacity: Vec<Size> =
            given.capacity.iter().enumerate().map(convert).collect::<Result<_, _>>()?;
        // To load the most, the bins are there anyway, so only what is left behind counts.
        let cost = mapping.load_most.as_ref().map(|_| Size::ZERO).or(given.cost);
        let labels = if has_labels { given.labels.clone() } else { Default::default() };
        Ok(daily(
            BinType { cost, stock: given.stock, labels, ..BinType::new(&given.name, capacity) },
            days,
        ))
    };
    let types = known.types.iter().map(bin_type).collect::<Result<Vec<_>, Unreadable>>()?.concat();
    if mapping.load_most.is_some()
        && (types.is_empty() || types.iter().any(|own| own.stock.is_none()))
    {
        let cure = "give each as in --bin-type 1000,stock=3, or in a --stock table with quantities";
        return Err(Unreadable::new(format!(
            "--load-most needs a limit on every type of bin; {cure}"
        )));
    }
    let capacity = types.iter().map(|own| own.capacity[0].to_f64()).fold(0.0, f64::max);
    let [kerf, trim] =
        [(&mapping.kerf, LOSSES[0]), (&mapping.trim, LOSSES[1])].map(|(text, usual)| {
            text.as_deref().map(|text| loss(text, usual, unit(0), capacity)).transpose()
        });
    let is_typed = known.types.len() > usize::from(bins.capacity.is_some());
    let given = json!({
        "capacity": types.first().filter(|_| !is_typed).map(|only| &only.capacity),
        "bin_types": is_typed.then_some(&types),
        "rules": Some(bins.rules(&all, mapping)).filter(|rules| !rules.is_empty()),
        "kerf": kerf?,
        "trim": trim?,
    });
    overlay(&mut all, given);

    // A pool with nothing but one size has no name for it.
    let has =
        |key: &str| all.get(key).and_then(Value::as_array).is_some_and(|list| !list.is_empty());
    let is_plain = reading.names.len() < 2 && !has("bin_types") && !has("rules");
    if !is_plain
        && recorded.is_none()
        && !has("dimensions")
        && reading.names.iter().all(|name| !name.is_empty())
    {
        overlay(
            &mut all,
            json!({ "dimensions": Some(&reading.names).filter(|names| !names.is_empty()) }),
        );
    }
    Ok(all)
}

/// A kerf or a trim in the unit of the sizes. If only one of the two has a unit, the other is taken
/// to have the same, provided that a saw would agree.
fn loss(
    text: &str,
    (key, most): (&str, f64),
    unit: Option<Unit>,
    capacity: f64,
) -> Result<Size, Unreadable> {
    let wrong = |cause| Unreadable::new(format!("the {key} {text:?} is wrong: {cause}"));
    let amount = Amount::parse(text).map_err(wrong)?;
    let lengths = || Unit::all().filter(|own| own.measure == Measure::Length);
    match (amount.unit, unit) {
        (None, Some(unit))
            if unit.measure == Measure::Length
                && unit.name != "mm"
                && amount.in_base() * unit.factor > most =>
        {
            let likely =
                lengths().filter(|own| amount.in_base() * own.factor <= most).chain([unit]);
            let text =
                format!("the sizes are in {}; what is the {key} of {amount} in?", unit.in_prose());
            Err(Unreadable::choose(text, key, likely.map(|own| format!("{amount}{}", own.name))))
        }
        (Some(own), None)
            if own.measure == Measure::Length
                && capacity > 0.0
                && !BARS.contains(&(capacity * own.factor)) =>
        {
            let likely =
                lengths().filter(|unit| BARS.contains(&(capacity * unit.factor))).chain([own]);
            let text = format!(
                "the {key} is in {}; what are the sizes and the capacity in?",
                own.in_prose()
            );
            Err(Unreadable::choose(text, "unit", likely.map(|unit| unit.name)))
        }
        _ => amount
            .to(unit, Rounding::Down { capacity })
            .map_err(|cause| wrong(format!("it {cause}"))),
    }
}

/// In a plan by day, a limited stock is there again on each day, as one run for each.
fn daily(bin_type: BinType, days: &[Time]) -> Vec<BinType> {
    let run = |day: &Time| BinType {
        name: run_name(&bin_type.name, day),
        ..bin_type.clone().leaving_at(day.clone())
    };
    if bin_type.stock.is_none() || days.is_empty() {
        vec![bin_type]
    } else {
        days.iter().map(run).collect()
    }
}
