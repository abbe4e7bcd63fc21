//! `restow pack`.

use std::collections::BTreeMap;
use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use indicatif::{ProgressBar, ProgressStyle};
use restow::{Command, Error, Outcome, Policy, Pool, Refusal, Settings, Subscription, limits};

use super::flags::SettingsFlags;
use super::output::{self, Format};
use super::summary::count;
use crate::failure::Failure;
use crate::formats::{self, Context, Input, Row, Unreadable};
use crate::report::Report;
use crate::terminal::say;

/// Batches grow and shrink to take about this long, so that output and progress keep flowing.
/// No outcome depends on where a batch ends.
const BATCH_TIME: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub struct Pack {
    /// CSV, TSV, xlsx, ods, JSON, JSON lines, numbers, OR-Library or BPPLIB; - for standard input
    file: PathBuf,
    /// Record every step in this directory, or continue the journal that is there
    #[arg(long, value_name = "DIR")]
    journal: Option<PathBuf>,
    /// End with a rebalance: as few bins as can be found, outside the budget
    #[arg(long)]
    rebalance: bool,
    /// What to print
    #[arg(long, default_value = "text")]
    format: Format,
    /// Also write a page that shows the run step by step
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Go on after a refused row, and sum up what was skipped
    #[arg(long)]
    skip_invalid: bool,
    #[command(flatten)]
    settings: SettingsFlags,
    #[command(flatten)]
    input: formats::Options,
}

impl Pack {
    pub fn run(self) -> Result<(), Failure> {
        // Bad flags are refused before a pipe is waited for.
        let resumed = self.resume()?;
        let given =
            resumed.as_ref().map(|pool| pool.settings().capacity()).or(self.settings.capacity);
        if resumed.is_none() && given.is_some() && self.file.as_os_str() == "-" {
            self.settings.over(None)?;
        }
        let context =
            Context { options: self.input.clone(), capacity: given, live: false, warn: say };
        let input =
            formats::open(&self.file, context).map_err(|unreadable| self.unreadable(unreadable))?;
        input.notes.iter().for_each(|note| say(note));

        let pool = self.open(&input, resumed)?;
        let report = self
            .report
            .as_ref()
            .map(|_| (Report::new(&self.name(), pool.settings()), pool.subscribe(1)));
        let mut run =
            Run { pack: &self, pool, out: output::stdout(), report, skipped: BTreeMap::new() };
        let ended = run.feed(read_in_background(input)).and_then(|()| run.finish());
        run.sum_up_skipped();
        let closed = run.pool.shutdown().wait();
        ended.and(closed.map_err(Failure::from))
    }

    /// The pool of a journal that is already there.
    fn resume(&self) -> Result<Option<Pool>, Failure> {
        match self.journal.as_ref().map(Pool::resume) {
            Some(Err(Error::NoJournal { .. })) => Ok(None),
            resumed => Ok(resumed.transpose()?),
        }
    }

    /// The flags count first, then what the input says, then what the journal has.
    fn open(&self, input: &Input, resumed: Option<Pool>) -> Result<Pool, Failure> {
        let recorded = resumed.as_ref().map(Pool::settings);
        let own = input.capacity.map(|capacity| {
            recorded
                .map_or(Settings::builder(capacity), Settings::to_builder)
                .capacity(capacity)
                .build()
        });
        let settings = self
            .settings
            .over(input.settings.as_ref().or(own.transpose()?.as_ref()).or(recorded))?;
        if self.rebalance && settings.policy() != Policy::Budgeted {
            return Err(Failure::Input(format!(
                "--rebalance does not apply to the {} policy",
                settings.policy()
            )));
        }
        // A journal with other settings is let go, and opening it again names the difference.
        Ok(match (resumed.filter(|pool| *pool.settings() == settings), &self.journal) {
            (Some(pool), _) => pool,
            (None, Some(journal)) => Pool::open(journal, settings)?,
            (None, None) => Pool::in_memory(settings)?,
        })
    }

