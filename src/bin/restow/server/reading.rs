//! The route that reads a file for a pool.

use actix_web::http::StatusCode;
use actix_web::web::{self, Json, Path, Payload, Query};
use restow::import::{Importer, Input, Question, Unreadable};
use restow::{Code, Command, Pool};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::{IntoParams, ToSchema};

use super::Shared;
use super::problem::Problem;
use super::stalls::{BODY_BYTES, read_body};

const MOST_COMMANDS: usize = 100_000;

/// A small workbook can unpack to hundreds of megabytes, so files are read one at a time.
static TURN: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct How {
    /// A mapping as JSON, or an array of mappings to merge, such as those of answers.
    mapping: Option<String>,
    /// Whether the file is all that is open. Its items then come as one `sync`.
    #[param(required = false)]
    #[serde(default)]
    sync: bool,
}

/// The bytes of a table, a workbook or JSON.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code, reason = "it only describes the body")]
struct Upload(Vec<u8>);

/// A file's items, or the questions that must be answered first.
#[derive(Default, Serialize, ToSchema)]
pub struct Reading {
    /// If there are any, the rest is empty.
    questions: Vec<Question>,
    /// One for each item or one sync, in the pool's units. A `rules` command follows if a cut list needs one.
    commands: Vec<Command>,
    /// The complete mapping by which it was read.
    #[schema(value_type = Object)]
    mapping: Map<String, Value>,
    /// How it was understood, for people.
    notes: Vec<String>,
}

/// Reads a file as `restow pack` would for this pool. It changes nothing.
#[utoipa::path(post, path = "/pools/{name}/read", params(("name" = String, Path), How),
    request_body(content = Upload, content_type = "application/octet-stream"),
    responses(
        (status = 200, description = "The items, or the questions", body = Reading),
        (status = 400, description = "The file or the mapping is wrong", body = Problem),
))]
pub async fn read(
    server: Shared,
    name: Path<String>,
    how: Query<How>,
    payload: Payload,
) -> Result<Json<Reading>, Problem> {
    let (file, open) =
        (read_body(&server, payload, BODY_BYTES).await?, server.registry.open(&name).await?);
    let text = how.mapping.as_deref().unwrap_or("[]");
    let mappings =
        serde_json::from_str(text).or_else(|_| serde_json::from_str(text).map(|one| vec![one]));
    let mappings: Vec<_> = mappings
        .map_err(|error| Problem::invalid(format!("the mapping is no JSON object: {error}")))?;
    let turn = TURN.lock().await;
    let reading = web::block(move || (turn, reading(file, &mappings, how.sync, &open.pool)).1);
    Ok(Json(reading.await.map_err(Problem::unavailable)??))
}

fn reading(
    file: Vec<u8>,
    mappings: &[Map<String, Value>],
    is_sync: bool,
    pool: &Pool,
) -> Result<Reading, Problem> {
    let wrong = |own: Unreadable| {
        Problem::new(StatusCode::BAD_REQUEST, "unreadable", own.lines(["the file"; 2]).concat())
    };
    let mut importer = Importer::default();
    (importer.pool, importer.bins.recorded) = (Some(pool), Some(pool.settings().clone()));
    (importer.is_sync, importer.bins.takes_rules) = (is_sync, true);
    mappings.iter().try_for_each(|own| importer.mapping.merge(own)).map_err(wrong)?;
    let mut input = match importer.read(std::io::Cursor::new(file)) {
        Err(Unreadable { questions, .. }) if !questions.is_empty() => {
            return Ok(Reading { questions, ..Reading::default() });
        }
        read => read.map_err(wrong)?,
    };
    let sync = is_sync.then(|| input.take_list(Some(pool))).transpose().map_err(wrong)?;
    let Input { rows, reading } = input;
    let commands = rows.take(MOST_COMMANDS + 1).map(|row| {
        row.and_then(|own| own.command.map_err(|refusal| Unreadable::at(own.line, refusal)))
    });
    let mut commands: Vec<Command> = commands.collect::<Result<_, _>>().map_err(wrong)?;
    if commands.len() > MOST_COMMANDS {
        let message = format!("a file may stand for at most {MOST_COMMANDS} items here");
        return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, Code::LimitExceeded, message));
    }
    commands.extend(sync.map(Command::from).into_iter().chain(reading.rules.map(Command::rules)));
    Ok(Reading {
        questions: Vec::new(),
        commands,
        mapping: reading.mapping.to_json(),
        notes: reading.notes,
    })
}
