//! The columns of a stock table beside its capacities.

use std::collections::BTreeSet;

use serde_json::json;

use super::Proposer;
use crate::import::mapping::{Mapping, Named, StockRows};
use crate::import::names::quote;
use crate::import::question::Unreadable;
use crate::import::table::{Columns, Table};
use crate::import::values::Written;
use crate::import::vocabulary::{Phrase, Term};

impl Proposer<'_> {
    /// `items` is the list, and `labels` are those that rules are about.
    pub fn stock(
        &mut self,
        items: Option<&Table>,
        labels: &[String],
        mapping: &mut Mapping,
    ) -> Result<(), Unreadable> {
        let table = self.table;
        let of_items = |name: &str| {
            let values = items.and_then(|items| {
                Some(Proposer::new(items, Named::default(), false).values(items.pick(name)?))
            });
            values.unwrap_or_default()
        };
        for label in labels {
            let is_it = |text: &&String| text.split('=').next() == Some(label);
            let column = mapping
                .items
                .label_column
                .iter()
                .find(is_it)
                .and_then(|text| text.split_once('='))
                .map_or(&**label, |own| own.1);
            let values = of_items(column);
            let is_alike = |at: usize| {
                2 * self.values(at).intersection(&values).count()
                    >= self.values(at).len().min(values.len()).max(1)
            };
            let unused = self.free(|at, own| {
                is_alike(at) && !table.is_numeric(at)
                    || own.has(Term::Profile) && (is_alike(at) || items.is_none())
            });
            match (table.pick(column).filter(|_| column.parse::<usize>().is_err()), unused.first())
            {
                _ if mapping.stock.label_column.iter().any(|text| is_it(&text)) => {}
                (Some(at), _) => {
                    mapping.stock.label_column.push(format!("{label}={}", self.take(at)))
                }
                (None, Some(&at)) => {
                    let (text, name) = (
                        format!("does {} say which {} a type takes?", table.show(at), quote(label)),
                        table.argument(at),
                    );
                    let answers = [
                        json!({ "label_column": [format!("{label}={name}")] }),
                        json!({ "unused_column": [name] }),
                    ];
                    return Err(Unreadable::ask(text, answers).or_at(table.line));
                }
                (None, None) => {}
            }
        }
        // The items call a bin by its id.
        let bins = of_items(mapping.bin_column.as_deref().unwrap_or(""));
        let naming =
            self.free(|at, _| !table.is_numeric(at) && !self.values(at).is_disjoint(&bins));
        self.choose(
            ("id", &mut mapping.stock.id_column),
            "what the items call a bin",
            naming,
            Vec::new(),
        )?;

        // A price for each kg or km is not that of a bin.
        let prices = self.free(|_, own| {
            own.has(Term::Cost)
                && !own.is_rate
                && !own.has(Term::Rate)
                && own.unit.is_none_or(|unit| unit.name == "pcs")
        });
        let has_price = !prices.is_empty();
        self.choose(
            ("cost", &mut mapping.stock_cost_column),
            "what a bin costs",
            prices,
            Vec::new(),
        )?;
        self.common(&mut mapping.stock, true)?;
        let is_number = |at: usize| {
            table.mostly(at, |cell| {
                Written::price(cell).is_number()
                    && cell.text.chars().filter(|own| own.is_alphabetic()).count() < 4
                    && !cell.text.contains('-')
            })
        };
        let could_cost =
            |at: usize| self.values(at).len() > 1 && is_number(at) && !self.is_serial(at);
        let is_known = |own: &Phrase| {
            own.is_size()
                || own.is_code()
                || own.is_rate
                || own.has_any(&[Term::Profile, Term::Aside])
        };
        let likely = self.unused(|at, own| {
            !has_price && could_cost(at) && (own.has(Term::Cost) || !is_known(own))
        });
        self.choose(
            ("cost", &mut mapping.stock_cost_column),
            "what a bin costs",
            Vec::new(),
            likely,
        )
    }

    /// Whether a row without a quantity is one bin. A list of vehicles has ids, and rows that differ in
    /// nothing else, which a table of types would not have.
    pub fn stock_rows(
        &self,
        columns: &Columns,
        is_on_hand: bool,
        mapping: &mut Mapping,
    ) -> Result<(), Unreadable> {
        let (table, names_bins) = (self.table, mapping.bin_column.is_some());
        let are_distinct = |at: &[usize]| {
            let mut seen = BTreeSet::new();
            table
                .rows
                .iter()
                .all(|row| seen.insert(Vec::from_iter(at.iter().map(|at| row.text(*at)))))
        };
        let has_twins = !are_distinct(&Vec::from_iter(
            columns.roles().filter(|(role, _)| *role != "id").map(|(_, at)| at),
        ));
        // Number plates and host names have digits. So have the names of some types, such as 40ft.
        let is_numbered = |at: usize| {
            are_distinct(&[at]) && table.cells(at).all(|cell| cell.text.contains(char::is_numeric))
        };
        let of_vehicles =
            |own: &Phrase| own.is_code() && own.has(Term::Vehicle) && !own.has(Term::TypeName);
        let are_vehicles =
            columns.id.is_some_and(|at| of_vehicles(&table.phrases[at]) && is_numbered(at));
        let has_ids = columns.id.is_some_and(|at| {
            table.phrases[at].is_code() || (has_twins || names_bins) && is_numbered(at)
        });
        mapping.stock_rows = match () {
            () if mapping.stock_rows.is_some() || columns.quantity.is_some() => return Ok(()),
            () if is_on_hand => Some(StockRows::Bins),
            () if has_ids && (has_twins || names_bins || are_vehicles) && !self.is_complete => {
                Some(StockRows::Bins)
            }
            () if has_ids || has_twins || names_bins => {
                let text = "is each row one bin, or a type of which there are any number?";
                let answers = ["bins", "types"].map(|rows| json!({ "rows": rows }));
                return Err(Unreadable::ask(text, answers).or_at(table.line));
            }
            () => Some(StockRows::Types),
        };
        Ok(())
    }
}
