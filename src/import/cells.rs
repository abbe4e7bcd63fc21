//! The cells and records of a table, from whatever file. An empty cell takes no memory.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Text,
    /// Its file marks it as a number, so that no decimal mark is in doubt.
    Number,
    /// No size, whatever it looks like: a spreadsheet makes one of `3/4`.
    Date,
    /// A formula whose result is not in the file.
    Uncalculated,
    /// It is merged with the cell above, and has that one's value.
    Merged,
}

/// A cell that is not empty.
#[derive(Clone, Copy, Debug)]
pub struct Cell<'a> {
    pub column: usize,
    pub kind: Kind,
    /// As it is shown.
    pub text: &'a str,
    /// A number with all its digits, and its unit. For anything else it is the text.
    pub value: &'a str,
}

#[derive(Clone, Debug, Default)]
pub struct Record {
    pub line: u64,
    /// Its cells, the empty ones too.
    pub width: u32,
    pub is_hidden: bool,
    /// Whether it has more cells than the header.
    pub is_too_wide: bool,
    /// Each cell's value, and after it the text if that differs.
    texts: String,
    spans: Vec<Span>,
}

#[derive(Clone, Copy, Debug)]
struct Span {
    column: u32,
    kind: Kind,
    value_end: u32,
    end: u32,
}

pub fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}')
}

impl Record {
    pub fn new(line: u64) -> Record {
        Record { line, ..Record::default() }
    }

    pub fn of(line: u64, texts: impl IntoIterator<Item: AsRef<str>>) -> Record {
        let mut record = Record::new(line);
        for (column, text) in texts.into_iter().enumerate() {
            record.push(column, Kind::Text, text.as_ref(), "");
        }
        record.texts.shrink_to_fit();
        record.spans.shrink_to_fit();
        record
    }

    /// Adds a cell to the right of the others. `shown` is empty if it is the value.
    pub fn push(&mut self, column: usize, kind: Kind, value: &str, shown: &str) {
        let (column, value) = (column as u32, trimmed(value));
        if column < self.width {
            return;
        }
        self.width = column + 1;
        if !value.is_empty() {
            self.texts.push_str(value);
            let value_end = self.texts.len() as u32;
            self.texts.push_str(trimmed(shown));
            self.spans.push(Span { column, kind, value_end, end: self.texts.len() as u32 });
        }
    }

    /// The row's own cell.
    pub fn cell(&self, column: Option<usize>) -> Option<Cell<'_>> {
        self.shown(column).filter(|cell| cell.kind != Kind::Merged)
    }

    /// The same, or the one above that it is merged with.
    pub fn shown(&self, column: Option<usize>) -> Option<Cell<'_>> {
        let column = u32::try_from(column?).ok()?;
        Some(self.at(self.spans.binary_search_by_key(&column, |span| span.column).ok()?))
    }

    /// Fills an empty cell, wherever it is.
    pub fn insert(&mut self, column: usize, kind: Kind, value: &str, shown: &str) {
        let old = std::mem::replace(
            self,
            Record { texts: String::new(), spans: Vec::new(), width: 0, ..*self },
        );
        let mut cells = Vec::from_iter((0..old.spans.len()).map(|index| old.at(index)));
        cells.push(Cell { column, kind, value, text: shown });
        cells.sort_by_key(|cell| cell.column);
        cells.iter().for_each(|own| self.push(own.column, own.kind, own.value, own.text));
    }

    pub fn text(&self, column: usize) -> &str {
        self.cell(Some(column)).map_or("", |cell| cell.text)
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> + Clone {
        (0..self.spans.len()).map(|index| self.at(index)).filter(|cell| cell.kind != Kind::Merged)
    }

    /// Whether it has a cell in this column or further right.
    pub fn reaches(&self, column: usize) -> bool {
        self.spans.last().is_some_and(|span| span.column as usize >= column)
    }

    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of::<Record>() + self.texts.len() + size_of_val(&self.spans[..])
    }

    fn at(&self, index: usize) -> Cell<'_> {
        let Span { column, kind, value_end, end } = self.spans[index];
        let start = index.checked_sub(1).map_or(0, |before| self.spans[before].end);
        let value = &self.texts[start as usize..value_end as usize];
        let text =
            if end > value_end { &self.texts[value_end as usize..end as usize] } else { value };
        Cell { column: column as usize, kind, text, value }
    }
}

impl Cell<'_> {
    /// Whether it says that there is nothing to say.
    pub fn is_dash(&self) -> bool {
        ["-", "–", "—"].contains(&self.text)
    }
}
