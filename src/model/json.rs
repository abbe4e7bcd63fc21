//! What JSON from people needs beyond derived serde: leniency where the meaning is clear, and a
//! refusal that names the field where it is not.

use std::collections::BTreeMap;

use serde::de::value::MapDeserializer;
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use serde_json::value::RawValue;

use super::refusal::excerpt;
use super::{Action, Arrival, Changes, Code, Command, Op, Refusal, limits};

/// Every whole number below this has a float of its own.
const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// No command has as many fields.
const MOST_FIELDS: usize = 32;

/// An object that has each name once. A plain map would keep the last of two, and say nothing.
#[derive(Deserialize)]
#[serde(bound = "T: Deserialize<'de>")]
struct Object<T>(#[serde(with = "serde_with::rust::maps_duplicate_key_is_error")] Map<T>);

type Map<T> = BTreeMap<String, T>;

/// Reads a whole number, which a data frame writes as `4.0`.
pub(super) fn whole<'a, D: Deserializer<'a>, T: DeserializeOwned>(from: D) -> Result<T, D::Error> {
    let given = Value::deserialize(from)?;
    let exact = given.as_f64().filter(|number| number.fract() == 0.0 && number.abs() < EXACT);
    T::deserialize(exact.map_or(given, |number| (number as i64).into()))
        .map_err(|_| Error::custom("expected a whole number in range"))
}

pub(super) fn labels<'a, D: Deserializer<'a>>(from: D) -> Result<Map<String>, D::Error> {
    Ok(Option::deserialize(from)?.map_or_else(Map::new, |Object(labels)| labels))
}

pub(super) fn new_labels<'a, D: Deserializer<'a>>(
    from: D,
) -> Result<Option<Map<String>>, D::Error> {
    labels(from).map(Some)
}

/// serde would also take a variant's number for its name, so that `"op":1` were a departure.
pub(super) fn op_is_a_name<'a, D: Deserializer<'a>>(from: D) -> Result<(), D::Error> {
    #[derive(Deserialize)]
    struct Named {
        #[serde(rename = "op")]
        _op: Op,
    }
    Named::deserialize(from).map(drop)
}

pub(super) fn read_within_limits(json: &str) -> Result<Command, Refusal> {
    let over = |what, limit| Refusal::over_limit(what, json.len(), limit);
    let limit = |is_recorded, has: &dyn Fn(Op) -> bool| match () {
        () if has(Op::Sync) => ("a sync", limits::SYNC_BYTES),
        () if is_recorded => ("an exported command", limits::SYNC_BYTES),
        () if has(Op::Transaction) || has(Op::Quote) => {
            ("a transaction", limits::TRANSACTION_BYTES)
        }
        () => ("a command", limits::COMMAND_BYTES),
    };
    let within = |(what, limit)| if json.len() <= limit { Ok(()) } else { Err(over(what, limit)) };
    let mentions = |word: &dyn std::fmt::Display| {
        json.len() > limits::COMMAND_BYTES && json.contains(&format!("\"{word}\""))
    };
    within(limit(mentions(&"recorded"), &|op| mentions(&op)))?;
    let command = read(json, false)?;
    let action = &command.action;
    within(limit(command.is_recorded(), &|op| {
        action.op() == op || action.parts().any(|part| part.op() == op)
    }))?;
    Ok(command)
}

fn read(json: &str, is_part: bool) -> Result<Command, Refusal> {
    serde_json::from_str(json).or_else(|error| match cause(&error) {
        // No other message names the field that is there twice.
        twice if twice.starts_with("duplicate field") => Err(invalid(&twice)),
        _ => read_by_field(json, is_part),
    })
}

/// The slow way, which can say what is wrong.
fn read_by_field(json: &str, is_part: bool) -> Result<Command, Refusal> {
    if !json.trim_start().starts_with('{') {
        return Err(invalid(&format!("a command is a JSON object, not {:?}", excerpt(json))));
    }
    let Object::<&RawValue>(mut fields) = serde_json::from_str(json).map_err(|error| {
        let place = error.is_syntax() || error.is_eof();
        let place = place.then(|| format!("broken JSON at column {}: ", error.column()));
        invalid(&(place.unwrap_or_default() + &cause(&error)))
    })?;
    let is_update = fields.get("op").is_some_and(|op| op.get() == r#""update""#);
    let clears = |field| from_fields([field]).is_ok_and(|own: Changes| own != Changes::default());
    fields = fields
        .iter()
        .filter(|field| field.1.get() != "null" || is_update && clears(*field))
        .map(|(name, value)| (name.clone(), *value))
        .collect();

    let mut parts: Vec<&RawValue> = Vec::new();
    if let Some(commands) = fields.get_mut("commands") {
        if is_part {
            return Err(Refusal::nested());
        } else if let Ok(each) = serde_json::from_str(commands.get()) {
            (parts, *commands) = (each, serde_json::from_str("[]").unwrap_or(RawValue::NULL));
        }
    }
    if fields.get("op").is_some_and(|op| op.get() == r#""sync""#) {
        let items = fields.get("items").and_then(|items| serde_json::from_str(items.get()).ok());
        let items: Vec<&RawValue> = items.unwrap_or_default();
        items.into_iter().enumerate().try_for_each(|(at, item)| check_listed(at, item.get()))?;
    }
    let mut command: Command = from_fields(&fields).map_err(|cause| blame(&fields, &cause))?;
    if let Action::Transaction { commands } | Action::Quote { commands } = &mut command.action {
        let part =
            |(at, raw): (_, &RawValue)| read(raw.get(), true).map_err(|own| own.of_command(at));
        *commands = parts.into_iter().enumerate().map(part).collect::<Result<_, _>>()?;
    }
    Ok(command)
}

/// Says what is wrong with an item of a sync, as for the arrival that it stands for.
fn check_listed(at: usize, json: &str) -> Result<(), Refusal> {
    let Err(error) = serde_json::from_str::<Arrival>(json) else { return Ok(()) };
    let fields = json.trim_start().strip_prefix('{').unwrap_or("");
    let blamed = read_by_field(&format!(r#"{{"op":"arrive",{fields}"#), true).err();
    let own = blamed.filter(|_| fields.contains(':')).unwrap_or_else(|| invalid(&cause(&error)));
    Err(match serde_json::from_str::<Value>(json).unwrap_or_default()["id"].as_str() {
        Some(id) => own.of_listed(at, id),
        None => {
            Refusal { message: format!("item {at} of the list: {own}"), index: Some(at), ..own }
        }
    })
}

fn from_fields<'a, 'b: 'a, T: DeserializeOwned>(
    fields: impl IntoIterator<Item = (&'a String, &'a &'b RawValue)>,
) -> Result<T, String> {
    let fields = fields.into_iter().map(|(name, value)| (name.as_str(), *value));
    T::deserialize(MapDeserializer::new(fields)).map_err(|error| cause(&error))
}

/// Names the field that is wrong, which serde does not know. Either it fails in the same way with only
/// the `op` beside it, or the command does not without it.
fn blame(fields: &Map<&RawValue>, cause: &str) -> Refusal {
    let only = |is_kept: &dyn Fn(&str) -> bool| {
        from_fields::<Command>(fields.iter().filter(|(name, _)| is_kept(name))).err()
    };
    let is_wrong = |name: &str| {
        let is_as_bad = |own: String| own == cause || own == format!("missing field `{name}`");
        only(&|own| own == name || own == "op").is_some_and(|own| own == cause)
            || !only(&|own| own != name).is_some_and(is_as_bad)
    };
    if cause.starts_with("missing field") {
        // It may be there under another name.
        let given = Vec::from_iter(fields.keys().take(MOST_FIELDS).map(|name| excerpt(name)));
        return invalid(&format!("{cause}; the fields are {given:?}"));
    }
    let has_name = cause.starts_with("unknown field");
    let mut names = ["op"].into_iter().chain(fields.keys().map(String::as_str).take(MOST_FIELDS));
    let Some(name) = names.find(|name| !has_name && is_wrong(name)) else { return invalid(cause) };
    let is_size = ["size", "capacity", "cost"].contains(&name);
    let code = if is_size { Code::InvalidSize } else { Code::InvalidCommand };
    let mut cause = cause.replace("unknown variant", "unknown op");
    if let Some(given) = fields.get(name).filter(|_| cause.starts_with("expected")) {
        cause += &format!(", not {}", excerpt(given.get()));
    }
    Refusal { code, ..invalid(&format!("{}: {cause}", excerpt(name))) }
}

/// Without its line and column. The caller knows the line, and serde_json counts from this command.
fn cause(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").filter(|_| error.line() > 0);
    cause.map_or(&*message, |(cause, _)| cause).into()
}

fn invalid(message: &str) -> Refusal {
    let short: String = message.chars().take(280).collect();
    Refusal::new(Code::InvalidCommand, short.replace(char::is_control, " "))
}
