//! Commands as JSON. Sizes are read from their digits as written.

use std::borrow::Cow;
use std::str::FromStr;

use serde::de::IntoDeserializer;
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::value::RawValue;

use super::refusal::excerpt;
use super::{Action, Arrival, Code, Command, Details, ItemId, Op, Refusal, Size, limits};

/// Every field stays raw, so that a message can name the field and quote its value.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields<'a> {
    #[serde(borrow)]
    op: Option<&'a RawValue>,
    id: Option<&'a RawValue>,
    size: Option<&'a RawValue>,
    bin: Option<&'a RawValue>,
    max_moves: Option<&'a RawValue>,
    key: Option<&'a RawValue>,
    labels: Option<&'a RawValue>,
    types: Option<&'a RawValue>,
    r#type: Option<&'a RawValue>,
    add: Option<&'a RawValue>,
    capacity: Option<&'a RawValue>,
    cost: Option<&'a RawValue>,
    migration: Option<&'a RawValue>,
    tolerance: Option<&'a RawValue>,
}

impl Command {
    /// Reads one command, such as `{"op":"arrive","id":"a","size":12.5}`.
    ///
    /// # Errors
    ///
    /// Broken JSON, a missing field, and a field that the operation does not take are refused:
    /// a misspelt `key` or `max_moves` would otherwise change the meaning without a word.
    pub fn from_json(json: &str) -> Result<Command, Refusal> {
        if json.len() > limits::COMMAND_BYTES {
            return Err(Refusal::over_limit("a command", json.len(), limits::COMMAND_BYTES));
        }
        if !json.trim_start().starts_with('{') {
            return Err(invalid(format!("a command is a JSON object, not {:?}", excerpt(json))));
        }
        let mut fields: Fields<'_> = serde_json::from_str(json).map_err(|error| broken(&error))?;
        let action = fields.take_action()?;
        let key = fields.key.map(|key| text("key", key)).transpose()?;
        Ok(Command { key: key.map(Into::into), ..Command::new(action) })
    }
}

