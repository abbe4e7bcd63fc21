//! Reads a command. Sizes are read from their digits as written.

use std::borrow::Cow;
use std::str::FromStr;
use std::sync::Arc;

use serde::de::IntoDeserializer;
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::model::refusal::excerpt;
use crate::model::{
    Action, Arrival, Changes, Code, Command, Details, ItemId, Loads, Op, Refusal, Size, Time,
    TimeError, limits,
};

type Field<'a> = Option<&'a RawValue>;

macro_rules! fields {
    ($($name:ident)+; $($clearable:ident)+) => {
        /// Every field stays raw, so that a message can name the field and quote its value.
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Fields<'a> {
            $(#[serde(borrow)] $name: Field<'a>,)+
            $(#[serde(borrow, default, deserialize_with = "even_null")] $clearable: Field<'a>,)+
        }

        impl Fields<'_> {
            /// The first that is given and has not been taken.
            fn left_over(&self) -> Option<&'static str> {
                $(if self.$name.is_some() { return Some(stringify!($name).trim_start_matches("r#")); })+
                $(if given(self.$clearable).is_some() { return Some(stringify!($clearable)); })+
                None
            }
        }
    };
}

// In an update, `null` clears those after the semicolon. Anywhere else it is as good as absent.
fields! {
    op id size bin max_moves key r#type add capacity cost migration tolerance if_seq leaves even at
    gather_waste until pin commands;
    labels types ready due penalty move_cost
}

fn even_null<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Field<'a>, D::Error> {
    Deserialize::deserialize(deserializer).map(Some)
}

