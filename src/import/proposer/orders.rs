//! The column with the order numbers, whose items are to stay together.

use super::Proposer;
use crate::import::mapping::Mapping;
use crate::import::question::Unreadable;
use crate::import::table::Columns;
use crate::import::values::{Measure, is_date};
use crate::import::vocabulary::Term;

/// A heading with one of these says something else about an order.
const ABOUT_AN_ORDER: [Term; 7] = [
    Term::Quantity,
    Term::Cost,
    Term::Status,
    Term::TypeName,
    Term::Description,
    Term::Ready,
    Term::Due,
];

impl Proposer<'_> {
    /// For freight with a fleet. A column counts if an order has several items, or if `more_follow`.
    pub fn orders(
        &self,
        columns: &Columns,
        more_follow: bool,
        mapping: &mut Mapping,
    ) -> Result<(), Unreadable> {
        let table = self.table;
        let is_freight = columns
            .sizes
            .iter()
            .all(|own| !matches!(own.phrase.measure(), Some(Measure::Cpu | Measure::Memory)));
        if mapping.keep_together.is_some()
            || self.is_complete
            || columns.op.is_some()
            || !is_freight
        {
            return Ok(());
        }
        let repeats = |at: usize| {
            let mut seen = std::collections::HashSet::new();
            !table
                .rows
                .iter()
                .filter_map(|row| row.shown(Some(at)))
                .all(|cell| seen.insert(cell.text.to_lowercase()))
        };
        let has_copies = more_follow || columns.quantity.is_some();
        let mut named = Vec::from_iter(table.filled.iter().copied().filter(|at| {
            let own = &table.phrases[*at];
            (!self.taken.contains(at) || columns.id == Some(*at))
                && own.has(Term::Order)
                && !(own.is_size() || own.has_any(&ABOUT_AN_ORDER) || table.mostly(*at, is_date))
                && table.cells(*at).next().is_some()
        }));
        // As in "Order no" beside "Order line".
        if named.iter().any(|at| table.phrases[*at].is(Term::Order)) {
            named.retain(|at| table.phrases[*at].is(Term::Order));
        }
        // "Drop order" and "Order priority" have the word, but say something else.
        let is_sure = |at: usize| {
            table.phrases[at].is(Term::Order)
                || table.phrases[at].is_code()
                || columns.id == Some(at)
        };
        let is_unknown = |at: &usize| {
            !table.phrases[*at].has_any(&[Term::Id, Term::Description, Term::TypeName])
                && table.has_header
        };
        let ids = columns.id.filter(|at| named.is_empty() && is_unknown(at) && repeats(*at));
        named.retain(|at| has_copies || repeats(*at));
        match named[..] {
            [] if ids.is_none() => {}
            [only] if is_sure(only) => mapping.keep_together = Some(table.argument(only)),
            _ => {
                named.extend(ids);
                let text = format!(
                    "does {} say which order a row is of, whose items stay in one bin?",
                    table.show_all(&named, " or ")
                );
                let names =
                    named.iter().take(10).map(|at| table.argument(*at)).chain(["none".into()]);
                return Err(Unreadable::choose(text, "keep_together", names).or_at(table.line));
            }
        }
        Ok(())
    }
}
