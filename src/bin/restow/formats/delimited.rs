//! CSV and its kin.

use super::cells::{Cell, Record};
use super::columns::header_score;
use super::input::{Input, Unreadable};
use super::options::{Context, Options};
use super::table::{self, Table};
use super::text::{Line, Lines, WHOLE_BYTES};

/// On a tie the later wins: a comma beside any of the others is a decimal mark or prose.
const SEPARATORS: [u8; 4] = *b",|;\t";

fn split(text: &str, separator: u8) -> Vec<Cell> {
    if !text.contains('"') {
        return text.split(char::from(separator)).map(Cell::new).collect();
    }
    // The csv crate takes a quote for one only at the very start of a cell.
    let (padded, tight) =
        (format!("{} \"", char::from(separator)), format!("{}\"", char::from(separator)));
    let text = text.trim_start_matches(' ').replace(&padded, &tight);
    let mut builder = csv::ReaderBuilder::new();
    let mut reader = builder
        .delimiter(separator)
        .has_headers(false)
        .buffer_capacity(text.len() + 1)
        .from_reader(text.as_bytes());
    reader
        .records()
        .next()
        .into_iter()
        .flatten()
        .flat_map(|record| record.iter().map(Cell::new).collect::<Vec<_>>())
        .collect()
}

/// Whether a quoted cell is still open at the end of a line. A quote within a cell, as in `12"`,
/// opens nothing.
fn ends_in_quotes(text: &str, separator: u8, mut quoted: bool) -> bool {
    let (mut at_start, mut just_closed) = (!quoted, false);
    for byte in text.bytes() {
        let toggles = byte == b'"' && (quoted || at_start || just_closed);
        just_closed = toggles && quoted;
        quoted ^= toggles;
        at_start = !quoted && (byte == separator || at_start && byte == b' ');
    }
    quoted
}

/// Whether a pipe's first line is surely its header, and not a title.
pub fn is_header(text: &str, options: &Options) -> bool {
    SEPARATORS.iter().any(|separator| {
        let cells = split(text, *separator);
        let whole = cells.iter().all(|cell| !cell.text().is_empty());
        let one_word = !text.trim().contains([' ', ',', ';', '\t', '|']);
        whole && (cells.len() > 1 || one_word) && header_score(&cells, options) >= 3
    })
}

/// The separator that makes the best header, and then the most rows of more than one cell.
fn separator(lines: &[&Line], options: &Options) -> u8 {
    let merit = |separator: &u8| {
        let rows: Vec<Vec<Cell>> = lines.iter().map(|line| split(&line.text, *separator)).collect();
        let header = rows
            .iter()
            .map(|cells| (header_score(cells, options), cells.len() > 1))
            .max()
            .filter(|(score, _)| *score > 0);
        // Under a header of one cell, a comma in a row is no separator.
        let splits = rows.iter().filter(|cells| cells.len() > 1).count() as i64;
        (header, if matches!(header, Some((_, false))) { -splits } else { splits })
    };
    SEPARATORS.into_iter().max_by_key(merit).unwrap_or(b',')
}

pub fn read(mut lines: Lines, context: &Context) -> Result<Input, Unreadable> {
    // Excel's own hint.
    let hint = lines.ahead.front().and_then(|line| {
        match line.text.trim_matches([' ', '"']).as_bytes().strip_prefix(b"sep=")? {
            [separator] => Some(*separator),
            _ => None,
        }
    });
    let separator = match hint {
        Some(separator) => {
            lines.ahead.pop_front();
            separator
        }
        None => separator(
            &lines.ahead.iter().filter(|line| !line.is_blank()).take(40).collect::<Vec<_>>(),
            &context.options,
        ),
    };
    let records = std::iter::from_fn(move || {
        let joined = lines.next()?.and_then(|first| join_quoted(first, &mut lines, separator));
        Some(joined.map(|line| Record { line: line.number, cells: split(&line.text, separator) }))
    });
    table::read(
        Table { records: Box::new(records), columns: None, point_is_usual: separator != b';' },
        context,
    )
}

/// A quoted cell may run over several lines.
fn join_quoted(mut line: Line, lines: &mut Lines, separator: u8) -> Result<Line, Unreadable> {
    let mut quoted = ends_in_quotes(&line.text, separator, false);
    while quoted {
        let next = lines.next().filter(|_| line.text.len() < WHOLE_BYTES);
        let next = next.ok_or_else(|| {
            Unreadable::at(line.number, "a quote opens here and is never closed")
        })??;
        quoted = ends_in_quotes(&next.text, separator, true);
        line.text.push('\n');
        line.text.push_str(&next.text);
    }
    Ok(line)
}
