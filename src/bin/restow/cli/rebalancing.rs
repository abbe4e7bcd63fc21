//! A rebalance can take long, so it shows its progress, and can be interrupted without loss.

use std::fmt::Debug;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use restow::{Command, Error, Outcome, Pool};
use tracing::field::{Field, Visit};
use tracing::{Event, Metadata, Subscriber, span};

/// A rebalance that is quicker than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(500);

pub enum Ending {
    Done(Box<Outcome>),
    /// The rebalance is still running. The journal has every step before it.
    #[cfg_attr(not(unix), expect(dead_code))]
    Interrupted(Signal),
}

pub struct Signal(i32);

impl Signal {
    /// Ends the process as the signal would have.
    pub fn obey(self) -> ! {
        #[cfg(unix)]
        drop(signal_hook::low_level::emulate_default_handler(self.0));
        std::process::exit(128 + self.0)
    }
}

#[cfg(not(unix))]
pub fn run(pool: &Pool, rebalance: Command) -> Result<Ending, Error> {
    pool.submit(rebalance).wait().map(|outcome| Ending::Done(outcome.into()))
}

/// Waits for a rebalance, or for Ctrl-C or SIGTERM. Any signal after that ends the process at once.
#[cfg(unix)]
pub fn run(pool: &Pool, rebalance: Command) -> Result<Ending, Error> {
    use signal_hook::consts::{SIGINT, SIGTERM};
    // A send succeeds only while the one `recv` below is waiting or yet to come.
    let (sender, receiver) = crossbeam_channel::bounded(0);
    if let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) {
        let sender = sender.clone();
        std::thread::spawn(move || {
            for signal in signals.forever() {
                if sender.send(Ok(Ending::Interrupted(Signal(signal)))).is_err() {
                    Signal(signal).obey();
                }
            }
        });
    }
    let call = pool.submit(rebalance);
    std::thread::spawn(move || {
        sender.send(call.wait().map(|outcome| Ending::Done(outcome.into()))).is_ok()
    });
    receiver.recv().unwrap_or(Err(Error::ShutDown))
}

/// From now on, each long rebalance has a bar on standard error.
pub fn show_progress() {
    drop(tracing::subscriber::set_global_default(Listener::default()));
}

/// Listens to the library's progress events only. It holds the start of the present rebalance, and
/// its bar.
#[derive(Default)]
struct Listener(Mutex<Option<(Instant, Option<ProgressBar>)>>);

#[derive(Default)]
struct Report {
    percent: u64,
    bins: u64,
}

impl Visit for Report {
    fn record_u64(&mut self, field: &Field, value: u64) {
        match field.name() {
            "percent" => self.percent = value,
            "bins" => self.bins = value,
            _ => {}
        }
    }

    fn record_debug(&mut self, _: &Field, _: &dyn Debug) {}
}

impl Subscriber for Listener {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target() == "restow::rebalance"
    }

    fn event(&self, event: &Event<'_>) {
        let (mut report, mut present) =
            (Report::default(), self.0.lock().unwrap_or_else(PoisonError::into_inner));
        event.record(&mut report);
        let (start, bar) = present.get_or_insert_with(|| (Instant::now(), None));
        if report.percent == 100 {
            bar.iter().for_each(ProgressBar::finish_and_clear);
            *present = None;
        } else if start.elapsed() > PATIENCE {
            let style = ProgressStyle::with_template("rebalancing {bar:30} {pos}%, {msg} bins");
            let bar = bar.get_or_insert_with(|| {
                ProgressBar::new(100)
                    .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            });
            bar.set_message(report.bins.to_string());
            bar.set_position(report.percent);
        }
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}

    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}

    fn enter(&self, _: &span::Id) {}

    fn exit(&self, _: &span::Id) {}
}
