//! The rows of a table with an operation. Their ids are taken as they stand, since others refer
//! to them.

use super::columns::Columns;
use super::entries::{Entries, Trouble, invalid};
use crate::import::cells::Record;
use crate::import::names::quote;
use crate::model::{Command, Op};

fn operation(name: &str) -> Option<Op> {
    Some(match name.to_lowercase().as_str() {
        "arrive" | "add" => Op::Arrive,
        "depart" | "cancel" | "remove" => Op::Depart,
        "resize" => Op::Resize,
        "pin" => Op::Pin,
        "unpin" => Op::Unpin,
        "seal" => Op::Seal,
        "unseal" => Op::Unseal,
        "dispatch" => Op::Dispatch,
        "rebalance" => Op::Rebalance,
        _ => return None,
    })
}

pub fn is_operation(name: &str) -> bool {
    operation(name).is_some()
}

pub fn command(entries: &mut Entries, record: &Record) -> Result<Command, Trouble> {
    let Columns { op, id, bin, bin_type, key, quantity, .. } = entries.columns;
    let text = |column: Option<usize>| record.cell(column).map(|cell| cell.text);
    let id = || text(id).ok_or_else(|| invalid("the id is missing".into()));
    if text(quantity).is_some() && entries.whole(record, quantity, "quantity")? != 1 {
        let cause = "a row with an operation stands for one item, so its quantity must be 1";
        return Err(invalid(cause.into()));
    }
    let name = text(op).unwrap_or("");
    let command = match operation(name) {
        Some(Op::Arrive) => {
            let mut arrival = entries.goods(record, 1)?.arrival(id()?);
            if text(bin).is_some() {
                arrival = arrival.bin(entries.whole(record, bin, "bin")?);
                arrival = text(bin_type)
                    .into_iter()
                    .fold(arrival, |arrival, name| arrival.bin_type(name));
            }
            arrival.into()
        }
        Some(Op::Depart) => Command::depart(id()?),
        Some(Op::Resize) => Command::resize(id()?, entries.goods(record, 1)?.sizes),
        Some(Op::Pin) => Command::pin(id()?),
        Some(Op::Unpin) => Command::unpin(id()?),
        Some(Op::Seal) => Command::seal(entries.whole(record, bin, "bin")?),
        Some(Op::Unseal) => Command::unseal(entries.whole(record, bin, "bin")?),
        Some(Op::Dispatch) => Command::dispatch(entries.whole(record, bin, "bin")?),
        Some(Op::Rebalance) => Command::rebalance(None),
        _ => {
            let cause = "is no operation; if its column holds none, give --op-column none";
            return Err(invalid(format!("{} {cause}", quote(name))));
        }
    };
    Ok(text(key).into_iter().fold(command, Command::with_key))
}
