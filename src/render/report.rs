//! The page that shows a run: one file, with the viewer and the steps in it.

use serde_json::json;

use crate::model::{Action, Op, Outcome, Settings, State, Step};

/// A page that replays a run step by step. It is one file, and needs no server.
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
    /// The viewer's JavaScript, for a page that feeds it steps as they come.
    pub const SCRIPT: &str = concat!(
        include_str!("../../web/report/timeline.js"),
        include_str!("../../web/report/strips.js"),
        include_str!("../../web/report/bins.js"),
        include_str!("../../web/report/chart.js"),
        include_str!("../../web/report/viewer.js")
    );
    /// Its CSS.
    pub const STYLE: &str = include_str!("../../web/report/viewer.css");
    /// Its HTML.
    pub const MARKUP: &str = include_str!("../../web/report/viewer.html");

    /// One with no steps yet. `start` is the state before the first, unless the pool was empty.
    pub fn new(title: String, settings: &Settings, start: Option<State>) -> Report {
        let settings = start.as_ref().map_or(settings, |start| &start.settings).clone();
        Report { title, settings, start, steps: 0, rows: String::new() }
    }

    /// The last step that it shows.
    pub fn seq(&self) -> u64 {
        self.start.as_ref().map_or(0, |start| start.statistics.seq) + self.steps
    }

    /// Adds the next step.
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

    /// The page. Users' text is only in its JSON, which has no `<` that could end the element.
    pub fn html(&self) -> String {
        let [title, settings, start] = [json!(self.title), json!(self.settings), json!(self.start)];
        let data = format!(
            r#"{{"title":{title},"settings":{settings},"start":{start},"steps":[{}]}}"#,
            self.rows
        )
        .replace('<', "\\u003c");
        format!(
            include_str!("../../web/report/report.html"),
            style = Report::STYLE,
            markup = Report::MARKUP,
            data = data,
            script = Report::SCRIPT
        )
    }
}