impl Fields<'_> {
    fn take_action(&mut self) -> Result<Action, Refusal> {
        let name = text("op", required("op", self.op)?)?;
        let op = Op::deserialize(excerpt(&name).into_deserializer()).map_err(
            |error: serde::de::value::Error| {
                invalid(printable(&error.to_string()).replacen("variant", "op", 1))
            },
        )?;
        let action = match op {
            Op::Arrive => Command::from(self.take_arrival()?).action,
            Op::Depart => Action::Depart { id: self.take_id()? },
            Op::Resize => Command::resize_all(self.take_id()?, self.take_sizes()?).action,
            Op::Pin => Action::Pin { id: self.take_id()? },
            Op::Unpin => Action::Unpin { id: self.take_id()? },
            Op::Seal => Action::Seal { bin: self.take_bin()? },
            Op::Unseal => Action::Unseal { bin: self.take_bin()? },
            Op::Dispatch => Action::Dispatch { bin: self.take_bin()? },
            Op::Rebalance => Action::Rebalance { max_moves: self.take_max_moves()? },
            Op::Budget => Action::Budget {
                migration: self.migration.take().map(|raw| factor("migration", raw)).transpose()?,
                max_moves: self.take_max_moves()?,
                tolerance: self.tolerance.take().map(|raw| factor("tolerance", raw)).transpose()?,
            },
            Op::Stock => Action::Stock {
                bin_type: text("type", required("type", self.r#type.take())?)?.into(),
                add: whole("add", required("add", self.add.take())?)?,
                capacity: self
                    .capacity
                    .take()
                    .map_or(Ok(Vec::new()), |raw| sizes("capacity", raw))?
                    .into(),
                cost: self.cost.take().map(|raw| size("cost", raw)).transpose()?,
            },
        };
        let rest = [
            ("id", self.id),
            ("size", self.size),
            ("bin", self.bin),
            ("max_moves", self.max_moves),
            ("labels", self.labels),
            ("types", self.types),
            ("type", self.r#type),
            ("add", self.add),
            ("capacity", self.capacity),
            ("cost", self.cost),
            ("migration", self.migration),
            ("tolerance", self.tolerance),
        ];
        match rest.iter().find(|(_, value)| value.is_some()) {
            Some((field, _)) => Err(invalid(format!("{op} takes no \"{field}\""))),
            None => Ok(action),
        }
    }

    fn take_id(&mut self) -> Result<ItemId, Refusal> {
        Ok(text("id", required("id", self.id.take())?)?.as_ref().into())
    }

    fn take_bin(&mut self) -> Result<u64, Refusal> {
        whole("bin", required("bin", self.bin.take())?)
    }

    fn take_max_moves(&mut self) -> Result<Option<u32>, Refusal> {
        self.max_moves.take().map(|raw| whole("max_moves", raw)).transpose()
    }

    fn take_sizes(&mut self) -> Result<Vec<Size>, Refusal> {
        sizes("size", required("size", self.size.take())?)
    }

    fn take_arrival(&mut self) -> Result<Arrival, Refusal> {
        let (id, sizes) = (self.take_id()?, self.take_sizes()?);
        let bin = self.bin.take().map(|bin| whole("bin", bin)).transpose()?;
        let labels = self.labels.take().map(|raw| nested("labels", "an object of strings", raw));
        let types = self.types.take().map(|raw| nested("types", "an array of strings", raw));
        let bin_type = self.r#type.take().map(|raw| text("type", raw)).transpose()?;
        let details = Details {
            sizes,
            labels: labels.transpose()?.unwrap_or_default(),
            types: types.transpose()?,
            bin_type: bin_type.map(Cow::into_owned),
        };
        Ok(Arrival { id, bin, details })
    }
}

impl Serialize for Action {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        fn entry<M: SerializeMap>(
            map: &mut M,
            name: &str,
            value: Option<impl Serialize>,
        ) -> Result<(), M::Error> {
            value.map_or(Ok(()), |value| map.serialize_entry(name, &value))
        }
        #[derive(Serialize)]
        struct Sizes<'a>(#[serde(with = "super::size::one_or_many")] &'a [Size]);

        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("op", &self.op())?;
        entry(&mut map, "id", self.id())?;
        entry(&mut map, "size", self.size().map(|_| Sizes(self.sizes())))?;
        match self {
            Action::Arrive { bin, details, .. } => {
                entry(&mut map, "bin", *bin)?;
                if let Some(Details { labels, types, bin_type, .. }) = details.as_deref() {
                    entry(&mut map, "type", bin_type.as_ref())?;
                    entry(&mut map, "labels", Some(labels).filter(|labels| !labels.is_empty()))?;
                    entry(&mut map, "types", types.as_ref())?;
                }
            }
            Action::Seal { bin } | Action::Unseal { bin } | Action::Dispatch { bin } => {
                map.serialize_entry("bin", bin)?;
            }
            Action::Rebalance { max_moves } => entry(&mut map, "max_moves", *max_moves)?,
            Action::Stock { bin_type, add, capacity, cost } => {
                map.serialize_entry("type", bin_type)?;
                map.serialize_entry("add", add)?;
                entry(&mut map, "capacity", (!capacity.is_empty()).then_some(Sizes(capacity)))?;
                entry(&mut map, "cost", *cost)?;
            }
            Action::Budget { migration, max_moves, tolerance } => {
                entry(&mut map, "migration", *migration)?;
                entry(&mut map, "max_moves", *max_moves)?;
                entry(&mut map, "tolerance", *tolerance)?;
            }
            _ => {}
        }
        map.end()
    }
}

fn size(field: &str, raw: &RawValue) -> Result<Size, Refusal> {
    raw.get().parse().map_err(|cause| {
        let hint = if raw.get().starts_with('"') { ", but a string" } else { "" };
        Refusal::new(Code::InvalidSize, format!("{field} {} {cause}{hint}", quote(raw)))
    })
}

fn factor(field: &str, raw: &RawValue) -> Result<Size, Refusal> {
    size(field, raw).map_err(|refusal| invalid(refusal.message))
}

/// A number, or an array of them.
fn sizes(field: &str, raw: &RawValue) -> Result<Vec<Size>, Refusal> {
    if !raw.get().starts_with('[') {
        return Ok(vec![size(field, raw)?]);
    }
    match &nested::<Vec<&RawValue>>(field, "an array", raw)?[..] {
        [] => Err(Refusal::new(Code::InvalidSize, format!("{field} [] is empty"))),
        each => each.iter().map(|raw| size(field, raw)).collect(),
    }
}

fn nested<'a, T: Deserialize<'a>>(
    field: &str,
    what: &str,
    raw: &'a RawValue,
) -> Result<T, Refusal> {
    serde_json::from_str(raw.get())
        .map_err(|_| invalid(format!("\"{field}\" must be {what}, not {}", quote(raw))))
}

fn required<'a>(field: &str, raw: Option<&'a RawValue>) -> Result<&'a RawValue, Refusal> {
    raw.ok_or_else(|| invalid(format!("\"{field}\" is missing")))
}

