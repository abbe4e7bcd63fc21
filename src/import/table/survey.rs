//! A table's columns, by their headings and by what is in them.

use super::header::Header;
use crate::import::cells::{Cell, Record};
use crate::import::input::Unreadable;
use crate::import::names::{listing, pick, quote};
use crate::import::spelling::is_number;
use crate::import::vocabulary::{Phrase, Term};
use crate::text::printable;

/// What a column holds is judged by this many rows.
const JUDGED_ROWS: usize = 2_000;

pub struct Survey<'a> {
    /// By column, and empty where there is no heading.
    pub names: Vec<String>,
    pub phrases: Vec<Phrase>,
    parts: Vec<Vec<String>>,
    pub has_header: bool,
    /// The rows that are known. On a pipe there may be none.
    pub sample: &'a [Record],
    /// The columns with a heading or a cell.
    filled: Vec<usize>,
    line: u64,
    /// How this table's flags begin.
    flags: &'static str,
}

impl<'a> Survey<'a> {
    pub fn new(header: Option<&Header>, sample: &'a [Record], flags: &'static str) -> Survey<'a> {
        let Header { line, mut names, parts } = header.cloned().unwrap_or_default();
        let width = sample.iter().map(|record| record.width as usize).fold(names.len(), usize::max);
        names.resize(width, String::new());
        let mut is_filled: Vec<bool> = names.iter().map(|name| !name.is_empty()).collect();
        let cells = sample.iter().take(JUDGED_ROWS).flat_map(Record::cells);
        cells.for_each(|cell| is_filled[cell.column] = true);
        Survey {
            phrases: names.iter().map(|name| Phrase::new(name)).collect(),
            names,
            parts,
            has_header: header.is_some(),
            sample,
            filled: (0..width).filter(|at| is_filled[*at]).collect(),
            line: if header.is_some() {
                line
            } else {
                sample.first().map_or(1, |record| record.line)
            },
            flags,
        }
    }

    pub fn flag(&self, role: &str) -> String {
        format!("{}{role}-column", self.flags)
    }

    pub fn error(&self, cause: String) -> Unreadable {
        Unreadable::at(self.line, cause)
    }

    /// The column with this name or number.
    pub fn pick(&self, wanted: &str) -> Option<usize> {
        pick(wanted, &self.names).or_else(|| self.parts.iter().find_map(|row| pick(wanted, row)))
    }

    pub fn require(&self, flag: &str, wanted: &str) -> Result<usize, Unreadable> {
        self.pick(wanted).ok_or_else(|| {
            self.error(format!(
                "{flag} {} is not among the columns: {}",
                quote(wanted),
                self.listing()
            ))
        })
    }

    /// What a flag says, which may be no column, or else what `find` finds.
    pub fn given_or(
        &self,
        role: &str,
        wanted: &Option<String>,
        find: impl FnOnce() -> Result<Option<usize>, Unreadable>,
    ) -> Result<Option<usize>, Unreadable> {
        match wanted {
            Some(wanted) if wanted == "none" => Ok(self.pick(wanted)),
            Some(wanted) => self.require(&self.flag(role), wanted).map(Some),
            None => find(),
        }
    }

    pub fn columns(&self, keep: impl Fn(usize) -> bool) -> Vec<usize> {
        self.filled.iter().copied().filter(|at| keep(*at)).collect()
    }

    /// The columns whose whole heading is the term, the best first.
    pub fn named(&self, term: Term) -> Vec<usize> {
        let rank = |at: usize| {
            let lowest =
                self.parts.last().filter(|_| self.parts.len() > 1).and_then(|row| row.get(at));
            let lowest = lowest.map(|part| Phrase::new(part)).filter(|part| part.unit.is_none());
            self.phrases[at].rank(term).or_else(|| lowest?.rank(term))
        };
        let mut found = self.columns(|at| rank(at).is_some());
        found.sort_by_key(|at| rank(*at));
        found
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = Cell<'a>> + Clone + use<'a> {
        self.sample.iter().filter_map(move |record| record.cell(Some(column)))
    }

    /// Whether more than half of a column's cells pass. That is so of one without any.
    pub fn mostly(&self, column: usize, test: impl Fn(Cell<'_>) -> bool) -> bool {
        let judged =
            self.sample.iter().take(JUDGED_ROWS).filter_map(|record| record.cell(Some(column)));
        2 * judged.clone().filter(|cell| !test(*cell)).count() < judged.count().max(1)
    }

    /// Whether it has a number, or may get one on a pipe.
    pub fn is_numeric(&self, column: usize) -> bool {
        self.sample.is_empty() || self.cells(column).any(is_number)
    }

    pub fn only(&self, candidates: &[usize], role: &str) -> Result<Option<usize>, Unreadable> {
        if candidates.len() < 2 {
            return Ok(candidates.first().copied());
        }
        let (shown, flag) = (self.show_all(candidates, " or "), self.flag(role));
        Err(self.error(format!("the {role} is ambiguous: it could be {shown}; choose with {flag}")))
    }

    pub fn show(&self, column: usize) -> String {
        match &self.names[column] {
            name if name.is_empty() => format!("column {}", column + 1),
            name => quote(name),
        }
    }

    /// What a flag calls it: its heading, or its number where that would not do.
    pub fn argument(&self, column: usize) -> String {
        let name = &self.names[column];
        let is_clear =
            self.pick(name) == Some(column) && !name.is_empty() && printable(name) == *name;
        if is_clear { name.clone() } else { (column + 1).to_string() }
    }

    pub fn show_all(&self, columns: &[usize], between: &str) -> String {
        Vec::from_iter(columns.iter().take(40).map(|at| self.show(*at))).join(between)
    }

    /// Says which column is taken for what.
    pub fn taking(&self, roles: impl Iterator<Item = (&'static str, usize)>) -> String {
        let taken = roles.map(|(role, at)| format!("{role} from {}", self.show(at)));
        format!("taking {}", Vec::from_iter(taken).join(", "))
    }

    /// The end of that sentence: the columns that are not.
    pub fn leaving(&self, is_unused: impl Fn(usize) -> bool) -> String {
        match &self.columns(is_unused)[..] {
            [] => String::new(),
            unused => format!("; not using {}", self.show_all(unused, ", ")),
        }
    }

    pub fn listing(&self) -> String {
        if self.has_header { listing(&self.names) } else { format!("1 to {}", self.names.len()) }
    }
}
