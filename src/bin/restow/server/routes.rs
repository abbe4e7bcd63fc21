//! The routes about pools.

use actix_web::http::{Method, StatusCode, header};
use actix_web::web::{self, Bytes, Json, Path, Payload, Query, ServiceConfig};
use actix_web::{
    FromRequest, Handler, HttpRequest, HttpResponse, Resource, Responder, ResponseError, rt,
};
use restow::{
    Bin, Code, Command, Item, Outcome, Refusal, Settings, SettingsBuilder, State, Statistics, Step,
    limits,
};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};

use super::openapi::{CommandSchema, StepSchema};
use super::problem::{Cause, Problem};
use super::{Shared, events, metrics, openapi, pages};

const BODY_BYTES: usize = 4 << 20;
const MOST_STEPS: u64 = 1_000;

pub fn configure(config: &mut ServiceConfig) {
    config
        .app_data(
            web::PathConfig::default().error_handler(|error, _| Problem::invalid(error).into()),
        )
        .app_data(
            web::QueryConfig::default().error_handler(|error, _| Problem::invalid(error).into()),
        )
        .service(readable("/", pages::page))
        .service(readable("/live.js", pages::script))
        .service(readable("/live.css", pages::style))
        .service(readable("/healthz", health))
        .service(readable("/metrics", metrics::report))
        .service(readable("/openapi.json", openapi::document))
        .service(readable("/pools", list))
        .service(resource("/pools/{name}", "GET, HEAD, PUT").get(state).head(state).put(create))
        .service(resource("/pools/{name}/commands", "POST").post(commands))
        .service(readable("/pools/{name}/items/{id:.+}", item))
        .service(readable("/pools/{name}/bins/{bin}", bin))
        .service(readable("/pools/{name}/steps", steps))
        .service(resource("/pools/{name}/events", "GET").get(events::stream))
        .default_service(web::to(|| async {
            Problem::new(StatusCode::NOT_FOUND, "unknown_route", "see /openapi.json for the routes")
                .error_response()
        }));
}

/// For GET, and for HEAD, to which actix sends the same answer without its body.
fn readable<F, Args>(path: &str, handler: F) -> Resource
where
    F: Handler<Args, Output: Responder + 'static>,
    Args: FromRequest + 'static,
{
    resource(path, "GET, HEAD").get(handler.clone()).head(handler)
}

fn resource(path: &str, methods: &'static str) -> Resource {
    web::resource(path).default_service(web::to(move |method: Method| async move {
        let problem = Problem::new(
            StatusCode::METHOD_NOT_ALLOWED,
            "method_not_allowed",
            format!("use {methods}, not {method}"),
        );
        let mut response = problem.error_response();
        response.headers_mut().insert(header::ALLOW, header::HeaderValue::from_static(methods));
        response
    }))
}

async fn read_body(payload: Payload) -> Result<Bytes, Problem> {
    let too_long = |_| {
        Problem::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            Code::LimitExceeded,
            format!("a body has at most {BODY_BYTES} bytes"),
        )
    };
    payload.to_bytes_limited(BODY_BYTES).await.map_err(too_long)?.map_err(Problem::invalid)
}

/// Whether the server is up. It needs no token, and says nothing about any pool.
#[utoipa::path(get, path = "/healthz", security(()), responses((status = 200, description = "It is")))]
pub async fn health() -> HttpResponse {
    HttpResponse::Ok().json(serde_json::json!({ "status": "ok" }))
}

#[derive(Serialize, ToSchema)]
pub struct Pools {
    pools: Vec<Listed>,
}

/// A pool's figures, or why it does not open.
#[derive(Serialize, ToSchema)]
struct Listed {
    name: String,
    #[serde(flatten)]
    statistics: Option<Statistics>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Cause>,
}

