//! Sends rows to the pool in batches. The next one is queued before the last is answered, so the pool
//! decides while the disk syncs and the outcomes are written.

use std::collections::HashSet;
use std::io::Write;
use std::time::{Duration, Instant};

use restow::import::{Row, Stream};
use restow::rerun::Rerun;
use restow::{Call, Code, Command, Error, Outcome, Preconditions, Refusal};

use super::run::Run;
use crate::cli::progress::Progress;
use crate::failure::Failure;

/// Batches grow and shrink to take about this long, so that output and progress keep flowing.
/// No outcome depends on where a batch ends.
const BATCH_TIME: Duration = Duration::from_millis(250);
/// Larger ones take more memory, and no less time.
const BATCH_ROWS: usize = 2_048;

#[derive(Default)]
pub(super) struct Feed {
    sent: Option<Sent>,
    /// The keys that the file has had so far. A row that repeats one is a retry.
    keys: HashSet<String>,
    /// For an export.
    pub rerun: Option<Rerun>,
    /// The commands before the first that showed it to be one.
    before_rerun: u64,
}

/// A batch whose answers are still to be taken.
struct Sent {
    rows: Vec<Row>,
    call: Call<Vec<Result<Outcome, Refusal>>>,
    /// The last step after it, if every command so far is a new step.
    seq: u64,
}

impl Feed {
    pub fn all(
        &mut self,
        run: &mut Run<'_, impl Write>,
        mut rows: Stream<'static, Row>,
    ) -> Result<(), Failure> {
        // A thread reads ahead, so that a batch can be whatever has arrived by now.
        let (sender, arrived) = crossbeam_channel::bounded(BATCH_ROWS);
        std::thread::spawn(move || rows.try_for_each(|row| sender.send(row).ok()));

        let (mut progress, mut most) = (Progress::new(run.pack.outputs.format), 256);
        while let Ok(first) = arrived.recv() {
            let mut unreadable = None;
            let rows = [first].into_iter().chain(arrived.try_iter()).take(most);
            let batch = Vec::from_iter(
                rows.map_while(|row| row.map_err(|own| unreadable = Some(own)).ok()),
            );
            let (start, length) = (Instant::now(), batch.len());
            let mut sent = self.send(run, batch);
            // Whoever writes the input may be waiting for these answers.
            if arrived.is_empty() || unreadable.is_some() {
                sent = sent.and_then(|()| receive(run, self.sent.take()).map(drop));
            }
            run.out.flush()?;
            sent?;
            if let Some(unreadable) = unreadable {
                return Err(run.pack.unreadable(unreadable));
            }
            most = if start.elapsed() < BATCH_TIME { 2 * most } else { most / 2 }
                .clamp(16, BATCH_ROWS);
            progress.advance(length, start.elapsed());
        }
        Ok(())
    }

    fn send(&mut self, run: &mut Run<'_, impl Write>, mut rows: Vec<Row>) -> Result<(), Failure> {
        let skips = run.pack.skip_invalid;
        let end = rows.iter().position(|row| row.command.is_err()).filter(|_| !skips);
        rows.truncate(end.map_or(rows.len(), |bad| bad + 1));
        let is_recorded = |row: &Row| row.command.as_ref().is_ok_and(Command::is_recorded);
        if self.rerun.is_some() || run.reading.recorded.is_some() || rows.iter().any(is_recorded) {
            return receive(run, self.sent.take()).and_then(|_| self.repeat(run, rows));
        }
        let count = commands(&rows).count() as u64;
        self.before_rerun += count;
        // A file that is run again must not carry out a skipped row after those that followed it.
        let keeps_refusals = skips && !run.pack.is_piped();
        let commands = commands(&rows).cloned().map(|command| {
            match command.key().filter(|_| keeps_refusals).map(String::from) {
                Some(key) if self.keys.insert(key.clone()) => command.with_final_key(key),
                _ => command,
            }
        });
        // A refusal in the batch before takes no step, which makes this one stale.
        let (last, any) = (self.sent.as_ref().map(|own| own.seq), Preconditions::default());
        let preconditions = if skips {
            any
        } else {
            last.iter().fold(any.until_refused(), |own, seq| own.if_seq([*seq]))
        };
        let seq = last.map_or_else(|| run.pool.latest_statistics().map(|own| own.seq), Ok)? + count;
        let call = run.pool.try_submit_batch_if(preconditions, commands)?;
        let was_stale = receive(run, self.sent.replace(Sent { rows, call, seq }))?;
        // Then this one is stale too, and the next must not count on it.
        receive(run, self.sent.take_if(|_| end.is_some() || was_stale)).map(drop)
    }

    /// The rows of an export follow their freight.
    fn repeat(&mut self, run: &mut Run<'_, impl Write>, rows: Vec<Row>) -> Result<(), Failure> {
        let recorded = run.reading.recorded.as_ref().unwrap_or(run.pool.settings());
        let mut rerun = self.rerun.take().map_or_else(|| Rerun::new(&run.pool, recorded), Ok)?;
        rerun.pass_over(std::mem::take(&mut self.before_rerun));
        run.pack.settings.fixed().into_iter().for_each(|setting| rerun.fix(setting));
        let sent = rows.split_inclusive(|row| row.command.is_err()).try_for_each(|rows| {
            let mut outcomes = Vec::new();
            rerun.send(&Vec::from_iter(commands(rows).cloned()), &mut |outcome| {
                outcomes.push(outcome);
                Ok(())
            })?;
            outcomes.iter().try_for_each(|outcome| run.accept(outcome))?;
            let mut wrong =
                rows.iter().filter_map(|row| Some((row.line, row.command.as_ref().err()?)));
            wrong.try_for_each(|(line, refusal)| run.refuse(line, refusal))
        });
        self.rerun = Some(rerun);
        sent
    }
}

fn commands(rows: &[Row]) -> impl Iterator<Item = &Command> {
    rows.iter().filter_map(|row| row.command.as_ref().ok())
}

/// Returns whether the batch was stale, and had to be sent again.
fn receive(run: &mut Run<'_, impl Write>, sent: Option<Sent>) -> Result<bool, Failure> {
    let Some(Sent { rows, call, .. }) = sent else { return Ok(false) };
    let (answers, was_stale) = match call.wait() {
        // A refusal would have ended the run, so it was a quote or a retry that took no step.
        Err(Error::Refused(own)) if own.code == Code::Stale => {
            (run.pool.submit_until_refused(commands(&rows).cloned()).wait(), true)
        }
        answers => (answers, false),
    };
    let mut answers = answers?.into_iter();
    for Row { line, command } in rows {
        match command.map(|_| answers.next()) {
            Ok(Some(Ok(outcome))) => run.accept(&outcome)?,
            Ok(Some(Err(refusal))) | Err(refusal) => run.refuse(line, &refusal)?,
            Ok(None) => break,
        }
    }
    Ok(was_stale)
}
