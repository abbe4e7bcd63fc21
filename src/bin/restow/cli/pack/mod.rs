//! `restow pack`: its flags, and the pool and the input that they call for.

mod feed;
mod run;

use std::cell::Cell;
use std::path::{Path, PathBuf};

use restow::import::{Importer, Input, Question, Reading, Row, Unreadable};
use restow::render::Report;
use restow::{Error, Policy, Pool, Settings, Subscription};

use self::run::Run;
use super::even;
use super::flags::{SettingsFlags, USUAL, build, read_json};
use super::mapping::{self, MappingFlags};
use super::output::{self, Format, Outputs};
use super::place::title;
use super::{progress, rebalancing};
use crate::failure::Failure;
use crate::terminal::say;

#[derive(clap::Args)]
#[command(next_help_heading = "The run")]
pub struct Pack {
    /// CSV, TSV, xlsx, ods, JSON, JSON lines, Markdown, numbers, OR-Library, BPPLIB or Vectorpack; - for standard input
    #[arg(help_heading = USUAL)]
    file: PathBuf,
    /// A table of bin types; it is read by the flags for a table with --stock- before them, as in --stock-size-column
    #[arg(long, value_name = "FILE", help_heading = USUAL)]
    stock: Option<PathBuf>,
    /// Read the tables as this file says
    #[arg(long, value_name = "FILE", help_heading = USUAL)]
    mapping: Option<PathBuf>,
    /// Write how the tables were read to this file, for --mapping
    #[arg(long, value_name = "FILE", help_heading = USUAL)]
    save_mapping: Option<PathBuf>,
    /// Record every step in this directory, or continue the journal that is there
    #[arg(long, value_name = "DIR")]
    journal: Option<PathBuf>,
    /// Bring the journal in step with the file: add, change and remove items, and pass over those that have shipped
    #[arg(long, requires = "journal", conflicts_with_all = ["skip_invalid", "bin_column"])]
    sync: bool,
    /// With --sync: the most items that may be removed [default: half of them, or 20]
    #[arg(long, value_name = "N", requires = "sync")]
    max_departures: Option<u64>,
    /// End with a rebalance: as few bins as can be found, outside the budget [default for a new list]
    #[arg(long)]
    rebalance: bool,
    /// Rebalance, and search this many times as long as usual
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(restow::limits::EFFORT)))]
    effort: Option<u32>,
    /// Leave a list as it stood after its last row
    #[arg(long, conflicts_with_all = ["rebalance", "effort", "gather_waste", "even"])]
    no_rebalance: bool,
    /// Rebalance, and then make the bins about equally full
    #[arg(long, conflicts_with = "gather_waste")]
    even: bool,
    /// With --even: spread a list over this many bins; they need no capacity
    #[arg(long, value_name = "N", requires = "even", conflicts_with_all = ["journal", "stock", "bin_type", "bin_column"], value_parser = clap::value_parser!(u32).range(1..))]
    bins: Option<u32>,
    /// Rebalance, and then gather the waste into few long offcuts
    #[arg(long)]
    gather_waste: bool,
    #[command(flatten)]
    outputs: Outputs,
    /// Also write a page that shows the run step by step
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Go on after a refused row, and sum up what was skipped
    #[arg(long)]
    skip_invalid: bool,
    #[command(flatten)]
    settings: SettingsFlags,
    #[command(flatten)]
    reading: MappingFlags,
}

impl Pack {
    pub fn run(self) -> Result<(), Failure> {
        let inputs = [&self.file].into_iter().chain(&self.stock).chain(&self.settings.settings);
        output::protect(
            inputs,
            self.outputs.plan.iter().chain(&self.report).chain(&self.save_mapping),
        )?;
        let resumed = self.resume()?;
        let (Input { rows, reading }, settings) = self.read(resumed.as_ref())?;
        let rebalances = self.rebalances(&reading, &settings, resumed.is_some())?;
        let pool = self.open(settings, resumed)?;
        if reading.has_bin_names() && pool.latest_statistics()?.seq > 0 {
            return Err(Failure::Input("a journal knows its bins by number, so --bin-column must hold numbers to continue one".into()));
        }
        if progress::is_wanted(self.outputs.format) {
            rebalancing::show_progress();
        }
        let report = self.report.as_ref().map(|_| self.start_report(&pool)).transpose()?;
        let writes_files =
            self.journal.is_some() || self.report.is_some() || !self.outputs.plan.is_empty();
        Run::new(&self, pool, output::stdout(writes_files), report, reading).pack(rows, rebalances)
    }

