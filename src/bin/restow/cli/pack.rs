//! `restow pack`.

use std::collections::{BTreeMap, HashSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use restow::import::{self, Context, Input, Notes, Reading, Row, Stream, Unreadable};
use restow::render::{Origin, Report};
use restow::text::count;
use restow::{
    Code, Error, Move, Op, Outcome, Policy, Pool, Rebalance, Refusal, Settings, State,
    Subscription, limits,
};

use super::flags::SettingsFlags;
use super::output::{self, Format, Outputs};
use super::place::title;
use super::progress::{self, Progress};
use super::rebalancing::{self, Ending};
use super::settings::Given;
use crate::failure::Failure;
use crate::terminal::say;

/// Batches grow and shrink to take about this long, so that output and progress keep flowing.
/// No outcome depends on where a batch ends.
const BATCH_TIME: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub struct Pack {
    /// CSV, TSV, xlsx, ods, JSON, JSON lines, Markdown, numbers, OR-Library, BPPLIB or Vectorpack; - for standard input
    file: PathBuf,
    /// Record every step in this directory, or continue the journal that is there
    #[arg(long, value_name = "DIR")]
    journal: Option<PathBuf>,
    /// End with a rebalance: as few bins as can be found, outside the budget
    #[arg(long)]
    rebalance: bool,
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
    input: import::Options,
    #[command(flatten)]
    stock: import::StockOptions,
}

impl Pack {
    pub fn run(self) -> Result<(), Failure> {
        self.protect_inputs()?;
        let (resumed, notes) = (self.resume()?, Notes::new(say));
        let recorded = resumed.as_ref().map(Pool::settings);
        let mut given = Given::new(&self.settings, &self.input.unit)?;
        let context = |given: &Given<'_>| {
            given.bins(recorded).map(|bins| Context::new(self.input.clone(), bins, notes.clone()))
        };
        if let Some(path) = &self.stock.stock {
            let stock = import::open_stock(path, &self.stock, context(&given)?);
            given.add_stock(stock.map_err(|unreadable| {
                Failure::Input(unreadable.of_file(&path.display().to_string()))
            })?);
        }
        if self.input.load_most.is_some() {
            given.fix_fleet()?;
        }
        let context = context(&given)?;
        // Bad flags are refused before a pipe is waited for.
        if self.file.as_os_str() == "-"
            && recorded.is_none()
            && given.is_complete()
            && !self.input.by_day
        {
            given.settings(None, &Reading::default(), &notes)?;
        }
        let Input { rows, reading } =
            import::open(&self.file, context).map_err(|unreadable| self.unreadable(unreadable))?;

        let settings = given.settings(recorded, &reading, &notes)?;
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
            has_accepted: false,
            notes,
            moves,
        };
        let fed = run.feed(read_in_background(rows));
        run.sum_up_skipped();
        let ended = fed.and_then(|()| run.finish(reading));
        let closed = run.pool.shutdown().wait();
        ended.and(closed.map_err(Failure::from))
    }

    /// The flag that asks for a rebalance at the end, if any does.
    fn rebalancing_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--rebalance", self.rebalance),
            ("--gather-waste", self.gather_waste),
            ("--by-day", self.input.by_day),
            ("--load-most", self.input.load_most.is_some()),
        ];
        flags.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag))
    }

    /// The pool of a journal that is already there.
    fn resume(&self) -> Result<Option<Pool>, Failure> {
        match self.journal.as_ref().map(Pool::resume) {
            Some(Err(Error::NoJournal { .. })) => Ok(None),
            resumed => Ok(resumed.transpose()?),
        }
    }

    /// Refuses to write a plan or a report over a file that is being read.
    fn protect_inputs(&self) -> Result<(), Failure> {
        let inputs =
            [&self.file].into_iter().chain(&self.stock.stock).chain(&self.settings.settings);
        let inputs: Vec<PathBuf> = inputs.filter_map(|path| path.canonicalize().ok()).collect();
        let mut outputs = self.outputs.plan.iter().chain(&self.report);
        match outputs.find(|path| path.canonicalize().is_ok_and(|path| inputs.contains(&path))) {
            Some(path) => Err(Failure::Input(format!(
                "{} is an input; write to another file",
                path.display()
            ))),
            None => Ok(()),
        }
    }

    fn open(&self, settings: Settings, resumed: Option<Pool>) -> Result<Pool, Failure> {
        let policy = settings.policy();
        if let Some(flag) = self.rebalancing_flag().filter(|_| policy != Policy::Budgeted) {
            return Err(Failure::Input(format!("{flag} does not apply to the {policy} policy")));
        }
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

    fn name(&self) -> String {
        if self.file.as_os_str() == "-" { "stdin".into() } else { self.file.display().to_string() }
    }

    fn title(&self) -> String {
        title(Path::new(&self.name()))
    }

    fn unreadable(&self, unreadable: Unreadable) -> Failure {
        Failure::Input(unreadable.of_file(&self.name()))
    }
}

