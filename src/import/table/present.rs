//! The bins that the items of a list are in already.

use std::collections::{BTreeMap, HashMap};

use super::columns::Columns;
use crate::import::bins::Bins;
use crate::import::cells::{Cell, Record};
use crate::import::spelling::Written;

#[derive(Clone, Default)]
pub struct PresentBins {
    /// By name. It is empty if the names are numbers already.
    numbers: HashMap<String, u64>,
}

#[derive(Clone)]
pub struct PresentBin {
    pub number: u64,
    pub bin_type: Option<String>,
}

impl PresentBins {
    /// Names are numbered in the order in which they come.
    pub fn of(records: &[&Record], columns: &Columns) -> PresentBins {
        let cells = || records.iter().filter_map(|record| named(record, columns));
        let mut numbers = HashMap::new();
        if !cells().all(|cell| number(cell).is_some()) {
            for cell in cells() {
                let next = numbers.len() as u64 + 1;
                numbers.entry(cell.text.to_owned()).or_insert(next);
            }
        }
        PresentBins { numbers }
    }

    /// A bin has the type of its own name, as in a list of machines, or else the only type, or else
    /// the one in the row's `type` column.
    pub fn find(&self, record: &Record, columns: &Columns, bins: &Bins) -> Option<PresentBin> {
        let cell = named(record, columns)?;
        let bin_type = match &bins.types[..] {
            _ if !bins.is_typed => None,
            types if types.iter().any(|given| given.name == cell.text) => Some(cell.text),
            [only] => Some(only.name.as_str()),
            _ => Some(record.cell(columns.bin_type).unwrap_or(cell).text),
        };
        let number = self.numbers.get(cell.text).copied().or_else(|| number(cell))?;
        Some(PresentBin { number, bin_type: bin_type.map(String::from) })
    }

    pub fn names(&self) -> BTreeMap<u64, String> {
        self.numbers.iter().map(|(name, number)| (*number, name.clone())).collect()
    }
}

fn named<'a>(record: &'a Record, columns: &Columns) -> Option<Cell<'a>> {
    record.cell(columns.bin).filter(|cell| !cell.is_dash())
}

fn number(cell: Cell<'_>) -> Option<u64> {
    let is_bare = cell.text.chars().all(|own| own.is_ascii_digit());
    Written::count(cell)
        .whole()
        .filter(|number| is_bare && (1..=crate::model::limits::NAMED_BIN).contains(number))
}
