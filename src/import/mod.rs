//! Turns the files that people have into commands, or says why it cannot be sure how.
//!
//! A [`Mapping`] says how a table is read. What it leaves open is proposed from the table. Where several
//! readings are plausible and would give different plans, that is a [`Question`].
//!
//! ```
//! use restow::import::Importer;
//!
//! let table = "Order,Weight,Cartons\nSO-1,900,2\nSO-2,400,5\n".as_bytes();
//! let mut importer = Importer::default();
//! let question = importer.read(table).err().unwrap().questions.remove(0);
//! assert_eq!(question.answers[0].flags, "--quantity-column Cartons");
//! assert_eq!(question.answers[0].follows, "7 items, 3800");
//!
//! importer.mapping.merge(&question.answers[0].mapping)?;
//! assert_eq!(importer.read(table)?.rows.count(), 7);
//! # Ok::<(), restow::import::Unreadable>(())
//! ```

mod attempt;
mod bins;
mod cells;
mod draft;
mod header;
mod importer;
mod input;
mod mapping;
mod names;
mod proposer;
mod question;
mod settings;
mod source;
mod start;
mod sync;
mod table;
#[cfg(test)]
mod tests;
mod values;
mod vocabulary;

pub use self::bins::{Bins, GivenType};
pub use self::importer::{Importer, changed_settings};
pub use self::input::{Input, Reading, Row, Stream};
pub use self::mapping::{
    BlankLabel, DateOrder, Form, Layout, Mapping, Mark, Per, StockRows, Treatment,
};
pub use self::question::{Answer, Question, Unreadable};
pub use self::values::{Amount, Measure, Rounding, Unit, shown_time};

/// The unit that the name of a dimension gives, as `kg` and `Weight (kg)` do.
pub fn unit_of(name: &str) -> Option<Unit> {
    vocabulary::Phrase::new(name).unit
}
