//! Reads the numbers of one table, and learns their decimal mark from them.

use super::cells::Cell;
use super::names::quote;
use super::options::Mark;
use super::spelling::Written;
use crate::model::{Size, SizeError};

/// Why a cell gives no number.
pub enum Unclear {
    /// It is none. Its row is refused.
    Invalid(SizeError),
    /// It could be several. The message says which flag settles that.
    Ambiguous(String),
}

#[derive(Clone)]
pub struct Numbers {
    given_mark: Option<Mark>,
    seen_marks: [bool; 2],
    /// Whether `1.234` is plainly a decimal. In a file with semicolons it is not.
    point_is_usual: bool,
}

impl Numbers {
    pub fn new(given_mark: Option<Mark>, point_is_usual: bool) -> Numbers {
        Numbers { given_mark, seen_marks: [false; 2], point_is_usual }
    }

    pub fn observe(&mut self, written: &Written) {
        if let Some(mark) = written.evidence() {
            self.seen_marks[mark as usize] = true;
        }
    }

    pub fn mark(&self) -> Option<Mark> {
        self.given_mark.or(match self.seen_marks {
            [true, false] => Some(Mark::Point),
            [false, true] => Some(Mark::Comma),
            _ => None,
        })
    }

    pub fn value(&mut self, cell: Cell<'_>, written: &Written) -> Result<Size, Unclear> {
        self.observe(written);
        let size = match (self.given_mark, written.with_point, written.with_comma) {
            (Some(Mark::Point), size, _) | (Some(Mark::Comma), _, size) => size,
            (None, Ok(point), Ok(comma)) if point != comma => match self.mark() {
                Some(Mark::Point) => Ok(point),
                Some(Mark::Comma) => Ok(comma),
                None if self.point_is_usual
                    && point < comma
                    && !self.seen_marks[Mark::Comma as usize] =>
                {
                    Ok(point)
                }
                None => {
                    return Err(Unclear::Ambiguous(format!(
                        "{} is ambiguous: it is {point} with --decimal point, and {comma} with --decimal comma",
                        quote(cell.text)
                    )));
                }
            },
            (None, Err(SizeError::NotANumber), size) | (None, size, _) => size,
        };
        size.map_err(Unclear::Invalid)
    }
}