    fn name(&self) -> String {
        if self.file.as_os_str() == "-" { "stdin".into() } else { self.file.display().to_string() }
    }

    fn unreadable(&self, Unreadable { line, cause }: Unreadable) -> Failure {
        let line = line.map_or(String::new(), |line| format!(", line {line}"));
        Failure::Input(format!("{}{line}: {cause}", self.name()))
    }
}

/// A thread reads ahead, so that a batch can be whatever has arrived by now.
fn read_in_background(input: Input) -> Receiver<Result<Row, Unreadable>> {
    let (sender, receiver) = crossbeam_channel::bounded(limits::BATCH_COMMANDS);
    let mut rows = input.rows;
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
}

impl<W: Write> Run<'_, W> {
    fn feed(&mut self, rows: Receiver<Result<Row, Unreadable>>) -> Result<(), Failure> {
        let mut progress = Progress::new(self.pack.format);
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
        let commands = rows.iter().filter_map(|row| row.command.clone().ok());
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
        if self.pack.format == Format::Jsonl {
            output::json_line(&mut self.out, outcome)?;
        }
        self.report_up_to(outcome.seq)
    }

    fn report_up_to(&mut self, seq: u64) -> Result<(), Failure> {
        let Some((report, steps)) = &mut self.report else { return Ok(()) };
        Ok(steps
            .take(seq.saturating_sub(report.steps()) as usize)
            .try_for_each(|step| step.map(|step| report.add(&step)))?)
    }

    fn refuse(&mut self, line: u64, refusal: &Refusal) -> Result<(), Failure> {
        if self.pack.format == Format::Jsonl {
            output::json_line(&mut self.out, &serde_json::json!({ "error": refusal }))?;
        }
        if !self.pack.skip_invalid {
            return Err(self
                .pack
                .unreadable(Unreadable { line: Some(line), cause: refusal.to_string() }));
        }
        self.skipped
            .entry(refusal.code.to_string())
            .or_insert_with(|| (0, format!("line {line}: {refusal}")))
            .0 += 1;
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Failure> {
        if self.pack.rebalance {
            let outcome = self.pool.submit(Command::rebalance(None)).wait()?;
            self.accept(&outcome)?;
        }
        self.report_up_to(self.pool.statistics().wait()?.seq)?;
        if let Some(((report, _), path)) = self.report.as_ref().zip(self.pack.report.as_ref()) {
            report.write(path)?;
        }
        if self.pack.format != Format::Jsonl {
            output::state(&mut self.out, &self.pool.state().wait()?, self.pack.format)?;
        }
        Ok(self.out.flush()?)
    }

    fn sum_up_skipped(&self) {
        if !self.skipped.is_empty() {
            say(&format!(
                "skipped {} of {}:",
                count(self.skipped.values().map(|(rows, _)| rows).sum(), "row"),
                self.pack.name()
            ));
            self.skipped.iter().for_each(|(code, (rows, first))| {
                say(&format!("  {rows} {code}, the first at {first}"))
            });
        }
    }
}

/// A line on a terminal's standard error, once the pool has been busy for a second.
struct Progress {
    wanted: bool,
    busy: Duration,
    rows: u64,
    bar: Option<ProgressBar>,
}

impl Progress {
    fn new(format: Format) -> Progress {
        let in_the_way = format == Format::Jsonl && std::io::stdout().is_terminal();
        Progress {
            wanted: std::io::stderr().is_terminal() && !in_the_way,
            busy: Duration::ZERO,
            rows: 0,
            bar: None,
        }
    }

    fn advance(&mut self, rows: usize, time: Duration) {
        (self.rows, self.busy) = (self.rows + rows as u64, self.busy + time);
        if self.wanted && self.busy > Duration::from_secs(1) {
            let style = || {
                ProgressStyle::with_template("{spinner} {human_pos} commands")
                    .unwrap_or_else(|_| ProgressStyle::default_spinner())
            };
            self.bar
                .get_or_insert_with(|| ProgressBar::new_spinner().with_style(style()))
                .set_position(self.rows);
        }
    }
}
