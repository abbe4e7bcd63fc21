//! Reads a command from JSON, taking its size from the digits as written.

use std::borrow::Cow;
use std::str::FromStr;

use serde::Deserialize;
use serde::de::IntoDeserializer;
use serde_json::value::RawValue;

use super::refusal::excerpt;
use super::{Action, Code, Command, ItemId, Op, Refusal, Size, limits};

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
        Ok(Command { action, key: key.map(Into::into) })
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
            Op::Arrive => Action::Arrive {
                id: self.take_id()?,
                size: self.take_size()?,
                bin: self.bin.take().map(|bin| whole("bin", bin)).transpose()?,
            },
            Op::Depart => Action::Depart { id: self.take_id()? },
            Op::Resize => Action::Resize { id: self.take_id()?, size: self.take_size()? },
            Op::Pin => Action::Pin { id: self.take_id()? },
            Op::Unpin => Action::Unpin { id: self.take_id()? },
            Op::Seal => Action::Seal { bin: self.take_bin()? },
            Op::Unseal => Action::Unseal { bin: self.take_bin()? },
            Op::Dispatch => Action::Dispatch { bin: self.take_bin()? },
            Op::Rebalance => Action::Rebalance {
                max_moves: self.max_moves.take().map(|n| whole("max_moves", n)).transpose()?,
            },
        };
        let rest = [
            ("id", self.id),
            ("size", self.size),
            ("bin", self.bin),
            ("max_moves", self.max_moves),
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

    fn take_size(&mut self) -> Result<Size, Refusal> {
        let raw = required("size", self.size.take())?;
        raw.get().parse().map_err(|cause| {
            let hint = if raw.get().starts_with('"') { ", but a string" } else { "" };
            Refusal::new(Code::InvalidSize, format!("size {} {cause}{hint}", quote(raw)))
        })
    }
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
            (&nested, r#""id" must be a string"#),
            (&long, "the limit is 65536"),
        ] {
            let refusal = Command::from_json(json).unwrap_err();
            assert!(refusal.message.contains(cause), "{refusal}");
            assert!(refusal.message.len() < 300);
        }
    }
}