fn text<'a>(field: &str, raw: &'a RawValue) -> Result<Cow<'a, str>, Refusal> {
    serde_json::from_str(raw.get())
        .map(Cow::Borrowed)
        .or_else(|_| serde_json::from_str(raw.get()).map(Cow::Owned))
        .map_err(|_| invalid(format!("\"{field}\" must be a string, not {}", quote(raw))))
}

fn whole<T: FromStr>(field: &str, raw: &RawValue) -> Result<T, Refusal> {
    raw.get().parse().map_err(|_| {
        invalid(format!("\"{field}\" must be a whole number in range, not {}", quote(raw)))
    })
}

fn broken(error: &serde_json::Error) -> Refusal {
    // The caller knows the line; serde_json counts from the start of this one command.
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let cause = printable(&cause.chars().take(200).collect::<String>());
    if error.is_data() {
        invalid(cause)
    } else {
        invalid(format!("broken JSON at column {}: {cause}", error.column()))
    }
}

fn quote(raw: &RawValue) -> String {
    printable(&excerpt(raw.get()))
}

fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn invalid(message: String) -> Refusal {
    Refusal::new(Code::InvalidCommand, message)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_survives_json() {
        for command in [
            Command::arrive("a\"\n", "0.000001".parse::<Size>().unwrap()).with_key("k"),
            Command::arrive_in("a", 3, 7),
            Command::depart("a"),
            Command::resize("a", 0),
            Command::pin("a"),
            Command::unpin("a"),
            Command::seal(1),
            Command::unseal(1),
            Command::dispatch(1),
            Command::rebalance(None),
            Command::rebalance(Some(5)),
            Arrival::new("a", [1, 2])
                .label("stop", "Köln")
                .types(["van"])
                .bin(2)
                .bin_type("van")
                .into(),
            Arrival::new("a", [1]).label("stop", "").into(),
            Command::resize_all("a", [1, 0]),
            Command::stock("van", -2),
            Command::budget(&super::super::Settings::builder(1).migration(0.25).build().unwrap()),
            Command::stock_new(super::super::BinType::new("rest", [1_450]).with_cost(0)),
        ] {
            assert_eq!(Command::from_json(&serde_json::to_string(&command).unwrap()), Ok(command));
        }
    }

    #[test]
    fn a_bad_command_names_its_cause() {
        let nested =
            format!(r#"{{"op":"depart","id":{}{}}}"#, "[".repeat(30_000), "]".repeat(30_000));
        let long = format!("{{{}}}", " ".repeat(limits::COMMAND_BYTES));
        for (json, cause) in [
            (r#"{"op":"arrive","id":"a""#, "broken JSON at column 23"),
            (r#"["arrive"]"#, "a command is a JSON object"),
            (r#"{"id":"a"}"#, r#""op" is missing"#),
            (r#"{"op":"fly"}"#, "unknown op `fly`, expected one of `arrive`"),
            (r#"{"op":"arrive","id":7,"size":1}"#, r#""id" must be a string, not 7"#),
            (r#"{"op":"arrive","id":"a","size":-1}"#, "size -1 is negative"),
            (r#"{"op":"arrive","id":"a","size":"x"}"#, r#"size "x" is not a number"#),
            (r#"{"op":"arrive","id":"a","size":1e999}"#, "size 1e999 is too huge"),
            (r#"{"op":"depart","id":"a","size":1}"#, r#"depart takes no "size""#),
            (r#"{"op":"seal","bin":1.5}"#, r#""bin" must be a whole number"#),
            (r#"{"op":"rebalance","max_move":1}"#, "unknown field `max_move`"),
            (r#"{"op":"arrive","id":"a","size":[1,-2]}"#, "size -2 is negative"),
            (r#"{"op":"arrive","id":"a","size":[]}"#, "size [] is empty"),
            (r#"{"op":"arrive","id":"a","size":1,"labels":{"n":1}}"#, "an object of strings"),
            (r#"{"op":"arrive","id":"a","size":1,"types":"van"}"#, "an array of strings"),
            (r#"{"op":"resize","id":"a","size":1,"labels":{}}"#, r#"resize takes no "labels""#),
            (r#"{"op":"budget","migration":-1}"#, "migration -1 is negative"),
            (r#"{"op":"stock","type":"van"}"#, r#""add" is missing"#),
            (&nested, r#""id" must be a string"#),
            (&long, "the limit is 65536"),
        ] {
            let refusal = Command::from_json(json).unwrap_err();
            assert!(refusal.message.contains(cause), "{refusal}");
            assert!(refusal.message.len() < 300);
        }
    }
}
