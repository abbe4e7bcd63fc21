//! What a cut list says beside its lengths: the kinds of material, which never share a bar, and the kerf.

use std::collections::BTreeSet;

use serde_json::json;

use super::Proposer;
use crate::import::cells::Record;
use crate::import::mapping::Mapping;
use crate::import::names::{listing, quote};
use crate::import::question::Unreadable;
use crate::import::table::{Columns, SUBHEADING, is_section};
use crate::import::values::{Written, is_date};
use crate::import::vocabulary::{Phrase, Term};

/// What these columns say is about a piece, and not about the bar that it is cut from.
const OF_A_PIECE: [Term; 14] = [
    Term::Id,
    Term::Description,
    Term::Aside,
    Term::Operation,
    Term::Status,
    Term::Quantity,
    Term::Members,
    Term::Cost,
    Term::LineTotal,
    Term::Mass,
    Term::Volume,
    Term::Length,
    Term::Cut,
    Term::Unit,
];

impl Proposer<'_> {
    /// Takes a column that is named like a profile and holds such. Asks about others that divide the
    /// rows further. Returns whether it took any.
    pub fn kinds(
        &self,
        columns: &Columns,
        subheadings: &BTreeSet<String>,
        mapping: &mut Mapping,
    ) -> Result<bool, Unreadable> {
        let table = self.table;
        let rows = &table.rows[..table.rows.len().min(2_000)];
        let groups = |more: Option<usize>| {
            let all = Vec::from_iter(columns.labels.iter().map(|(_, at)| *at).chain(more));
            let key = |row: &Record| {
                Vec::from_iter(
                    all.iter().map(|at| row.shown(Some(*at)).map(|cell| cell.text.to_lowercase())),
                )
            };
            BTreeSet::from_iter(rows.iter().map(key)).len()
        };
        let repeats = |at: usize| self.values(at).len() < table.cells(at).count();
        let has_sections = |at: usize| table.mostly(at, |cell| is_section(cell.text));
        let could_divide = |at: usize, own: &Phrase| {
            let is_plain = !own.has_any(&OF_A_PIECE)
                && !own.is_code()
                && !table.mostly(at, |cell| is_date(cell) || cell.text.len() > 40);
            let is_category = is_plain
                && columns.labels.is_empty()
                && 3 * self.values(at).len() <= 2 * table.cells(at).count();
            own.has_any(&[Term::Profile, Term::Side]) && !self.is_serial(at)
                || has_sections(at) && repeats(at)
                || is_category
        };
        let unused =
            Vec::from_iter(mapping.items.unused_column.iter().filter_map(|name| table.pick(name)));
        let id = columns.id.filter(|at| {
            has_sections(*at)
                && repeats(*at)
                && table.cells(*at).any(|cell| cell.text.contains(['x', '×', '*', ' ']))
        });
        let mut found = self.unused(could_divide);
        found.extend(id.filter(|at| !unused.contains(at)));
        found.retain(|at| self.values(*at).len() > 1 && groups(Some(*at)) > groups(None));
        let is_sure = |at: &&usize| {
            let own = &table.phrases[**at];
            let is_named =
                own.is(Term::Profile) && !own.is_named(&Phrase::new("section")) && repeats(**at);
            !self.is_complete
                && columns.labels.is_empty()
                && (is_named || own.has(Term::Profile) && has_sections(**at))
        };
        if let Some(at) = found.iter().find(is_sure) {
            mapping.group_by.push(table.argument(*at));
            return Ok(true);
        }
        let names = Vec::from_iter(found.iter().map(|at| table.argument(*at)));
        let answer = |apart: &[String]| json!({ "group_by": apart, "unused_column": Vec::from_iter(names.iter().filter(|own| !apart.contains(own))) });
        if !found.is_empty() {
            let text = format!(
                "do pieces that differ in {} need different bars?",
                table.show_all(&found, " or ")
            );
            let each = names.chunks(1).take(8).filter(|_| names.len() > 1);
            return Err(Unreadable::ask(
                text,
                [&names[..]].into_iter().chain(each).chain([&[][..]]).map(answer),
            )
            .or_at(table.line));
        }
        // "Job 14" and "Job 15" are no materials.
        let words = BTreeSet::from_iter(
            subheadings.iter().map(|own| own.trim_end_matches(char::is_numeric)),
        );
        let differ = words.len() > 1
            || subheadings.len() > 1 && subheadings.iter().all(|own| is_section(own));
        if differ && mapping.items.subheadings.is_none() && columns.labels.is_empty() {
            let text = format!(
                "do the pieces under {} need different bars?",
                listing(subheadings.iter().take(4))
            );
            let answers = [
                json!({ "subheadings": "keep", "group_by": [SUBHEADING] }),
                json!({ "subheadings": "skip" }),
            ];
            return Err(Unreadable::ask(text, answers));
        }
        Ok(false)
    }

    /// Takes the kerf that a JSON job gives by that name. Asks about one in a title or a column, and
    /// about a job's other small numbers, since those may be one.
    pub fn kerf(
        &self,
        members: &[(String, String)],
        capacity: f64,
        mapping: &mut Mapping,
    ) -> Result<(), Unreadable> {
        let member = |name: &str| {
            members
                .iter()
                .find(|(key, _)| key.eq_ignore_ascii_case(name))
                .map(|(_, value)| value.clone())
        };
        let is_small = |text: &str| {
            Written::parse(text)
                .roughly()
                .is_some_and(|own| own > 0.0 && (capacity == 0.0 || own < 0.02 * capacity))
        };
        if !self.is_complete {
            (mapping.kerf, mapping.trim) =
                (member("kerf"), mapping.trim.clone().or(member("trim")));
        }
        let titles = self.table.title.iter().flat_map(|row| {
            row.cells().zip(row.cells().skip(1)).map(|(name, value)| (name.text, value.text))
        });
        let columns = self
            .free(|_, _| true)
            .into_iter()
            .filter_map(|at| Some((&*self.table.names[at], self.table.cells(at).next()?.text)));
        let named = titles.chain(columns).filter(|(name, _)| Phrase::new(name).has(Term::Kerf));
        let is_setting = |key: &str| {
            !Phrase::new(key).has_any(&[Term::Id, Term::Quantity, Term::Cost])
                && !["version", "trim"].contains(&key)
        };
        let others = members
            .iter()
            .filter(|(key, _)| is_setting(key))
            .map(|(key, value)| (&**key, &**value));
        let found = Vec::from_iter(
            named.chain(others).filter(|(_, value)| is_small(value) && mapping.kerf.is_none()),
        );
        let Some((name, _)) = found.first() else { return Ok(()) };
        let text = format!("is {} the kerf, which is lost at each cut?", quote(name));
        Err(Unreadable::choose(text, "kerf", found.iter().map(|(_, value)| *value).chain(["0"])))
    }
}
