//! Unused columns that say that some rows do not count, or cannot leave together.

use std::collections::BTreeSet;

use serde_json::json;

use super::Proposer;
use crate::import::mapping::Mapping;
use crate::import::question::Unreadable;
use crate::import::values::Dates;
use crate::import::vocabulary::{Phrase, Term};

/// A column with more different values is not searched any further.
const MOST_VALUES: usize = 1_000;

impl Proposer<'_> {
    /// Asks about a column of states, of yes and no, or with rows that are cancelled.
    pub fn filters(&self) -> Result<(), Unreadable> {
        let table = self.table;
        for at in self.unused(|_, _| true) {
            let mut values = BTreeSet::new();
            let mut texts =
                table.rows.iter().filter_map(|row| row.shown(Some(at))).map(|cell| cell.text);
            texts.any(|text| values.insert(text) && values.len() > MOST_VALUES);
            let phrases = Vec::from_iter(values.iter().map(|text| (*text, Phrase::new(text))));
            let saying = |test: &dyn Fn(&Phrase) -> bool| {
                Vec::from_iter(phrases.iter().filter(|(_, own)| test(own)).map(|(text, _)| *text))
            };
            let (cancelled, name) = (saying(&|own| own.has(Term::Cancelled)), table.argument(at));
            let [yes, no] = [true, false].map(|truth| saying(&|own| own.truth() == Some(truth)));
            let without =
                |values: &[&str]| json!({ "where": [format!("{name}!={}", values.join("|"))] });
            let answers = match () {
                () if !cancelled.is_empty() => vec![without(&cancelled)],
                () if table.phrases[at].has(Term::Aside) => continue,
                () if !yes.is_empty() && !no.is_empty() && yes.len() + no.len() == values.len() => {
                    vec![json!({ "enabled_column": name }), without(&yes)]
                }
                () if table.phrases[at].has(Term::Status)
                    && (2..=8).contains(&values.len())
                    && values.iter().any(|own| own.chars().count() > 2) =>
                {
                    values.iter().map(|value| without(&[value])).collect()
                }
                () => continue,
            };
            let text = format!("does {} say that some rows are to be left out?", table.show(at));
            return Err(Unreadable::ask(
                text,
                answers.into_iter().chain([json!({ "unused_column": [name] })]),
            )
            .or_at(table.line));
        }
        Ok(())
    }

    /// Asks about unused dates if some item is due before another is ready.
    pub fn windows(&self, mapping: &Mapping) -> Result<(), Unreadable> {
        let table = self.table;
        let [ready, due] = [Term::Ready, Term::Due].map(|term| {
            table.named(term).into_iter().find(|at| self.unused(|_, _| true).contains(at))
        });
        let Some((ready, due)) = ready
            .zip(due)
            .filter(|_| mapping.ready_column.is_none() && mapping.due_column.is_none())
        else {
            return Ok(());
        };
        let times = |at: usize| {
            Vec::from_iter(
                table.cells(at).map(|cell| Dates::default().time(cell, "", mapping).ok()),
            )
        };
        let (starts, ends) = (times(ready), times(due));
        if starts.iter().chain(&ends).all(Option::is_some)
            && starts.iter().max() <= ends.iter().min()
        {
            return Ok(());
        }
        let text = format!(
            "do {} and {} say which items can leave together?",
            table.show(ready),
            table.show(due)
        );
        let [ready, due] = [ready, due].map(|at| table.argument(at));
        let answers = [
            json!({ "ready_column": ready, "due_column": due }),
            json!({ "by_day": true }),
            json!({ "unused_column": [ready, due] }),
        ];
        Err(Unreadable::ask(text, answers).or_at(table.line))
    }
}
