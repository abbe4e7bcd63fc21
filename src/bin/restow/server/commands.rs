//! The route that takes commands.

use actix_web::http::StatusCode;
use actix_web::web::{Json, Path, Payload, Query};
use actix_web::{HttpRequest, rt};
use restow::{Code, Command, Op, Outcome, Refusal, limits};
use serde::Serialize;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::Shared;
use super::openapi::CommandSchema;
use super::problem::Problem;
use super::stalls::read_body;

/// One command, or an array of them.
#[derive(ToSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "it only describes the body, which is read from its raw text")]
enum Commands {
    One(Box<CommandSchema>),
    Many(Vec<CommandSchema>),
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
    ("Idempotency-Key" = Option<String>, Header, nullable = false, description = "The command's retry key. In an array, command n (from 0) gets the key followed by #n, and a refusal is remembered too."),
), responses(
    (status = 200, description = "The outcome; for an array, an outcome or an error for each command", body = Answers),
    (status = 400, description = "The command cannot be read, or the query asks for a dry run, which is a quote here", body = Problem),
    (status = 429, description = "The pool's queue is full", body = Problem, headers(("Retry-After" = u64, description = "In seconds"))),
))]
pub async fn commands(
    server: Shared,
    name: Path<String>,
    request: HttpRequest,
    payload: Payload,
) -> Result<Json<Answers>, Problem> {
    let body = read_body(&server, payload).await?;
    refuse_dry_runs(request.query_string())?;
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

    if !text.trim_start().starts_with('[') {
        let command = keyed(Command::from_json(text)?, key, Command::with_key)?;
        let answer = submit(&server, &name, vec![command]).await?.pop();
        return Ok(Json(Answers::One(Box::new(
            answer.ok_or_else(|| Problem::unavailable("no answer came"))??,
        ))));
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
    let mut answers =
        submit(&server, &name, parsed.iter().flatten().cloned().collect()).await?.into_iter();
    let merged = parsed
        .into_iter()
        .filter_map(|parsed| parsed.map_or_else(|refusal| Some(Err(refusal)), |_| answers.next()));
    Ok(Json(Answers::Many(
        merged
            .map(|answer| {
                answer.map_or_else(
                    |refusal| Answer::Refused(refusal.into()),
                    |done| Answer::Done(Box::new(done)),
                )
            })
            .collect(),
    )))
}

/// Other parameters are ignored. To ignore one of these would do what its sender meant to avoid.
fn refuse_dry_runs(query: &str) -> Result<(), Problem> {
    let parameters = Query::<Vec<(String, String)>>::from_query(query).map(Query::into_inner);
    let asks_for_one = |(name, value): &&(String, String)| {
        let name = name.to_lowercase().replace(['_', '-'], "");
        ["dryrun", "preview", "validateonly"].contains(&&*name)
            && !["false", "0"].contains(&&*value.to_lowercase())
    };
    parameters.unwrap_or_default().iter().find(asks_for_one).map_or(Ok(()), |(name, _)| {
        Err(Problem::invalid(format!(
            r#"there is no {name} here, and nothing was done; for an outcome without a step, send {{"op":"quote","commands":[…]}}"#
        )))
    })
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

async fn submit(
    server: &Shared,
    name: &str,
    commands: Vec<Command>,
) -> Result<Vec<Result<Outcome, Refusal>>, Problem> {
    let open = server.registry.open(name).await?;
    let call = open.pool.try_submit_batch(commands)?;
    // A task of its own, so that event streams hear of the steps even if this client has gone.
    let answered = rt::spawn(async move {
        let answers = call.await?;
        let steps = answers.iter().flatten().filter(|outcome| outcome.op != Op::Quote);
        let last = steps.map(|outcome| outcome.seq).max().unwrap_or(0);
        open.entry.progress.send_modify(|progress| progress.seq = last.max(progress.seq));
        drop(open);
        Ok(answers)
    });
    answered.await.map_err(Problem::unavailable)?
}
