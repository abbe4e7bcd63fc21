//! The route that takes commands.

use actix_web::http::StatusCode;
use actix_web::web::{Path, Payload};
use actix_web::{HttpRequest, HttpResponse, rt};
use restow::{Code, Command, Error, Meta, Op, Outcome, Preconditions, Refusal, Time, limits};
use serde::Serialize;
use serde_json::value::RawValue;
use time::format_description::well_known::Rfc3339;
use utoipa::ToSchema;

use super::Shared;
use super::conditions::{self, IfMatch};
use super::problem::Problem;
use super::stalls::read_body;

/// One command, or an array of them.
#[derive(ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "it only describes the body, which is read from its raw text")]
enum Commands {
    One(Box<Command>),
    Many(Vec<Command>),
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Answer {
    Done(Box<Outcome>),
    Refused(Problem),
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Answers {
    One(Box<Outcome>),
    Many(Vec<Answer>),
}

/// Carries out one command, or each of an array. The answer comes once the steps are durable.
#[utoipa::path(post, path = "/pools/{name}/commands", request_body = Commands, params(
    ("name" = String, Path),
    ("Idempotency-Key" = Option<String>, Header, nullable = false, description = "The command's retry key. In an array, command n (from 0) gets the key followed by #n, and a refusal is remembered too. Anything else under the same key is refused whole."),
    ("If-Match" = Option<String>, Header, nullable = false, description = "The number that the last step must have, in quotes"),
), responses(
    (status = 200, description = "The outcome; for an array, an outcome or an error for each command", body = Answers,
        headers(("ETag" = String, description = "The number of the last step in the answer, in quotes"))),
    (status = 400, description = "The command cannot be read, or there is a query", body = Problem),
    (status = 412, description = "If-Match does not hold", body = Problem),
    (status = 429, description = "The pool's queue is full", body = Problem, headers(("Retry-After" = u64, description = "In seconds"))),
))]
pub async fn commands(
    server: Shared,
    name: Path<String>,
    request: HttpRequest,
    payload: Payload,
) -> Result<HttpResponse, Problem> {
    let body = read_body(&server, payload, limits::SYNC_BYTES).await?;
    let broken =
        |cause: String| Refusal::new(Code::InvalidCommand, format!("broken JSON: {cause}"));
    let text = std::str::from_utf8(&body).map_err(|error| broken(error.to_string()))?;
    let key = request
        .headers()
        .get("idempotency-key")
        .map(|key| std::str::from_utf8(key.as_bytes()))
        .transpose()
        .map_err(Problem::invalid)?
        .map(unquoted);
    let mut preconditions = Preconditions::default();
    if let IfMatch(Some(any)) = IfMatch::of(request.headers()) {
        preconditions = preconditions.if_seq(any);
    }

    if !text.trim_start().starts_with('[') {
        let command = keyed(Command::from_json(text)?, key, Command::with_key)?;
        let (mut answers, last) = submit(&server, &name, preconditions, vec![command]).await?;
        let outcome = answers.pop().ok_or_else(|| Problem::unavailable("no answer came"))??;
        return Ok(respond(Answers::One(outcome.into()), last));
    }
    let elements: Vec<&RawValue> =
        serde_json::from_str(text).map_err(|error| broken(error.to_string()))?;
    if elements.len() > limits::BATCH_COMMANDS {
        return Err(Problem::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            Code::LimitExceeded,
            format!("an array has at most {} commands", limits::BATCH_COMMANDS),
        ));
    }
    let parse = |(index, element): (usize, &RawValue)| {
        keyed(
            Command::from_json(element.get())?,
            key.as_ref().map(|key| format!("{key}#{index}")),
            Command::with_final_key,
        )
    };
    let parsed: Vec<Result<Command, Refusal>> =
        elements.into_iter().enumerate().map(parse).collect();
    let preconditions = key.into_iter().fold(preconditions, Preconditions::key);
    let readable = parsed.iter().flatten().cloned().collect();
    let (answers, last) = submit(&server, &name, preconditions, readable).await?;
    let mut answers = answers.into_iter();
    let merged = parsed
        .into_iter()
        .filter_map(|parsed| parsed.map_or_else(|refusal| Some(Err(refusal)), |_| answers.next()));
    let each = merged.map(|answer| match answer {
        Ok(outcome) => Answer::Done(outcome.into()),
        Err(refusal) => Answer::Refused(refusal.into()),
    });
    Ok(respond(Answers::Many(each.collect()), last))
}

fn respond(answers: Answers, last: Option<u64>) -> HttpResponse {
    let mut response = HttpResponse::Ok();
    last.map(|seq| response.insert_header(conditions::tag(seq)));
    response.json(answers)
}

/// The header's draft standard writes the key in quotes, with a backslash before `"` and `\`.
fn unquoted(key: &str) -> String {
    let is_quoted = key.starts_with('"');
    is_quoted.then(|| serde_json::from_str(key).ok()).flatten().unwrap_or_else(|| key.into())
}

fn keyed(
    command: Command,
    key: Option<String>,
    give: fn(Command, String) -> Command,
) -> Result<Command, Refusal> {
    match (command.key(), key) {
        (Some(own), Some(key)) if own != key => Err(Refusal::new(
            Code::InvalidCommand,
            "the command's key and Idempotency-Key differ; give one of them",
        )),
        (_, Some(key)) => Ok(give(command, key)),
        (_, None) => Ok(command),
    }
}

/// In UTC, to the second.
fn now() -> Option<Time> {
    time::UtcDateTime::now().replace_nanosecond(0).ok()?.format(&Rfc3339).ok()?.parse().ok()
}

/// Also returns the last step among the answers.
async fn submit(
    server: &Shared,
    name: &str,
    preconditions: Preconditions,
    commands: Vec<Command>,
) -> Result<(Vec<Result<Outcome, Refusal>>, Option<u64>), Problem> {
    let open = server.registry.open(name).await?;
    let now = now();
    let dated = commands.into_iter().map(|command| {
        match (command.meta().cloned().unwrap_or_default(), &now) {
            (meta @ Meta { at: None, .. }, Some(now)) => command.with_meta(meta.at(now.clone())),
            _ => command,
        }
    });
    let call = open.pool.try_submit_batch_if(preconditions, dated)?;
    // A task of its own, so that event streams hear of the steps even if this client has gone.
    let answered = rt::spawn(async move {
        let answers = call.await.map_err(|error| match error {
            Error::Refused(own) if own.code == Code::Stale => conditions::failed(own.message),
            error => error.into(),
        })?;
        let steps = answers.iter().flatten().filter(|outcome| outcome.op != Op::Quote);
        let last = steps.map(|outcome| outcome.seq).max();
        open.entry
            .progress
            .send_modify(|progress| progress.seq = progress.seq.max(last.unwrap_or(0)));
        drop(open);
        Ok((answers, last))
    });
    answered.await.map_err(Problem::unavailable)?
}
