//! The page that shows a run: one file, with the viewer and the steps in it.

use std::path::Path;

use restow::{Action, Op, Outcome, Settings, State, Step};
use serde_json::json;

use crate::failure::Failure;

/// The viewer, which the board's history uses too.
pub const SCRIPT: &str = concat!(
    include_str!("timeline.js"),
    include_str!("strips.js"),
    include_str!("bins.js"),
    include_str!("chart.js"),
    include_str!("viewer.js")
);
pub const STYLE: &str = include_str!("viewer.css");
pub const MARKUP: &str = include_str!("viewer.html");

/// What a page calls a file or a journal.
pub fn title(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

pub struct Report {
    title: String,
    settings: Settings,
    /// The state before the first step, if the steps up to there have been pruned.
    start: Option<State>,
    steps: u64,
    /// The steps as JSON, each an array in the order that `Timeline.push` takes.
    rows: String,
}

impl Report {
    pub fn new(title: String, settings: &Settings, start: Option<State>) -> Report {
        let settings = start.as_ref().map_or(settings, |start| &start.settings).clone();
        Report { title, settings, start, steps: 0, rows: String::new() }
    }

    /// The last step that it shows.
    pub fn seq(&self) -> u64 {
        self.start.as_ref().map_or(0, |start| start.statistics.seq) + self.steps
    }

    pub fn add(&mut self, Step { command, outcome, best_fit_bins, .. }: &Step) {
        let moves: Vec<_> =
            outcome.moves.iter().map(|step| (&step.id, step.from, step.to)).collect();
        let size = command.action().size();
        let mut row = json!([
            outcome.op,
            outcome.id,
            size,
            outcome.bin,
            moves,
            outcome.bins,
            outcome.lower_bound,
            best_fit_bins,
            outcome.gap_reason
        ]);
        let has_labels = matches!(command.action(), Action::Arrive { details: Some(_), .. });
        let is_freight = has_labels || outcome.cost.is_some() || command.action().sizes().len() > 1;
        let needs_command = matches!(
            outcome.op,
            Op::Budget | Op::Release | Op::Move | Op::Update | Op::Transaction
        );
        if let Some(row) = row.as_array_mut().filter(|_| is_freight || needs_command) {
            let Outcome { opened, cost, cost_bound, placed, released, late, .. } = outcome;
            let mut more = json!({ "command": command, "opened": opened, "cost": cost, "cost_bound": cost_bound });
            if needs_command {
                (more["placed"], more["released"], more["late"]) =
                    (json!(placed), json!(released), json!(late));
            }
            outcome.interim.iter().for_each(|interim| more["interim"] = json!(interim));
            row.push(more);
        }
        self.rows += &format!("{}{row}\n", if self.steps == 0 { "" } else { "," });
        self.steps += 1;
    }

    pub fn write(&self, path: &Path) -> Result<(), Failure> {
        std::fs::write(path, self.page())
            .map_err(|error| Failure::Other(format!("cannot write {}: {error}", path.display())))
    }

    /// Users' text is only ever in the JSON, where no `<` is left to end the element.
    fn page(&self) -> String {
        let [title, settings, start] = [json!(self.title), json!(self.settings), json!(self.start)];
        let data = format!(
            r#"{{"title":{title},"settings":{settings},"start":{start},"steps":[{}]}}"#,
            self.rows
        )
        .replace('<', "\\u003c");
        format!(
            include_str!("report.html"),
            style = STYLE,
            markup = MARKUP,
            data = data,
            script = SCRIPT
        )
    }
}
