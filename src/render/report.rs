//! The page that shows a run: one file, with the viewer and the steps in it.

use serde_json::{Value, json};

use super::waves;
use crate::model::{Settings, State, Step};
use crate::past::Trace;

/// Labels can make any number of layouts, so only this many are looked through.
const SOUGHT_LAYOUTS: usize = 256;

/// The waves stand before this in the viewer.
const FIGURES: &str = r#"<ul class="figures">"#;

/// A page that sums up a run's waves, and replays it step by step. It is one file, and needs no server.
pub struct Report {
    title: String,
    settings: Settings,
    /// The state before the first step, if the steps up to there have been pruned.
    start: Option<State>,
    steps: u64,
    trace: Trace,
    /// The steps as [packed](Report::pack) JSON, and the lists of field names that it refers to.
    rows: String,
    layouts: Vec<Vec<String>>,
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
        let trace = start.as_ref().map_or_else(|| Trace::new(&settings), Trace::from_state);
        Report { title, settings, start, trace, steps: 0, rows: String::new(), layouts: Vec::new() }
    }

    /// The last step that it shows.
    pub fn seq(&self) -> u64 {
        self.start.as_ref().map_or(0, |start| start.statistics.seq) + self.steps
    }

    /// Adds the next step.
    pub fn add(&mut self, step: &Step) {
        let row = self.pack(json!(step));
        self.rows += &format!("{}{row}\n", if self.steps == 0 { "" } else { "," });
        self.steps += 1;
        self.trace.add(step);
    }

    /// Field names would be most of the page. So an object becomes the number of its layout and then
    /// its values, and an array gets -1 in that place. The page's `unpack` undoes it.
    fn pack(&mut self, value: Value) -> Value {
        let (layout, parts): (i64, Vec<Value>) = match value {
            Value::Array(parts) => (-1, parts),
            Value::Object(fields) => {
                let (names, parts): (Vec<String>, _) = fields.into_iter().unzip();
                let known = self.layouts.iter().take(SOUGHT_LAYOUTS).position(|own| *own == names);
                self.layouts.extend(known.is_none().then_some(names));
                (known.unwrap_or(self.layouts.len() - 1) as i64, parts)
            }
            plain => return plain,
        };
        [layout.into()].into_iter().chain(parts.into_iter().map(|part| self.pack(part))).collect()
    }

    /// The page. Users' text is only in its JSON, which has no `<` that could end the element.
    pub fn html(&self) -> String {
        let [title, settings, start] = [json!(self.title), json!(self.settings), json!(self.start)];
        let data = format!(
            r#"{{"title":{title},"settings":{settings},"start":{start},"layouts":{},"steps":[{}]}}"#,
            json!(self.layouts),
            self.rows
        )
        .replace('<', "\\u003c");
        format!(
            include_str!("../../web/report/report.html"),
            style = [Report::STYLE, waves::STYLE].concat(),
            markup = Report::MARKUP.replacen(
                FIGURES,
                &(waves::section(&self.trace.summary()).into_string() + FIGURES),
                1
            ),
            data = data,
            script = Report::SCRIPT
        )
    }
}
