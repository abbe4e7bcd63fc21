//! The rows of a table with an operation. Their ids are taken as they stand, since others refer
//! to them.

use serde_json::json;

use super::entry::More;
use crate::import::names::quote;
use crate::model::{Arrival, Code, Command, Op, Refusal};

pub fn operation(name: &str) -> Option<Op> {
    let op = match name.to_lowercase().as_str() {
        "add" => Op::Arrive,
        "cancel" | "remove" => Op::Depart,
        own => serde_json::from_value(json!(own)).ok()?,
    };
    let on_items = [Op::Arrive, Op::Depart, Op::Resize, Op::Pin, Op::Unpin];
    on_items
        .iter()
        .chain(&[Op::Seal, Op::Unseal, Op::Dispatch, Op::Rebalance])
        .find(|own| **own == op)
        .copied()
}

/// `arrival` has what the row says of an item.
pub fn command(
    More { op, bin, bin_type, key, .. }: More,
    mut arrival: Arrival,
) -> Result<Command, Refusal> {
    let invalid = |message: String| Refusal::new(Code::InvalidCommand, message);
    let (name, id) = (op.unwrap_or_default(), arrival.id.clone());
    let op = operation(&name).ok_or_else(|| {
        invalid(format!(
            "{} is no operation; if its column holds none, give --op-column none",
            quote(&name)
        ))
    })?;
    let number = || {
        bin.as_ref()
            .and_then(|own| own.parse().ok())
            .ok_or_else(|| invalid("the bin must be a whole number".into()))
    };
    let command = match op {
        Op::Arrive | Op::Resize if arrival.size.is_empty() => {
            return Err(Refusal::new(Code::InvalidSize, "the size is missing"));
        }
        Op::Seal => Command::seal(number()?),
        Op::Unseal => Command::unseal(number()?),
        Op::Dispatch => Command::dispatch(number()?),
        Op::Rebalance => Command::rebalance(None),
        _ if id.is_empty() => return Err(invalid("the id is missing".into())),
        Op::Depart => Command::depart(id),
        Op::Resize => Command::resize(id, arrival.size),
        Op::Pin => Command::pin(id),
        Op::Unpin => Command::unpin(id),
        _ if bin.is_none() => arrival.into(),
        _ => {
            arrival.bin_type = bin_type;
            arrival.bin(number()?).into()
        }
    };
    Ok(key.into_iter().fold(command, Command::with_key))
}
