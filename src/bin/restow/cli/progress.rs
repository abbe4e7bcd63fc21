//! A line on a terminal's standard error, once the pool has been busy for a second.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::output::Format;

pub struct Progress {
    wanted: bool,
    busy: Duration,
    rows: u64,
    bar: Option<ProgressBar>,
}

/// Whether standard error is a terminal, and the progress would not get mixed up with outcomes.
pub fn is_wanted(format: Format) -> bool {
    let in_the_way = format == Format::Jsonl && std::io::stdout().is_terminal();
    std::io::stderr().is_terminal() && !in_the_way
}

impl Progress {
    pub fn new(format: Format) -> Progress {
        Progress { wanted: is_wanted(format), busy: Duration::ZERO, rows: 0, bar: None }
    }

    pub fn advance(&mut self, rows: usize, time: Duration) {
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
