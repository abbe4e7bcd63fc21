//! What `restow pack` does with each answer, and after the last.

use std::collections::BTreeMap;
use std::io::Write;

use restow::import::{Reading, Row, Stream, Unreadable};
use restow::render::{Origin, Report};
use restow::text::count;
use restow::{Code, Error, Move, Op, Outcome, Pool, Rebalance, Refusal, State, Subscription};

use super::Pack;
use super::feed::Feed;
use crate::cli::output::{self, Format};
use crate::cli::rebalancing::{self, Ending};
use crate::cli::summary;
use crate::cli::what_if::list_adaptations;
use crate::failure::Failure;
use crate::terminal::say;

pub(super) struct Run<'a, W> {
    pub pack: &'a Pack,
    pub pool: Pool,
    pub out: W,
    pub reading: Reading,
    report: Option<(Report, Subscription)>,
    /// For each cause: how many rows, and the first of them.
    skipped: BTreeMap<String, (u64, String)>,
    has_accepted: bool,
    warnings: Vec<String>,
    /// All the moves of the run, if the list says which bins its items start in.
    moves: Option<Vec<Move>>,
}

impl<'a, W: Write> Run<'a, W> {
    pub fn new(
        pack: &'a Pack,
        pool: Pool,
        out: W,
        report: Option<(Report, Subscription)>,
        reading: Reading,
    ) -> Run<'a, W> {
        let (skipped, has_accepted, warnings) = Default::default();
        let moves = reading.bin_names.is_some().then(Vec::new);
        Run { pack, pool, out, reading, report, skipped, has_accepted, warnings, moves }
    }

    pub fn pack(mut self, rows: Stream<'static, Row>, rebalances: bool) -> Result<(), Failure> {
        let mut feed = Feed::default();
        let fed = feed.all(&mut self, rows);
        self.sum_up_skipped();
        feed.rerun.take().iter().for_each(|own| list_adaptations(own.adaptations()));
        let ended = fed.and_then(|()| self.finish(rebalances));
        let closed = self.pool.shutdown().wait();
        ended.and(closed.map_err(Failure::from))
    }

    pub fn accept(&mut self, outcome: &Outcome) -> Result<(), Failure> {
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

    pub fn refuse(&mut self, line: u64, refusal: &Refusal) -> Result<(), Failure> {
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
