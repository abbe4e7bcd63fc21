//! `restow pack`.

use std::cell::Cell;
use std::collections::{BTreeMap, HashSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::what_if::list_adaptations;
use crossbeam_channel::Receiver;
use restow::import::{Importer, Input, Question, Reading, Row, Stream, Unreadable};
use restow::render::{Origin, Report};
use restow::rerun::Rerun;
use restow::text::count;
use restow::{
    Code, Command, Error, Move, Op, Outcome, Policy, Pool, Rebalance, Refusal, Settings, State,
    Subscription,
};

use super::flags::{SettingsFlags, USUAL, build, read_json};
use super::mapping::{self, MappingFlags};
use super::output::{self, Format, Outputs};
use super::place::title;
use super::progress::{self, Progress};
use super::rebalancing::{self, Ending};
use super::{even, summary};

use crate::failure::Failure;
use crate::terminal::say;

/// Batches grow and shrink to take about this long, so that output and progress keep flowing.
/// No outcome depends on where a batch ends.
const BATCH_TIME: Duration = Duration::from_millis(250);
/// Larger ones take more memory, and no less time.
const BATCH_ROWS: usize = 2_048;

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
        let (out, skipped) = (output::stdout(writes_files), BTreeMap::new());
        let moves = reading.bin_names.is_some().then(Vec::new);
        let mut run = Run {
            pack: &self,
            pool,
            out,
            report,
            skipped,
            keys: HashSet::new(),
            rerun: None,
            before_rerun: 0,
            has_accepted: false,
            warnings: Vec::new(),
            moves,
            reading,
        };
        let fed = run.feed(read_in_background(rows));
        run.sum_up_skipped();
        run.rerun.iter().for_each(|own| list_adaptations(own.adaptations()));
        let ended = fed.and_then(|()| run.finish(rebalances));
        let closed = run.pool.shutdown().wait();
        ended.and(closed.map_err(Failure::from))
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

/// A thread reads ahead, so that a batch can be whatever has arrived by now.
fn read_in_background(mut rows: Stream<'static, Row>) -> Receiver<Result<Row, Unreadable>> {
    let (sender, receiver) = crossbeam_channel::bounded(BATCH_ROWS);
    std::thread::spawn(move || rows.try_for_each(|row| sender.send(row).ok()));
    receiver
}

struct Run<'a, W> {
    pack: &'a Pack,
    pool: Pool,
    out: W,
    report: Option<(Report, Subscription)>,
    /// For each cause: how many rows, and the first of them.
    skipped: BTreeMap<String, (u64, String)>,
    /// The keys that the file has had so far. A row that repeats one is a retry.
    keys: HashSet<String>,
    /// For an export.
    rerun: Option<Rerun>,
    /// The commands before the first that showed it to be one.
    before_rerun: u64,
    has_accepted: bool,
    warnings: Vec<String>,
    reading: Reading,
    /// All the moves of the run, if the list says which bins its items start in.
    moves: Option<Vec<Move>>,
}

