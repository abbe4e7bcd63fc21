//! Conditions that a row must meet to be read, such as `Status=on`.

use super::survey::Survey;
use crate::import::cells::Record;
use crate::import::input::Unreadable;
use crate::import::names::quote;

#[derive(Clone, Debug)]
pub struct Filter {
    pub column: usize,
    /// In lower case.
    values: Vec<String>,
    /// Whether rows with one of the values are kept, or all the others.
    keeps: bool,
}

impl Filter {
    /// Each is `COLUMN=VALUE` or `COLUMN!=VALUE`, with bars between several values.
    pub fn all(
        survey: &Survey<'_>,
        flag: &str,
        texts: &[String],
    ) -> Result<Vec<Filter>, Unreadable> {
        let parse = |text: &String| {
            let (name, values) = text.split_once('=').ok_or_else(|| {
                Unreadable::new(format!("{flag} {} needs the form COLUMN=VALUE", quote(text)))
            })?;
            Ok(Filter {
                column: survey.require(flag, name.strip_suffix('!').unwrap_or(name))?,
                values: values.split('|').map(|value| value.trim().to_lowercase()).collect(),
                keeps: !name.ends_with('!'),
            })
        };
        texts.iter().map(parse).collect()
    }

    pub fn passes(&self, record: &Record) -> bool {
        self.values.contains(&record.text(self.column).to_lowercase()) == self.keeps
    }
}
