//! Why an input is not read: it is wrong, or it can be read in several ways.

use serde::Serialize;
use serde_json::{Map, Value};

use super::mapping::Mapping;
use super::names::in_shell;

/// A question offers no more answers than this. Any other can still be given.
const MOST_ANSWERS: usize = 12;

/// Why the input cannot be read any further. `--skip-invalid` does not pass over these.
#[derive(Debug, Default, thiserror::Error)]
#[error("{}", self.lines(["the input", "the stock"]).join("\n"))]
#[non_exhaustive]
pub struct Unreadable {
    /// Where, if it is at one line.
    pub line: Option<u64>,
    /// For people.
    pub cause: String,
    /// Whether it is the stock table, and not the list of items.
    pub is_about_stock: bool,
    /// If there are any, they are the whole cause.
    pub questions: Vec<Question>,
}

/// A choice between readings that are plausible, and would give different plans.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Question {
    /// For people. Its wording may change.
    pub text: String,
    /// The line that raised it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    /// Whether it is about the stock table, and not the list of items.
    pub is_about_stock: bool,
    /// The likeliest is first.
    pub answers: Vec<Answer>,
}

/// One reading.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = Choice))]
#[non_exhaustive]
pub struct Answer {
    /// What it adds to the mapping.
    #[cfg_attr(feature = "server", schema(value_type = Object))]
    pub mapping: Map<String, Value>,
    /// The same as flags, to paste into a shell.
    pub flags: String,
    /// What would follow, such as "7 items, 710 kg". It is empty if the file is too large to try.
    pub follows: String,
}

impl Answer {
    fn new(mapping: Map<String, Value>) -> Answer {
        let flags = mapping.iter().flat_map(|(key, value)| {
            let flag = format!("--{}", key.replace('_', "-"));
            let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            values.iter().map(move |value| match value.as_str() {
                Some(text) if text.starts_with('-') => format!("{flag}={}", in_shell(text)),
                Some(text) => format!("{flag} {}", in_shell(text)),
                None => flag.clone(),
            })
        });
        Answer { flags: Vec::from_iter(flags).join(" "), mapping, follows: String::new() }
    }
}

impl Question {
    /// Its text and a line for each answer. `files` are the names of the list and the stock table.
    pub fn lines(&self, files: [&str; 2]) -> Vec<String> {
        let width = self.answers.iter().map(|own| own.flags.chars().count()).max().unwrap_or(0);
        let answer =
            |own: &Answer| format!("  {:width$}   {}", own.flags, own.follows).trim_end().into();
        let text = located(files, self.is_about_stock, self.line, &self.text);
        [text].into_iter().chain(self.answers.iter().map(answer)).collect()
    }

    /// Whether a later question must wait for its answer: this one decides which table is read, or the
    /// later is about a column that may or may not be the size or the quantity.
    pub(super) fn holds_up(&self, later: &Question) -> bool {
        let theirs =
            Vec::from_iter(later.answers.iter().flat_map(|answer| answer.mapping.values()));
        let mut fields = self.answers.iter().flat_map(|answer| &answer.mapping);
        fields.any(|(key, value)| match key.trim_start_matches("stock_") {
            "size_column" => theirs.iter().any(|own| *own == value || **own == value[0]),
            "quantity_column" => later.answers.iter().any(|own| {
                ["size_per", "blank_quantity"].iter().any(|key| own.mapping.contains_key(*key))
            }),
            key => ["sheet", "instance", "input_format", "header_row"].contains(&key),
        })
    }
}

impl Unreadable {
    /// For a cause that is at no one line.
    pub fn new(cause: impl ToString) -> Unreadable {
        Unreadable { cause: cause.to_string(), ..Unreadable::default() }
    }

    /// For a cause at this line.
    pub fn at(line: u64, cause: impl ToString) -> Unreadable {
        Unreadable::new(cause).or_at(line)
    }

    /// A question. Each answer is an object with keys of the mapping.
    pub(super) fn ask(text: impl ToString, answers: impl IntoIterator<Item = Value>) -> Unreadable {
        let answers =
            answers.into_iter().filter_map(|own| own.as_object().cloned().map(Answer::new));
        let (text, answers) = (text.to_string(), Vec::from_iter(answers.take(MOST_ANSWERS)));
        let question = Question { text: text.clone(), line: None, is_about_stock: false, answers };
        let questions = Vec::from_iter(Some(question).filter(|own| !own.answers.is_empty()));
        Unreadable { questions, ..Unreadable::new(text) }
    }

    /// A question whose answers are values for one key.
    pub(super) fn choose(
        text: impl ToString,
        key: &str,
        values: impl IntoIterator<Item: Serialize>,
    ) -> Unreadable {
        Unreadable::ask(text, values.into_iter().map(|value| serde_json::json!({ key: value })))
    }

    pub(super) fn or_at(mut self, line: u64) -> Unreadable {
        self.line.get_or_insert(line);
        self.questions.iter_mut().for_each(|question| question.line = self.line);
        self
    }

    /// The same for the stock table, whose keys have a prefix.
    pub(super) fn of_stock(mut self) -> Unreadable {
        let keys = Mapping::default().fields();
        let prefixed = |key: String| {
            Some(format!("stock_{key}")).filter(|own| keys.contains_key(own)).unwrap_or(key)
        };
        for question in &mut self.questions {
            question.is_about_stock = true;
            for answer in &mut question.answers {
                let fields = std::mem::take(&mut answer.mapping).into_iter();
                *answer = Answer::new(fields.map(|(key, value)| (prefixed(key), value)).collect());
            }
        }
        Unreadable { is_about_stock: true, ..self }
    }

    /// The whole message. `files` are the names of the list and the stock table.
    pub fn lines(&self, files: [&str; 2]) -> Vec<String> {
        match &self.questions[..] {
            [] => vec![located(files, self.is_about_stock, self.line, &self.cause)],
            questions => questions.iter().flat_map(|question| question.lines(files)).collect(),
        }
    }
}

fn located(files: [&str; 2], is_about_stock: bool, line: Option<u64>, text: &str) -> String {
    let line = line.map_or(String::new(), |line| format!(", line {line}"));
    format!("{}{line}: {text}", files[usize::from(is_about_stock)])
}