/// Every pool, by name.
#[utoipa::path(get, path = "/pools", responses((status = 200, description = "The pools", body = Pools)))]
pub async fn list(server: Shared) -> Json<Pools> {
    let listed = |(name, figures): (String, Result<Statistics, Problem>)| match figures {
        Ok(statistics) => Listed { name, statistics: Some(statistics), error: None },
        Err(problem) => Listed { name, statistics: None, error: Some(problem.error) },
    };
    Json(Pools { pools: server.registry.survey().await.into_iter().map(listed).collect() })
}

/// Creates a pool. Sending the same settings again changes nothing.
#[utoipa::path(put, path = "/pools/{name}", params(("name" = String, Path)), request_body = SettingsBuilder, responses(
    (status = 201, description = "The new pool", body = State),
    (status = 200, description = "It exists with these settings", body = State),
    (status = 409, description = "It exists with other settings", body = Problem),
))]
pub async fn create(
    server: Shared,
    name: Path<String>,
    payload: Payload,
) -> Result<HttpResponse, Problem> {
    let body = read_body(payload).await?;
    let invalid = |cause: String| Problem::new(StatusCode::BAD_REQUEST, "invalid_settings", cause);
    // serde would also take an array for the fields in their order.
    let object: serde_json::Map<_, _> =
        serde_json::from_slice(&body).map_err(|error| invalid(error.to_string()))?;
    let settings: Settings =
        serde_json::from_value(object.into()).map_err(|error| invalid(error.to_string()))?;

    let (lease, created) = server.registry.create(&name, settings.clone()).await?;
    if *lease.pool.settings() != settings {
        let [has, given] =
            [lease.pool.settings(), &settings].map(|settings| serde_json::json!(settings));
        return Err(Problem::new(
            StatusCode::CONFLICT,
            "settings_differ",
            format!("the pool has {has}, but {given} was given"),
        ));
    }
    let state = lease.answer(lease.pool.state()).await?;
    Ok(HttpResponse::build(if created { StatusCode::CREATED } else { StatusCode::OK }).json(state))
}

/// A pool's whole packing.
#[utoipa::path(get, path = "/pools/{name}", params(("name" = String, Path)), responses((status = 200, description = "Its state", body = State)))]
pub async fn state(server: Shared, name: Path<String>) -> Result<Json<State>, Problem> {
    let lease = server.registry.lease(&name).await?;
    lease.answer(lease.pool.state()).await.map(Json)
}

/// One item, with its bin.
#[utoipa::path(get, path = "/pools/{name}/items/{id}", params(("name" = String, Path), ("id" = String, Path)), responses((status = 200, description = "The item", body = Item)))]
pub async fn item(server: Shared, path: Path<(String, String)>) -> Result<Json<Item>, Problem> {
    let (lease, id) = (server.registry.lease(&path.0).await?, &path.1);
    let item = lease.answer(lease.pool.item(id)).await?;
    Ok(Json(
        item.ok_or_else(|| {
            Refusal::new(Code::UnknownId, format!("item {id:?} is not in the pool"))
        })?,
    ))
}

/// One bin, with its items.
#[utoipa::path(get, path = "/pools/{name}/bins/{bin}", params(("name" = String, Path), ("bin" = u64, Path)), responses((status = 200, description = "The bin", body = Bin)))]
pub async fn bin(server: Shared, path: Path<(String, u64)>) -> Result<Json<Bin>, Problem> {
    let (lease, number) = (server.registry.lease(&path.0).await?, path.1);
    let bin = lease.answer(lease.pool.bin(number)).await?;
    Ok(Json(
        bin.ok_or_else(|| Refusal::new(Code::UnknownBin, format!("bin {number} is not in use")))?,
    ))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// The first step. The default is 1.
    from: Option<u64>,
    /// The most steps, from 1 to 1,000. The default is 100.
    limit: Option<u64>,
}

#[derive(Serialize, ToSchema)]
pub struct Page {
    #[schema(value_type = Vec<StepSchema>)]
    steps: Vec<Step>,
    /// The `from` of the next page, or null if this one reaches the last step.
    next: Option<u64>,
}