    /// Opens the input, asking if need be, and makes the settings for it.
    fn read(&self, pool: Option<&Pool>) -> Result<(Input, Settings), Failure> {
        let (files, has_asked) = (self.files(), Cell::new(false));
        let ask = |questions: &[Question]| {
            has_asked.set(true);
            mapping::ask(questions, files.each_ref().map(String::as_str)).unwrap_or_default()
        };
        let mut importer = Importer::default();
        (importer.pool, importer.is_sync) = (pool, self.sync);
        importer.bins.labels.extend(self.outputs.stop_order.clone());
        importer.asking = (mapping::is_somebody_there() && !self.is_piped()).then_some(&ask);
        let saved = self
            .mapping
            .as_deref()
            .map(|path| read_json(path, |text| serde_json::from_str(text)))
            .transpose()?;
        saved
            .iter()
            .chain([&self.reading.0])
            .try_for_each(|fields| importer.mapping.merge(fields))?;
        self.settings.tell(&mut importer, pool.map(Pool::settings))?;
        self.stock
            .iter()
            .try_for_each(|path| importer.open_stock(path))
            .map_err(|own| self.unreadable(own))?;
        // Bad flags are refused before a pipe is waited for.
        if let (true, Some(_), None, None) =
            (self.is_piped(), &self.settings.capacity, &self.stock, pool)
        {
            importer.settings().iter().try_for_each(|settings| build(settings).map(drop))?;
        }
        let mut input = importer.open(&self.file).map_err(|own| self.unreadable(own))?;
        input.reading.notes.iter().for_each(|note| say(note));
        let offer = || {
            mapping::prompt(
                "To keep these answers for --mapping, name a new file (or press Enter):",
            )
        };
        let wanted = || {
            has_asked.get().then(offer).flatten().filter(|name| !name.is_empty()).map(PathBuf::from)
        };
        if let Some(path) = self.save_mapping.clone().or_else(wanted) {
            if self.save_mapping.is_none() && path.exists() {
                return Err(Failure::Input(format!(
                    "{} exists; to write over it, give --save-mapping",
                    path.display()
                )));
            }
            mapping::save(&input.reading.mapping, &path)?;
        }
        let settings = match self.bins {
            Some(bins) => even::spread(&mut input, bins)?,
            None => build(&input.reading.settings)?,
        };
        if input.reading.bin_names.is_some() {
            input.repair(&settings)?;
        }
        if !self.sync {
            input.gather();
        } else {
            let mut list = input.take_list(pool).map_err(|own| self.unreadable(own))?;
            list.max_departures = self.max_departures;
            input.rows = Box::new([Ok(Row { line: 0, command: Ok(list.into()) })].into_iter());
        }
        Ok((input, settings))
    }

    /// Whether the run ends with a rebalance. A new list does, since the order of its rows means nothing.
    fn rebalances(
        &self,
        reading: &Reading,
        settings: &Settings,
        is_resumed: bool,
    ) -> Result<bool, Failure> {
        let flags = [
            ("--rebalance", self.rebalance),
            ("--effort", self.effort.is_some()),
            ("--gather-waste", self.gather_waste),
            ("--even", self.even),
            ("--by-day", reading.mapping.by_day),
            ("--load-most", reading.mapping.load_most.is_some()),
        ];
        let (flag, policy) = (flags.into_iter().find(|(_, is_given)| *is_given), settings.policy());
        if let Some((flag, _)) = flag.filter(|_| policy != Policy::Budgeted) {
            return Err(Failure::Input(format!("{flag} does not apply to the {policy} policy")));
        }
        let is_online =
            is_resumed || self.outputs.format == Format::Jsonl || self.settings.migration.is_some();
        let is_new_list = reading.is_list
            && reading.bin_names.is_none()
            && !is_online
            && policy == Policy::Budgeted;
        Ok((flag.is_some() || is_new_list) && !self.no_rebalance && self.bins.is_none())
    }

    /// The pool of a journal that is already there.
    fn resume(&self) -> Result<Option<Pool>, Failure> {
        match self.journal.as_ref().map(Pool::resume) {
            Some(Err(Error::NoJournal { .. })) => Ok(None),
            resumed => Ok(resumed.transpose()?),
        }
    }

    fn open(&self, settings: Settings, resumed: Option<Pool>) -> Result<Pool, Failure> {
        // A journal with other settings is let go, and opening it again names the difference.
        Ok(match (resumed.filter(|pool| *pool.settings() == settings), &self.journal) {
            (Some(pool), _) => pool,
            (None, Some(journal)) => Pool::open(journal, settings)?,
            (None, None) => Pool::in_memory(settings)?,
        })
    }

    /// It shows the whole journal, or only this run if that has been pruned.
    fn start_report(&self, pool: &Pool) -> Result<(Report, Subscription), Failure> {
        let has_steps = pool.latest_statistics()?.seq > 0;
        let is_pruned =
            has_steps && matches!(pool.subscribe(1).next(), Some(Err(Error::Pruned { .. })));
        let start = is_pruned.then(|| pool.state().wait()).transpose()?;
        let report = Report::new(self.title(), pool.settings(), start);
        let steps = pool.subscribe(report.seq() + 1);
        Ok((report, steps))
    }

    fn is_piped(&self) -> bool {
        self.file.as_os_str() == "-"
    }

    /// What messages call the list and the stock table.
    fn files(&self) -> [String; 2] {
        [self.name(), self.stock.clone().unwrap_or_default().display().to_string()]
    }

    fn name(&self) -> String {
        if self.is_piped() { "stdin".into() } else { self.file.display().to_string() }
    }

    fn title(&self) -> String {
        title(Path::new(&self.name()))
    }

    fn unreadable(&self, unreadable: Unreadable) -> Failure {
        let lines = unreadable.lines(self.files().each_ref().map(String::as_str));
        if unreadable.questions.is_empty() {
            Failure::Input(lines.concat())
        } else {
            Failure::Questions(lines)
        }
    }
}