fn given(field: Field<'_>) -> Field<'_> {
    field.filter(|raw| raw.get() != "null")
}

impl Command {
    /// Reads one command, such as `{"op":"arrive","id":"a","size":12.5}`.
    ///
    /// # Errors
    ///
    /// Broken JSON, a missing field, and a field that the operation does not take are refused:
    /// a misspelt `key` or `max_moves` would otherwise change the meaning without a word.
    pub fn from_json(json: &str) -> Result<Command, Refusal> {
        let over = |what, limit| Refusal::over_limit(what, json.len(), limit);
        let read = || Command::from_any_json(json);
        if json.len() <= limits::COMMAND_BYTES {
            read()
        } else if !json.contains(r#""commands""#) {
            Err(over("a command", limits::COMMAND_BYTES))
        } else if json.len() > limits::TRANSACTION_BYTES {
            Err(over("a transaction", limits::TRANSACTION_BYTES))
        } else {
            let has_parts = |own: &Command| matches!(own.action.op(), Op::Transaction | Op::Quote);
            Some(read()?).filter(has_parts).ok_or_else(|| over("a command", limits::COMMAND_BYTES))
        }
    }

    /// The same for a text of any length.
    pub(crate) fn from_any_json(json: &str) -> Result<Command, Refusal> {
        read(json, false)
    }
}

fn read(json: &str, is_part: bool) -> Result<Command, Refusal> {
    if !json.trim_start().starts_with('{') {
        return Err(invalid(format!("a command is a JSON object, not {:?}", excerpt(json))));
    }
    let mut fields: Fields<'_> = serde_json::from_str(json).map_err(|error| broken(&error))?;
    if is_part && fields.commands.is_some() {
        return Err(Refusal::nested());
    }
    let (key, if_seq) = (fields.key.take(), fields.if_seq.take());
    let action = fields.take_action()?;
    let key = key.map(|key| text("key", key)).transpose()?.map(Into::into);
    let if_seq = if_seq.map(|seq| whole("if_seq", seq)).transpose()?;
    Ok(Command { key, if_seq, ..Command::new(action) })
}

impl Fields<'_> {
    fn take_action(&mut self) -> Result<Action, Refusal> {
        let name = text("op", required("op", self.op.take())?)?;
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
            Op::Rebalance => {
                Action::Rebalance { max_moves: self.take_max_moves()?, loads: self.take_loads()? }
            }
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
                leaves: self.leaves.take().map(|raw| time("leaves", raw)).transpose()?,
            },
            Op::Release => Action::Release {
                at: time("at", required("at", self.at.take())?)?,
                until: self.until.take().map(|raw| time("until", raw)).transpose()?,
                max_moves: self.take_max_moves()?,
            },
            Op::Move => Action::Move {
                id: self.take_id()?,
                bin: self.take_bin()?,
                bin_type: self.take_type()?,
                pin: flag("pin", self.pin.take())?,
            },
            Op::Update => Command::update(self.take_id()?, self.take_changes()?).action,
            Op::Drain => Action::Drain { bin: self.take_bin()? },
            Op::Transaction => Action::Transaction { commands: self.take_commands()? },
            Op::Quote => Action::Quote { commands: self.take_commands()? },
        };
        self.left_over()
            .map_or(Ok(action), |field| Err(invalid(format!("{op} takes no \"{field}\""))))
    }

    fn take_id(&mut self) -> Result<ItemId, Refusal> {
        Ok(text("id", required("id", self.id.take())?)?.as_ref().into())
    }

    fn take_bin(&mut self) -> Result<u64, Refusal> {
        whole("bin", required("bin", self.bin.take())?)
    }

    fn take_loads(&mut self) -> Result<Loads, Refusal> {
        match (flag("even", self.even.take())?, flag("gather_waste", self.gather_waste.take())?) {
            (Some(true), Some(true)) => {
                Err(invalid(r#"give "even" or "gather_waste", not both"#.into()))
            }
            (Some(true), _) => Ok(Loads::Even),
            (_, Some(true)) => Ok(Loads::Gathered),
            _ => Ok(Loads::Any),
        }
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
        let Changes { labels, types, ready, due, penalty, move_cost } = self.take_changes()?;
        let details = Details {
            sizes,
            labels: labels.unwrap_or_default(),
            types: types.flatten(),
            bin_type: self.take_type()?.map(|name| name.to_string()),
            ready: ready.flatten(),
            due: due.flatten(),
            penalty: penalty.flatten(),
            move_cost: move_cost.flatten(),
        };
        Ok(Arrival { id, bin, details })
    }

    fn take_type(&mut self) -> Result<Option<Arc<str>>, Refusal> {
        self.r#type.take().map(|raw| Ok(text("type", raw)?.into())).transpose()
    }

    fn take_changes(&mut self) -> Result<Changes, Refusal> {
        fn change<'a, T>(
            field: &mut Field<'a>,
            read: impl FnOnce(&'a RawValue) -> Result<T, Refusal>,
        ) -> Result<Option<Option<T>>, Refusal> {
            field.take().map(|raw| given(Some(raw)).map(read).transpose()).transpose()
        }
        let labels = change(&mut self.labels, |raw| {
            let what = "an object of strings, with each name once";
            super::labels::read(raw).map_err(|_| mistyped("labels", what, raw))
        })?;
        Ok(Changes {
            labels: labels.map(Option::unwrap_or_default),
            types: change(&mut self.types, |raw| nested("types", "an array of strings", raw))?,
            ready: change(&mut self.ready, |raw| time("ready", raw))?,
            due: change(&mut self.due, |raw| time("due", raw))?,
            penalty: change(&mut self.penalty, |raw| factor("penalty", raw))?,
            move_cost: change(&mut self.move_cost, |raw| factor("move_cost", raw))?,
        })
    }

    fn take_commands(&mut self) -> Result<Arc<[Command]>, Refusal> {
        let raw = required("commands", self.commands.take())?;
        let each = nested::<Vec<&RawValue>>("commands", "an array", raw)?.into_iter().enumerate();
        each.map(|(index, raw)| read(raw.get(), true).map_err(|refusal| refusal.of_command(index)))
            .collect()
    }
}

fn time(field: &str, raw: &RawValue) -> Result<Time, Refusal> {
    serde_json::from_str(raw.get())
        .map_err(|_| invalid(format!("{field} {} {TimeError}", quote(raw))))
}

fn flag(field: &str, raw: Field<'_>) -> Result<Option<bool>, Refusal> {
    raw.map(|raw| nested(field, "true or false", raw)).transpose()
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
    serde_json::from_str(raw.get()).map_err(|_| mistyped(field, what, raw))
}

fn mistyped(field: &str, what: &str, raw: &RawValue) -> Refusal {
    invalid(format!("\"{field}\" must be {what}, not {}", quote(raw)))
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
    let is_zeros = |(_, fraction): &(&str, &str)| fraction.bytes().all(|byte| byte == b'0');
    let digits = raw.get().split_once('.').filter(is_zeros).map_or(raw.get(), |(digits, _)| digits);
    digits.parse().map_err(|_| {
        invalid(format!("\"{field}\" must be a whole number in range, not {}", quote(raw)))
    })
}

fn broken(error: &serde_json::Error) -> Refusal {
    // The caller knows the line; serde_json counts from the start of this one command.
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let cause = printable(&cause.chars().take(280).collect::<String>());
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