impl<W: Write> Run<'_, W> {
    fn feed(&mut self, rows: Receiver<Result<Row, Unreadable>>) -> Result<(), Failure> {
        let mut progress = Progress::new(self.pack.outputs.format);
        let mut most = 256;
        while let Ok(first) = rows.recv() {
            let (mut batch, mut unreadable) = (Vec::new(), None);
            for row in [first].into_iter().chain(rows.try_iter()).take(most) {
                match row {
                    Ok(row) => batch.push(row),
                    Err(error) => {
                        unreadable = Some(error);
                        break;
                    }
                }
            }
            let (start, length) = (Instant::now(), batch.len());
            let submitted = self.submit(batch);
            self.out.flush()?;
            submitted?;
            if let Some(unreadable) = unreadable {
                return Err(self.pack.unreadable(unreadable));
            }
            most = if start.elapsed() < BATCH_TIME { 2 * most } else { most / 2 }
                .clamp(16, BATCH_ROWS);
            progress.advance(length, start.elapsed());
        }
        Ok(())
    }

    fn submit(&mut self, mut rows: Vec<Row>) -> Result<(), Failure> {
        if let Some(bad) =
            rows.iter().position(|row| row.command.is_err()).filter(|_| !self.pack.skip_invalid)
        {
            rows.truncate(bad + 1);
        }
        let is_recorded = |row: &Row| row.command.as_ref().is_ok_and(Command::is_recorded);
        if self.rerun.is_some() || self.reading.recorded.is_some() || rows.iter().any(is_recorded) {
            return self.repeat(rows);
        }
        self.before_rerun += rows.iter().filter(|row| row.command.is_ok()).count() as u64;
        // A file that is run again must not carry out a skipped row after those that followed it.
        let is_file = !self.pack.is_piped();
        let commands = rows.iter().filter_map(|row| row.command.clone().ok()).map(|command| {
            match command.key().filter(|_| self.pack.skip_invalid && is_file).map(String::from) {
                Some(key) if self.keys.insert(key.clone()) => command.with_final_key(key),
                _ => command,
            }
        });
        let call = if self.pack.skip_invalid {
            self.pool.submit_batch(commands)
        } else {
            self.pool.submit_until_refused(commands)
        };
        let mut answers = call.wait()?.into_iter();
        for Row { line, command } in rows {
            match command.map(|_| answers.next()) {
                Ok(Some(Ok(outcome))) => self.accept(&outcome)?,
                Ok(Some(Err(refusal))) | Err(refusal) => self.refuse(line, &refusal)?,
                Ok(None) => break,
            }
        }
        Ok(())
    }

    /// The rows of an export follow their freight.
    fn repeat(&mut self, rows: Vec<Row>) -> Result<(), Failure> {
        let recorded = self.reading.recorded.as_ref().unwrap_or(self.pool.settings());
        let mut rerun = self.rerun.take().map_or_else(|| Rerun::new(&self.pool, recorded), Ok)?;
        rerun.pass_over(std::mem::take(&mut self.before_rerun));
        self.pack.settings.fixed().into_iter().for_each(|setting| rerun.fix(setting));
        let sent = rows.split_inclusive(|row| row.command.is_err()).try_for_each(|rows| {
            let (commands, mut outcomes) =
                (rows.iter().flat_map(|row| row.command.clone()), Vec::new());
            rerun.send(&Vec::from_iter(commands), &mut |outcome| {
                outcomes.push(outcome);
                Ok(())
            })?;
            outcomes.iter().try_for_each(|outcome| self.accept(outcome))?;
            let mut wrong =
                rows.iter().filter_map(|row| Some((row.line, row.command.as_ref().err()?)));
            wrong.try_for_each(|(line, refusal)| self.refuse(line, refusal))
        });
        self.rerun = Some(rerun);
        sent
    }

    fn accept(&mut self, outcome: &Outcome) -> Result<(), Failure> {
        self.has_accepted = true;
        for note in summary::synced(outcome).into_iter().filter(|_| self.pack.sync) {
            say(&note);
            self.reading.notes.push(note);
        }
        self.moves.iter_mut().for_each(|moves| moves.extend(self.reading.moves(outcome)));
        if self.pack.outputs.format == Format::Jsonl {
            output::json_line(&mut self.out, outcome)?;
        }
        if outcome.op == Op::Quote { Ok(()) } else { self.report_up_to(outcome.seq) }
    }

    fn report_up_to(&mut self, seq: u64) -> Result<(), Failure> {
        let Some((report, steps)) = &mut self.report else { return Ok(()) };
        Ok(steps
            .take(seq.saturating_sub(report.seq()) as usize)
            .try_for_each(|step| step.map(|step| report.add(&step)))?)
    }

    fn refuse(&mut self, line: u64, refusal: &Refusal) -> Result<(), Failure> {
        if self.pack.outputs.format == Format::Jsonl {
            output::json_line(&mut self.out, &serde_json::json!({ "error": refusal }))?;
        }
        if !self.pack.skip_invalid {
            let hint = match refusal.code {
                Code::TooManyDepartures if self.pack.sync => " with --max-departures",
                Code::OutOfStock if self.reading.is_list => {
                    "; to load what fits of a list, give --load-most size"
                }
                Code::InvalidSize if self.reading.is_list => {
                    "; to pass over such rows, give --skip-invalid"
                }
                _ => "",
            };
            let listed = refusal.index.and_then(|at| self.reading.listed.get(at).copied());
            let cause = format!("{refusal}{hint}");
            let line = if self.pack.sync { listed } else { Some(line) };
            return Err(self.pack.unreadable(
                line.map_or(Unreadable::new(&cause), |line| Unreadable::at(line, &cause)),
            ));
        }
        self.skipped
            .entry(refusal.code.to_string())
            .or_insert_with(|| (0, format!("line {line}: {refusal}")))
            .0 += 1;
        Ok(())
    }

    fn finish(&mut self, rebalances: bool) -> Result<(), Failure> {
        if !self.has_accepted && !self.skipped.is_empty() {
            return Err(Failure::Input(format!("{}: every row was skipped", self.pack.name())));
        }
        self.report_up_to(self.pool.statistics().wait()?.seq)?;
        let used = self.pool.latest_statistics()?.bins;
        if let Some(bins) = self.pack.bins.filter(|bins| used > u64::from(*bins)) {
            return Err(Failure::Input(format!(
                "no way was found to put the items into {}; they take {used}",
                count(bins.into(), "bin")
            )));
        } else if rebalances {
            let before = self.state()?;
            let rebalance =
                Rebalance::default().gather_waste(self.pack.gather_waste).even(self.pack.even);
            let rebalance = self.pack.effort.into_iter().fold(rebalance, Rebalance::effort);
            match rebalancing::run(&self.pool, rebalance.into())? {
                Ending::Done(outcome) => self.accept(&outcome)?,
                Ending::Interrupted(signal) => {
                    self.warn(
                        "the rebalance was interrupted, so this is the packing from before it"
                            .into(),
                    );
                    // The signal ends the run either way.
                    self.write(before).map_err(Failure::report).ok();
                    signal.obey();
                }
            }
        }
        self.write(self.state()?)
    }

    /// The pool's state, if any output needs it.
    fn state(&self) -> Result<Option<State>, Error> {
        self.pack.outputs.need_state().then(|| self.pool.state().wait()).transpose()
    }

    fn write(&mut self, state: Option<State>) -> Result<(), Failure> {
        if let Some(((report, _), path)) = self.report.as_ref().zip(self.pack.report.as_ref()) {
            output::write_file(path, Ok(report.html().into()))?;
        }
        if let Some(state) = state {
            let origin = Origin {
                title: self.pack.title(),
                reading: std::mem::take(&mut self.reading),
                warnings: self.warnings.clone(),
                is_spread: self.pack.bins.is_some(),
                moves: self.moves.take().unwrap_or_default(),
                ..Origin::default()
            };
            self.pack.outputs.write(&mut self.out, &state, origin)?;
        }
        Ok(self.out.flush()?)
    }

    fn warn(&mut self, text: String) {
        say(&format!("warning: {text}"));
        self.warnings.push(text);
    }

    fn sum_up_skipped(&mut self) {
        let (skipped, name) = (self.skipped.clone(), self.pack.name());
        if !skipped.is_empty() {
            self.warn(format!(
                "skipped {} of {name}:",
                count(skipped.values().map(|(rows, _)| rows).sum(), "row")
            ));
        }
        skipped.iter().for_each(|(code, (rows, first))| {
            self.warn(format!("  {rows} {code}, the first at {first}"))
        });
    }
}
