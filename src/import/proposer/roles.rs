//! The columns beside the sizes: ids, units, switches, dates and prices.

use super::Proposer;
use crate::import::cells::Cell;
use crate::import::mapping::{DateOrder, Layout, Mapping, Mark};
use crate::import::question::Unreadable;
use crate::import::table::{Columns, is_section, operation};
use crate::import::values::{Measure, Unit, Written, is_date, order_shown};
use crate::import::vocabulary::{Phrase, Term};

impl Proposer<'_> {
    /// The roles in a list of items.
    pub fn items(&mut self, mapping: &mut Mapping) -> Result<(), Unreadable> {
        let table = self.table;
        // A workshop's operations are sawing and drilling.
        let mut ops = table.named(Term::Operation);
        ops.retain(|at| table.cells(*at).any(|cell| operation(cell.text).is_some()));
        self.choose(("op", &mut mapping.op_column), "what is done", ops, Vec::new())?;
        if mapping.op_column.as_ref().is_some_and(|name| name != "none") {
            self.taken.extend(["bin", "key"].iter().filter_map(|name| table.pick(name)));
        }
        let has_dates = mapping.by_day || mapping.dates;
        let named = |term: Term| if has_dates { table.named(term) } else { Vec::new() };
        let days = self.unused(|at, _| mapping.by_day && table.mostly(at, is_date));
        self.choose(
            ("due", &mut mapping.due_column),
            "when an item must leave",
            named(Term::Due),
            days,
        )?;
        self.choose(
            ("ready", &mut mapping.ready_column),
            "when an item may leave",
            named(Term::Ready),
            Vec::new(),
        )?;
        if mapping.load_most.is_none() {
            self.choose(
                ("penalty", &mut mapping.penalty_column),
                "what it costs to leave an item",
                named(Term::Penalty),
                Vec::new(),
            )?;
        }
        if mapping.by_day && mapping.due_column.as_ref().is_none_or(|name| name == "none") {
            let cause = format!(
                "a plan by day needs due dates; name their column with --due-column, from {}",
                table.listing()
            );
            return Err(Unreadable::at(table.line, cause));
        }
        let is_open = mapping.items.id_column.is_none();
        self.common(&mut mapping.items, false)?;
        // Where nothing else names the rows, their orders do.
        if is_open && mapping.items.id_column.as_deref() == Some("none") {
            let order = mapping.together().filter(|name| table.pick(name).is_some()).cloned();
            mapping.items.id_column = order.or(mapping.items.id_column.take());
        }
        Ok(())
    }

    /// The roles that a stock table has too.
    pub(super) fn common(&mut self, layout: &mut Layout, is_stock: bool) -> Result<(), Unreadable> {
        let table = self.table;
        self.quantity(layout, is_stock)?;
        let mut switches = [table.named(Term::Enabled), table.named(Term::Disabled)].concat();
        switches.extend(self.free(|at, own| {
            own.is_question_of(&[Term::Enabled, Term::Stock]) && !switches.contains(&at)
        }));
        switches.retain(|at| table.mostly(*at, |cell| Phrase::new(cell.text).truth().is_some()));
        self.choose(
            ("enabled", &mut layout.enabled_column),
            "which rows count",
            switches,
            Vec::new(),
        )?;

        // A unit of pieces is about the quantity, and `M` and `L` are the sizes of clothes.
        let is_unit = |cell: Cell<'_>| {
            !["M", "L"].contains(&cell.text)
                && Unit::find(cell.text).is_some_and(|own| own.measure != Measure::Pieces)
        };
        let sure = self.free(|at, own| {
            own.is(Term::Unit) && table.cells(at).any(is_unit)
                || table.cells(at).all(is_unit) && table.mostly(at, is_unit)
        });
        let lacks_unit = layout
            .size_column
            .iter()
            .any(|name| table.pick(name).is_none_or(|at| table.phrases[at].unit.is_none()));
        let likely = self.free(|at, _| lacks_unit && table.mostly(at, is_unit));
        self.choose(("unit", &mut layout.unit_column), "which unit a size is in", sure, likely)?;
        if layout.id_column.is_none() && !self.is_complete {
            layout.id_column = Some(self.id(is_stock).map_or("none".into(), |at| self.take(at)));
        }
        Ok(())
    }

    /// A column that is named like an id, or else the first whose values mostly differ.
    fn id(&self, is_stock: bool) -> Option<usize> {
        let table = self.table;
        let names =
            [Term::Description, Term::TypeName, Term::Vehicle].map(|term| table.named(term));
        let others = [
            Term::Cost,
            Term::Aside,
            Term::Status,
            Term::Profile,
            Term::Quantity,
            Term::Ready,
            Term::Due,
        ];
        let could_name = |at: usize, own: &Phrase| {
            let is_value = |cell: Cell<'_>| {
                is_date(cell)
                    || cell.text.starts_with(['{', '['])
                    || Written::of(cell).is_number() && Written::of(cell).whole().is_none()
            };
            let counts_rows = self.is_serial(at) && self.wholes(at)[0] < 2 && !own.has(Term::Id);
            !own.is_size()
                && !own.has_any(&others)
                && !counts_rows
                && !table.mostly(at, is_value)
                && table.cells(at).next().is_some()
        };
        let differs = |at: usize| {
            2 * self.values(at).len() > table.cells(at).count()
                && 2 * table.cells(at).count() > table.rows.len().min(2_000)
        };
        let is_name = |at: usize| {
            !table.mostly(at, |cell| {
                is_section(cell.text) && cell.text.contains(['x', 'X', '×', '*'])
            })
        };
        let ranked = [
            table.named(Term::Id),
            self.free(|_, own| own.is_id()),
            self.free(|at, own| {
                Some(&at) == table.filled.first()
                    && own.is_code()
                    && could_name(at, own)
                    && differs(at)
            }),
            names[..if is_stock { 3 } else { 1 }].concat(),
            self.free(|at, own| own.has(Term::Id) && could_name(at, own)),
            self.unused(|at, own| {
                could_name(at, own)
                    && is_name(at)
                    && (differs(at)
                        || own.has(Term::RowNumber) && Some(&at) == table.filled.first())
            }),
        ];
        ranked.concat().into_iter().find(|at| !self.taken.contains(at))
    }

    /// The decimal mark, if some numbers can have only that one and none only the other.
    pub fn decimal(&self, columns: &Columns, layout: &mut Layout) {
        let numeric = Vec::from_iter(
            columns
                .roles()
                .filter(|(role, _)| ["size", "price", "side"].contains(role))
                .map(|(_, at)| at),
        );
        let cells = self
            .table
            .rows
            .iter()
            .flat_map(|row| numeric.iter().filter_map(|at| row.cell(Some(*at))));
        let mut marks = cells
            .filter(|cell| {
                cell.kind == crate::import::cells::Kind::Text && cell.value.contains(['.', ','])
            })
            .filter_map(|cell| Written::price(cell).evidence());
        let first: Option<Mark> = marks.next().filter(|_| !self.is_complete);
        layout.decimal =
            layout.decimal.or_else(|| first.filter(|first| marks.all(|own| own == *first)));
    }

    /// The order of day and month, likewise.
    pub fn date_order(&self, columns: &Columns, mapping: &mut Mapping) -> Result<(), Unreadable> {
        let cells = self
            .table
            .rows
            .iter()
            .flat_map(|row| [columns.ready, columns.due].map(|at| row.cell(at)))
            .flatten();
        let mut orders = cells
            .filter(|_| mapping.date_order.is_none() && !self.is_complete)
            .filter_map(order_shown);
        let first: Option<DateOrder> = orders.next();
        if orders.any(|own| Some(own) != first) {
            let text = "some dates have the day first and some the month; which is meant?";
            return Err(
                Unreadable::choose(text, "date_order", ["dmy", "mdy"]).or_at(self.table.line)
            );
        }
        mapping.date_order = mapping.date_order.or(first);
        Ok(())
    }
}
