//! Turns the entries of a stock table into bin types: trucks with their prices, or a rack of offcuts.

use super::{Entry, Read};
use crate::import::bins::GivenType;
use crate::import::mapping::{Mapping, StockRows};
use crate::import::question::Unreadable;
use crate::import::values::{Amount, Unit};
use crate::model::{Size, limits};

/// `units` are those of the bare capacities. Beside a type that a flag gives, the table lists what
/// `is_on_hand`, and that costs nothing unless a column says otherwise.
pub fn bin_types(
    entries: Vec<Read>,
    mapping: &Mapping,
    units: &[Option<Unit>],
    is_on_hand: bool,
) -> Result<Vec<GivenType>, Unreadable> {
    let has = |column: &Option<String>| column.as_ref().is_some_and(|name| name != "none");
    let is_counted =
        has(&mapping.stock.quantity_column) || mapping.stock_rows == Some(StockRows::Bins);
    let mut types = Vec::new();
    for entry in entries {
        let refused = |row: Box<crate::import::Row>| {
            Unreadable::at(row.line, row.command.err().map(|own| own.message).unwrap_or_default())
        };
        let Entry { line, name, sizes, quantity, more } = entry.map_err(refused)?;
        let capacity = sizes
            .iter()
            .zip(units)
            .map(|(size, unit)| Amount { unit: size.unit.or(*unit), ..*size });
        let (bare, more) = (GivenType::holding(capacity.collect()), more.unwrap_or_default());
        let (labels, stock) = (more.attributes.labels, quantity.filter(|_| is_counted));
        let cost =
            more.attributes.penalty.or((is_on_hand && stock.is_some()).then_some(Size::ZERO));
        if has(&mapping.stock_cost_column) && more.attributes.penalty.is_none() {
            return Err(Unreadable::at(line, "the cost is missing; write 0 for what is free"));
        } else if types.len() > limits::BIN_TYPES {
            break;
        }
        let labelled =
            || labels.values().rfold(bare.name.clone(), |name, value| format!("{value} {name}"));
        let name = name.map_or_else(labelled, String::from);
        add(&mut types, GivenType { name, cost, stock, labels, sides: more.sides, ..bare });
    }
    if types.is_empty() && !is_on_hand {
        Err(Unreadable::new("no row of the stock has a capacity"))
    } else {
        Ok(types)
    }
}

/// Rows that are alike add up. Of others with one name, the later get their capacity after it.
fn add(types: &mut Vec<GivenType>, mut given: GivenType) {
    let (name, capacity) = (given.name.clone(), GivenType::holding(given.capacity.clone()).name);
    for number in 1.. {
        match types.iter_mut().find(|own| own.name == given.name) {
            None => return types.push(given),
            Some(own) if *own == GivenType { stock: own.stock, ..given.clone() } => {
                own.stock = own.stock.zip(given.stock).map(|(a, b)| a.saturating_add(b));
                return;
            }
            Some(_) if number == 1 && !name.ends_with(&capacity) => {
                given.name = format!("{name} {capacity}")
            }
            Some(_) => given.name = format!("{name} ({})", number + 1),
        }
    }
}