/// A page of a pool's history.
#[utoipa::path(get, path = "/pools/{name}/steps", params(("name" = String, Path), Paging), responses((status = 200, description = "The steps", body = Page)))]
pub async fn steps(
    server: Shared,
    name: Path<String>,
    paging: Query<Paging>,
) -> Result<Json<Page>, Problem> {
    let (from, limit) = (paging.from.unwrap_or(1).max(1), paging.limit.unwrap_or(100));
    if !(1..=MOST_STEPS).contains(&limit) {
        return Err(Problem::invalid(format!("limit must be from 1 to {MOST_STEPS}")));
    }
    let lease = server.registry.lease(&name).await?;
    let last = lease.answer(lease.pool.statistics()).await?.seq;
    let end = from.saturating_add(limit).min(last + 1);
    let (mut subscription, mut steps) = (lease.pool.subscribe(from), Vec::new());
    for _ in from..end {
        steps.push(subscription.recv().await.unwrap_or(Err(restow::Error::ShutDown))?);
    }
    Ok(Json(Page { steps, next: (end <= last).then_some(end) }))
}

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
    Done(Outcome),
    Refused(Problem),
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Answers {
    One(Outcome),
    Many(Vec<Answer>),
}

/// Carries out one command, or each of an array. The answer comes once the steps are durable.
#[utoipa::path(post, path = "/pools/{name}/commands", request_body = Commands, params(
    ("name" = String, Path),
    ("Idempotency-Key" = Option<String>, Header, description = "The command's retry key. In an array, command n (from 0) gets the key followed by #n."),
), responses(
    (status = 200, description = "The outcome; for an array, an outcome or an error for each command", body = Answers),
    (status = 429, description = "The pool's queue is full; see Retry-After", body = Problem),
))]
pub async fn commands(
    server: Shared,
    name: Path<String>,
    request: HttpRequest,
    payload: Payload,
) -> Result<Json<Answers>, Problem> {
    let body = read_body(payload).await?;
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
    let key = key.as_deref();

    if !text.trim_start().starts_with('[') {
        let command = keyed(Command::from_json(text)?, key)?;
        let answer = submit(&server, &name, vec![command]).await?.pop();
        return Ok(Json(Answers::One(
            answer.ok_or_else(|| Problem::unavailable("no answer came"))??,
        )));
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
            key.map(|key| format!("{key}#{index}")).as_deref(),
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
                answer.map_or_else(|refusal| Answer::Refused(refusal.into()), Answer::Done)
            })
            .collect(),
    )))
}

/// The header's draft standard writes the key in quotes, with a backslash before `"` and `\`.
fn unquoted(key: &str) -> String {
    let is_quoted = key.starts_with('"');
    is_quoted.then(|| serde_json::from_str(key).ok()).flatten().unwrap_or_else(|| key.into())
}

fn keyed(command: Command, key: Option<&str>) -> Result<Command, Refusal> {
    match (command.key(), key) {
        (Some(own), Some(key)) if own != key => Err(Refusal::new(
            Code::InvalidCommand,
            "the command's key and Idempotency-Key differ; give one of them",
        )),
        (None, Some(key)) => Ok(command.with_key(key)),
        _ => Ok(command),
    }
}

async fn submit(
    server: &Shared,
    name: &str,
    commands: Vec<Command>,
) -> Result<Vec<Result<Outcome, Refusal>>, Problem> {
    let lease = server.registry.lease(name).await?;
    let call = lease.pool.try_submit_batch(commands)?;
    // A task of its own, so that event streams hear of the steps even if this client has gone.
    let answered = rt::spawn(async move {
        let answers = lease.answer(call).await?;
        let last = answers.iter().flatten().map(|outcome| outcome.seq).max().unwrap_or(0);
        lease.entry.seq.send_modify(|seq| *seq = last.max(*seq));
        Ok(answers)
    });
    answered.await.map_err(Problem::unavailable)?
}
