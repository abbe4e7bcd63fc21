//! The server's log, on standard error.

use tracing::level_filters::LevelFilter;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::{Layer, fmt};

use crate::terminal::say;

/// Beyond this many waiting lines the rest are dropped, so a log that nobody reads stops no pool.
const WAITING_LINES: usize = 16_384;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
pub struct Log {
    /// How to write the log, which goes to standard error
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: Format,
    /// What to log: off, error, warn, info, debug (each request) or trace (each step)
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: LevelFilter,
}

impl Log {
    /// Dropping the guard writes the last lines.
    pub fn start(&self) -> WorkerGuard {
        let (writer, guard) = NonBlockingBuilder::default()
            .buffered_lines_limit(WAITING_LINES)
            .finish(std::io::stderr());
        let lines = fmt::layer().with_writer(writer).with_target(false).log_internal_errors(false);
        let lines = match self.log_format {
            Format::Text => lines.boxed(),
            Format::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
        };
        let wanted = Targets::new()
            .with_target("restow", self.log_level)
            .with_default(self.log_level.min(LevelFilter::WARN));
        drop(tracing::subscriber::set_global_default(
            tracing_subscriber::registry().with(lines).with(wanted),
        ));
        guard
    }

    /// The first line. As text it is always the same, since scripts read the port from it.
    pub fn announce(&self, url: &str) {
        match self.log_format {
            Format::Text => say(&format!("listening on {url}")),
            Format::Json => tracing::info!(url, "listening"),
        }
    }
}
