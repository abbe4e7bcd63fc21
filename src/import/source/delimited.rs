//! CSV and its kin, Markdown's tables among them.

use super::Source;
use super::text::{Line, WHOLE_BYTES};
use crate::import::cells::Record;
use crate::import::header::Likeness;
use crate::import::input::Stream;
use crate::import::mapping::Layout;
use crate::import::question::Unreadable;

/// On a tie the later wins: a comma beside any of the others is a decimal mark or prose.
const SEPARATORS: [u8; 4] = *b",|;\t";

/// Follows the quotes of a line. One within a cell, as in `12"`, opens nothing.
#[derive(Clone, Copy)]
struct Quotes {
    separator: u8,
    is_open: bool,
    is_at_start: bool,
    has_just_closed: bool,
}

impl Quotes {
    fn new(separator: u8) -> Quotes {
        Quotes { separator, is_open: false, is_at_start: true, has_just_closed: false }
    }

    /// Returns whether the byte only pads the start of a cell.
    fn follow(&mut self, byte: u8) -> bool {
        let toggles = byte == b'"' && (self.is_open || self.is_at_start || self.has_just_closed);
        let is_padding = self.is_at_start && byte == b' ' && byte != self.separator;
        self.has_just_closed = toggles && self.is_open;
        self.is_open ^= toggles;
        self.is_at_start = !self.is_open && byte == self.separator || is_padding;
        is_padding
    }
}

/// Splits lines into cells.
struct Splitter {
    separator: u8,
    reader: csv_core::Reader,
}

impl Splitter {
    fn new(separator: u8) -> Splitter {
        Splitter { separator, reader: csv_core::ReaderBuilder::new().delimiter(separator).build() }
    }

    fn split(&mut self, Line { number, text }: &Line) -> Record {
        if !text.contains('"') {
            return Record::of(*number, text.split(char::from(self.separator)));
        }
        // The reader takes a quote for one only at the very start of a cell.
        let mut quotes = Quotes::new(self.separator);
        let bytes: Vec<u8> = text.bytes().filter(|byte| !quotes.follow(*byte)).collect();
        let (mut cells, mut ends) = (vec![0; bytes.len() + 1], vec![0; bytes.len() + 2]);
        self.reader.reset();
        let (_, _, written, ended) = self.reader.read_record(&bytes, &mut cells, &mut ends);
        let (.., last) = self.reader.read_record(&[], &mut cells[written..], &mut ends[ended..]);
        let starts = [0].into_iter().chain(ends.iter().copied());
        let spans = starts.zip(&ends[..ended + last]);
        Record::of(*number, spans.map(|(start, end)| String::from_utf8_lossy(&cells[start..*end])))
    }
}

/// The separator that splits every line alike, then makes the best header, and then the most rows
/// of more than one cell.
fn separator(lines: &[&Line], layout: &Layout) -> u8 {
    let merit = |separator: &u8| {
        let mut splitter = Splitter::new(*separator);
        let rows: Vec<Record> = lines.iter().map(|line| splitter.split(line)).collect();
        let is_regular =
            rows.len() > 2 && rows.iter().all(|row| row.width > 1 && row.width == rows[0].width);
        let could_head = rows.iter().filter(|row| !row.cells().any(|cell| is_unsplit(cell.text)));
        let header = could_head.map(|row| (Likeness::of(row, layout).score(), row.width > 1)).max();
        let header = header.filter(|(score, _)| *score > 0);
        // Under a header of one cell, a comma in a row is no separator.
        let splits = rows.iter().filter(|row| row.width > 1).count() as i64;
        (is_regular, header, if matches!(header, Some((_, false))) { -splits } else { splits })
    };
    SEPARATORS.into_iter().max_by_key(merit).unwrap_or(b',')
}

/// Whether a cell is several cells of data, which another separator would split.
fn is_unsplit(text: &str) -> bool {
    let is_number = |part: &str| part.trim_start_matches([' ', '"']).starts_with(char::is_numeric);
    let parts = || text.split(SEPARATORS.map(char::from));
    parts().count() > 1 && parts().any(is_number)
}

/// `head` is a copy of the first lines.
pub fn read<'a>(
    head: &[Line],
    mut lines: Stream<'a, Line>,
    layout: &mut Layout,
) -> Result<Source<'a>, Unreadable> {
    if head.iter().any(|line| is_markdown_rule(&line.text)) {
        let rows = lines.filter(|line| line.as_ref().map_or(true, is_markdown_row));
        return Ok(Source::of(rows.map(|line| line.map(|line| markdown_row(&line)))));
    }
    // Excel's own hint.
    let hint = head
        .first()
        .and_then(|line| line.text.trim_matches([' ', '"']).strip_prefix("sep=")?.parse().ok());
    hint.inspect(|_: &char| drop(lines.next()));
    let judged = Vec::from_iter(head.iter().filter(|line| !line.is_blank()).take(40));
    let found = hint.or(layout.separator).unwrap_or_else(|| separator(&judged, layout).into());
    let separator = u8::try_from(*layout.separator.insert(found))
        .ok()
        .filter(|own| own.is_ascii() && *own != b'"');
    let separator =
        separator.ok_or_else(|| Unreadable::new(format!("{found:?} cannot divide cells")))?;
    let mut splitter = Splitter::new(separator);
    Ok(Source::of(std::iter::from_fn(move || {
        let joined = lines.next()?.and_then(|first| join_quoted(first, &mut lines, separator));
        Some(joined.map(|line| splitter.split(&line)))
    })))
}

/// A quoted cell may run over several lines.
fn join_quoted(
    mut line: Line,
    lines: &mut Stream<'_, Line>,
    separator: u8,
) -> Result<Line, Unreadable> {
    let mut quotes = Quotes::new(separator);
    line.text.bytes().for_each(|byte| _ = quotes.follow(byte));
    while quotes.is_open {
        let next = lines.next().filter(|_| line.text.len() < WHOLE_BYTES);
        let next = next.ok_or_else(|| {
            Unreadable::at(line.number, "a quote opens here and is never closed")
        })??;
        next.text.bytes().for_each(|byte| _ = quotes.follow(byte));
        line.text.push('\n');
        line.text.push_str(&next.text);
    }
    Ok(line)
}

/// The line under a Markdown table's header.
fn is_markdown_rule(text: &str) -> bool {
    text.contains('|') && text.contains('-') && text.chars().all(|c| "|-:+ \t".contains(c))
}

/// The prose around a table is no part of it.
fn is_markdown_row(line: &Line) -> bool {
    line.text.contains('|') && !is_markdown_rule(&line.text)
}

fn markdown_row(Line { number, text }: &Line) -> Record {
    let text = text.trim().replace("\\|", "\0");
    let cells = text.strip_prefix('|').unwrap_or(&text).split('|');
    let plain = |cell: &str| {
        let cell = cell.trim();
        let inner = ["**", "`"].iter().find_map(|mark| cell.strip_prefix(mark)?.strip_suffix(mark));
        inner.unwrap_or(cell).replace('\0', "|")
    };
    Record::of(*number, cells.map(plain))
}
