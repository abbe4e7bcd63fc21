//! Writes outcomes and states. Whatever an id holds, it stays text in a terminal or spreadsheet.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use restow::import::{Reading, shown_time};
use restow::render::{LoadPlan, Origin, leaves};
use restow::text::{as_cell, is_unsafe};
use restow::{Size, State};
use serde::Serialize;
use serde_json::ser::Formatter;

use super::summary;
use crate::failure::Failure;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// A summary and a picture of the bins
    Text,
    /// One outcome for each command
    Jsonl,
    /// The final state
    Json,
    /// The final load list
    Csv,
    /// A plan to load or cut by: the stock, and identical bins as one pattern
    Plan,
}

/// How the answer to a question is printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Answer {
    Text,
    Json,
}

impl Answer {
    pub fn print(
        self,
        answer: &impl Serialize,
        text: impl FnOnce() -> String,
    ) -> Result<(), Failure> {
        let mut out = stdout(false);
        match self {
            Answer::Text => out.write_all(text().as_bytes())?,
            Answer::Json => json_line(&mut out, answer)?,
        }
        Ok(out.flush()?)
    }
}

/// What becomes of the final state.
#[derive(clap::Args)]
pub struct Outputs {
    /// What to print
    #[arg(long, default_value = "text", help_heading = super::flags::USUAL)]
    pub format: Format,
    /// Also write the plan as a workbook, or as a page to print
    #[arg(long, value_name = "FILE.xlsx|FILE.html", value_parser = plan_file, help_heading = super::flags::USUAL)]
    pub plan: Vec<PathBuf>,
    /// List each bin of a plan last stop first, by this column or label with the order of the stops
    #[arg(long, value_name = "LABEL")]
    pub stop_order: Option<String>,
}

/// `is_optional` if the command also writes files, which a closed output must not cut short.
pub fn stdout(is_optional: bool) -> impl Write {
    BufWriter::with_capacity(1 << 16, Optional { out: io::stdout().lock(), is_optional })
}

/// For a run that has more to do than to print: once the reader has gone, the rest is dropped.
struct Optional<W> {
    out: W,
    is_optional: bool,
}

impl<W> Optional<W> {
    fn forgive<T>(&self, result: io::Result<T>, otherwise: T) -> io::Result<T> {
        match result {
            Err(error) if self.is_optional && error.kind() == io::ErrorKind::BrokenPipe => {
                Ok(otherwise)
            }
            result => result,
        }
    }
}

impl<W: Write> Write for Optional<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.out.write(bytes);
        self.forgive(written, bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = self.out.flush();
        self.forgive(flushed, ())
    }
}

/// JSON escapes only the control characters below the space. Terminals obey some others.
struct TerminalSafe;

impl Formatter for TerminalSafe {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        writer: &mut W,
        fragment: &str,
    ) -> io::Result<()> {
        if !fragment.contains(is_unsafe) {
            return writer.write_all(fragment.as_bytes());
        }
        fragment.chars().try_for_each(|c| {
            if is_unsafe(c) { write!(writer, "\\u{:04x}", c as u32) } else { write!(writer, "{c}") }
        })
    }
}

pub fn json_line(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut *out, TerminalSafe))?;
    out.write_all(b"\n")
}

impl Outputs {
    /// Whether any output shows the final state. `jsonl` alone does not.
    pub fn need_state(&self) -> bool {
        self.format != Format::Jsonl || !self.plan.is_empty()
    }

    pub fn write(
        &self,
        out: &mut impl Write,
        state: &State,
        origin: Origin,
    ) -> Result<(), Failure> {
        let origin = &Origin { stop_order: self.stop_order.clone(), ..origin };
        let plan = std::cell::LazyCell::new(|| LoadPlan::new(state, origin));
        for path in &self.plan {
            let bytes = if is_workbook(path) { plan.workbook() } else { Ok(plan.html().into()) };
            write_file(path, bytes)?;
        }
        match self.format {
            Format::Text => summary::write(out, state, origin)?,
            Format::Json => json_line(out, state)?,
            Format::Csv => out.write_all(&load_list(state, &origin.reading)?)?,
            Format::Plan => plan.write_text(out)?,
            Format::Jsonl => {}
        }
        Ok(out.flush()?)
    }
}

fn load_list(state: &State, reading: &Reading) -> io::Result<Vec<u8>> {
    let (settings, is_typed) = (&state.settings, state.statistics.cost.is_some());
    let further = (2..=settings.capacities().len()).map(|at| {
        settings.dimensions().get(at - 1).map_or(format!("size {at}"), |name| as_cell(name))
    });
    let rules = || settings.rules().iter();
    let header = ["bin", "id", "size"]
        .map(String::from)
        .into_iter()
        .chain(further)
        .chain(is_typed.then(|| "type".into()));
    let is_timed = state.packing.iter().any(|bin| leaves(bin).is_some());

    let header = header.chain(rules().map(|rule| as_cell(&rule.label)));
    let has_names = reading.has_bin_names();
    let header = header.chain(is_timed.then(|| "leaves".into()));
    let header = header.chain(has_names.then(|| "bin name".into())).collect();
    let loaded =
        state.packing.iter().flat_map(|bin| bin.items.iter().map(move |item| (Some(bin), item)));
    let rows = loaded.chain(state.waiting.iter().map(|item| (None, item))).map(|(bin, item)| {
        let sizes = [&item.size].into_iter().chain(item.sizes.iter().skip(1)).map(Size::to_string);
        let values = rules().map(|rule| rule.value_in(&item.attributes.labels).unwrap_or(""));
        let bin_type = bin.and_then(|bin| bin.bin_type.as_deref()).unwrap_or("");
        let time = is_timed.then(|| bin.and_then(leaves).map(shown_time).unwrap_or_default());
        let texts = is_typed.then_some(bin_type).into_iter().chain(values).map(as_cell).chain(time);
        let texts =
            texts.chain(has_names.then(|| as_cell(reading.bin_name(item.bin).unwrap_or(""))));
        [item.bin.to_string(), as_cell(&item.id)].into_iter().chain(sizes).chain(texts).collect()
    });
    restow::render::csv([header].into_iter().chain(rows))
}

/// The value of `--plan`.
fn plan_file(text: &str) -> Result<PathBuf, String> {
    let is_page = [".html", ".htm"].iter().any(|ending| text.to_lowercase().ends_with(ending));
    let path = Some(PathBuf::from(text)).filter(|path| is_page || is_workbook(path));
    path.ok_or_else(|| "its name must end in .xlsx or .html".into())
}

pub fn is_workbook(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("xlsx"))
}

pub fn write_file(path: &Path, bytes: io::Result<Vec<u8>>) -> Result<(), Failure> {
    let written = bytes.and_then(|bytes| std::fs::write(path, bytes));
    written.map_err(|cause| Failure::Other(format!("cannot write {}: {cause}", path.display())))
}

/// Refuses to write over a file that is being read.
pub fn protect<'a>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    outputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), Failure> {
    let inputs: Vec<PathBuf> =
        inputs.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
    let both = outputs
        .into_iter()
        .find(|path| path.canonicalize().is_ok_and(|path| inputs.contains(&path)));
    both.map_or(Ok(()), |path| {
        Err(Failure::Input(format!("{} is an input; write to another file", path.display())))
    })
}
