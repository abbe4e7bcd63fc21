//! `restow shipments` and `restow history`.

use std::io::Write;
use std::path::PathBuf;

use restow::past::{Period, Topic};
use restow::{Code, Error};

use super::output::{self, Answer};
use super::place::PlaceFlags;
use crate::failure::Failure;
use crate::terminal::say;

#[derive(clap::Args)]
pub struct Shipments {
    #[command(flatten)]
    journal: PlaceFlags,
    /// The first time: a number, a timestamp, or a day such as 2026-03-14
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    from: Option<String>,
    /// The last time, or the last day
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    to: Option<String>,
    /// What to print
    #[arg(long, default_value = "text", value_parser = ["text", "json", "csv"])]
    format: String,
    /// Also write them as a workbook
    #[arg(long, short, value_name = "FILE.xlsx", value_parser = workbook)]
    output: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("topic").required(true))]
pub struct History {
    #[command(flatten)]
    journal: PlaceFlags,
    /// An item's id or, if no item has it, a group's value
    #[arg(group = "topic")]
    id: Option<String>,
    /// A group's value
    #[arg(long, value_name = "VALUE", group = "topic")]
    group: Option<String>,
    /// A bin's number
    #[arg(long, value_name = "N", group = "topic")]
    bin: Option<u64>,
    /// What to print
    #[arg(long, default_value = "text")]
    format: Answer,
}

fn workbook(text: &str) -> Result<PathBuf, &'static str> {
    Some(PathBuf::from(text))
        .filter(|path| output::is_workbook(path))
        .ok_or("its name must end in .xlsx")
}

impl Shipments {
    pub fn run(self) -> Result<(), Failure> {
        let period =
            Period::parse(self.from.as_deref(), self.to.as_deref()).map_err(Error::from)?;
        let shipments = self.journal.find()?.lookups()?.shipments(period)?;
        if let Some((first, until)) = shipments.first_seq.zip(shipments.pruned_until.as_ref()) {
            say(&format!(
                "the steps before {first} have been pruned, so shipments up to {until} may be missing"
            ));
        }
        self.output.iter().try_for_each(|path| output::write_file(path, shipments.workbook()))?;
        match &*self.format {
            "csv" => Ok(std::io::stdout().write_all(&shipments.csv()?)?),
            "json" => Answer::Json.print(&shipments, String::new),
            _ => Answer::Text.print(&shipments, || shipments.text()),
        }
    }
}

impl History {
    pub fn run(self) -> Result<(), Failure> {
        let journal = self.journal.find()?.lookups()?;
        let history = match (self.id, self.group) {
            (Some(id), _) => journal.history(&id).or_else(|error| match &error {
                Error::Refused(own) if own.code == Code::UnknownId => {
                    journal.history(Topic::Group(id)).or(Err(error))
                }
                _ => Err(error),
            }),
            (_, Some(value)) => journal.history(Topic::Group(value)),
            _ => journal.history(Topic::Bin(self.bin.unwrap_or_default())),
        }?;
        history
            .first_seq
            .iter()
            .for_each(|first| say(&format!("the steps before {first} have been pruned")));
        self.format.print(&history, || history.text())
    }
}
