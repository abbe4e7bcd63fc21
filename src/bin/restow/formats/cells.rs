//! The cells and records of a table, from whatever file.

use restow::{Size, SizeError};

#[derive(Clone, Debug)]
pub enum Cell {
    /// Trimmed.
    Text(String),
    /// What its file marks as a number, so that no decimal mark is in doubt. With its text.
    Number(Result<Size, SizeError>, String),
}

impl Cell {
    pub fn new(text: &str) -> Cell {
        Cell::Text(text.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}').to_owned())
    }

    pub fn text(&self) -> &str {
        match self {
            Cell::Text(text) | Cell::Number(_, text) => text,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Record {
    pub line: u64,
    pub cells: Vec<Cell>,
}

impl Record {
    /// A cell that is not empty.
    pub fn cell(&self, column: Option<usize>) -> Option<&Cell> {
        self.cells.get(column?).filter(|cell| !cell.text().is_empty())
    }

    pub fn first_text(&self) -> Option<&str> {
        self.cells.iter().map(Cell::text).find(|text| !text.is_empty())
    }
}