/// A thread reads ahead, so that a batch can be whatever has arrived by now.
fn read_in_background(mut rows: Stream<Row>) -> Receiver<Result<Row, Unreadable>> {
    let (sender, receiver) = crossbeam_channel::bounded(limits::BATCH_COMMANDS);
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
    has_accepted: bool,
    notes: Notes,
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
                .clamp(16, limits::BATCH_COMMANDS);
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
        // A file that is run again must not carry out a skipped row after those that followed it.
        let is_file = self.pack.file != Path::new("-");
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

    fn accept(&mut self, outcome: &Outcome) -> Result<(), Failure> {
        self.has_accepted = true;
        self.moves.iter_mut().for_each(|moves| moves.extend_from_slice(&outcome.moves));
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
            let is_short = refusal.code == Code::OutOfStock && self.pack.input.load_most.is_none();
            let hint =
                if is_short { "; to load what fits of a list, give --load-most size" } else { "" };
            let cause = format!("{refusal}{hint}");
            return Err(self.pack.unreadable(Unreadable { line: Some(line), cause }));
        }
        self.skipped
            .entry(refusal.code.to_string())
            .or_insert_with(|| (0, format!("line {line}: {refusal}")))
            .0 += 1;
        Ok(())
    }

    fn finish(&mut self, reading: Reading) -> Result<(), Failure> {
        if !self.has_accepted && !self.skipped.is_empty() {
            return Err(Failure::Input(format!("{}: every row was skipped", self.pack.name())));
        }
        self.report_up_to(self.pool.statistics().wait()?.seq)?;
        if self.pack.rebalancing_flag().is_some() {
            let before = self.state()?;
            let rebalance = Rebalance::default().gather_waste(self.pack.gather_waste);
            match rebalancing::run(&self.pool, rebalance.into())? {
                Ending::Done(outcome) => self.accept(&outcome)?,
                Ending::Interrupted(signal) => {
                    self.notes.warn(
                        "the rebalance was interrupted, so this is the packing from before it",
                    );
                    // The signal ends the run either way.
                    self.write(before, reading).map_err(Failure::report).ok();
                    signal.obey();
                }
            }
        }
        self.write(self.state()?, reading)
    }

    /// The pool's state, if any output needs it.
    fn state(&self) -> Result<Option<State>, Error> {
        self.pack.outputs.need_state().then(|| self.pool.state().wait()).transpose()
    }

    fn write(&mut self, state: Option<State>, reading: Reading) -> Result<(), Failure> {
        if let Some(((report, _), path)) = self.report.as_ref().zip(self.pack.report.as_ref()) {
            output::write_file(path, Ok(report.html().into()))?;
        }
        if let Some(state) = state {
            let origin = Origin {
                title: self.pack.title(),
                reading,
                notes: self.notes.all(),
                moves: self.moves.take().unwrap_or_default(),
                ..Origin::default()
            };
            self.pack.outputs.write(&mut self.out, &state, &origin)?;
        }
        Ok(self.out.flush()?)
    }

    fn sum_up_skipped(&self) {
        if !self.skipped.is_empty() {
            self.notes.warn(format!(
                "skipped {} of {}:",
                count(self.skipped.values().map(|(rows, _)| rows).sum(), "row"),
                self.pack.name()
            ));
            self.skipped.iter().for_each(|(code, (rows, first))| {
                self.notes.warn(format!("  {rows} {code}, the first at {first}"))
            });
        }
    }
}
