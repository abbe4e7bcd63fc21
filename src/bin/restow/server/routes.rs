//! The routes about pools.

use actix_web::http::{Method, StatusCode, header};
use actix_web::web::{self, Json, Path, Payload, Query, ServiceConfig};
use actix_web::{
    FromRequest, Handler, HttpRequest, HttpResponse, Resource, Responder, ResponseError,
};
use restow::{Bin, Code, Error, Group, Item, Refusal, Settings, State, Statistics, Step};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::conditions::{self, IfMatch};
use super::problem::{Cause, Problem};
use super::stalls::{BODY_BYTES, read_body};
use super::{Shared, backup, commands, events, metrics, openapi, pages, past, plan};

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
        .service(readable("/page/{file}", pages::file))
        .service(readable("/healthz", health))
        .service(readable("/readyz", readiness))
        .service(readable("/metrics", metrics::report))
        .service(readable("/openapi.json", openapi::document))
        .service(readable("/pools", list))
        .service(
            resource("/pools/{name}", "GET, HEAD, PUT, DELETE")
                .get(state)
                .head(state)
                .put(create)
                .delete(delete),
        )
        .service(resource("/pools/{name}/backup", "GET").get(backup::backup))
        .service(resource("/pools/{name}/commands", "POST").post(commands::commands))
        .service(resource("/pools/{name}/read", "POST").post(super::reading::read))
        .service(readable("/pools/{name}/items/{id:.+}", item))
        .service(readable("/pools/{name}/groups/{group:.+}", group))
        .service(readable("/pools/{name}/bins/{bin}", bin))
        .service(readable("/pools/{name}/plan", plan::plan))
        .service(readable("/pools/{name}/steps", steps))
        .service(readable("/pools/{name}/history", past::history))
        .service(readable("/pools/{name}/shipments", past::shipments))
        .service(readable("/pools/{name}/export", past::export))
        .service(readable("/pools/{name}/diff", past::diff))
        .service(resource("/pools/{name}/what-if", "POST").post(past::what_if))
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

/// The answer to a probe that succeeds.
#[derive(Serialize, ToSchema)]
pub struct Health {
    /// `ok` for liveness, and `ready` for readiness.
    status: &'static str,
}

/// Whether the server is up. It needs no token, and says nothing about any pool.
#[utoipa::path(get, path = "/healthz", security(()), responses((status = 200, description = "It is", body = Health)))]
pub async fn health() -> HttpResponse {
    HttpResponse::Ok().json(Health { status: "ok" })
}

/// Whether a load balancer should send requests here. It needs no token.
#[utoipa::path(get, path = "/readyz", security(()), responses(
    (status = 200, description = "It should", body = Health),
    (status = 503, description = "The server is stopping, cannot write to its database, or is out of the others' reach", body = Problem),
))]
pub async fn readiness(server: Shared) -> HttpResponse {
    match server.readiness() {
        Ok(()) => HttpResponse::Ok().json(Health { status: "ready" }),
        Err(why) => Problem::unavailable(why).error_response(),
    }
}

// openapi-python-client writes broken code for a class that is named like one of its fields.
#[derive(Serialize, ToSchema)]
#[schema(title = "PoolList")]
pub struct Pools {
    pools: Vec<Listed>,
}

/// A pool's figures, or why it does not open.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum Listed {
    Up(Box<PoolUp>),
    Down(PoolDown),
}

/// A pool's name and figures.
#[derive(Serialize, ToSchema)]
pub struct PoolUp {
    name: String,
    #[serde(flatten)]
    statistics: Statistics,
}

/// A pool that does not open, or not yet.
#[derive(Serialize, ToSchema)]
pub struct PoolDown {
    name: String,
    error: Cause,
}

impl From<(String, Result<Statistics, Problem>)> for Listed {
    fn from((name, figures): (String, Result<Statistics, Problem>)) -> Listed {
        match figures {
            Ok(statistics) => Listed::Up(PoolUp { name, statistics }.into()),
            Err(problem) => Listed::Down(PoolDown { name, error: problem.error }),
        }
    }
}

/// Every pool, by name.
#[utoipa::path(get, path = "/pools", responses((status = 200, description = "The pools", body = Pools)))]
pub async fn list(server: Shared) -> Result<Json<Pools>, Problem> {
    Ok(Json(Pools {
        pools: server.registry.survey().await?.into_iter().map(Listed::from).collect(),
    }))
}

/// Creates a pool. Sending the same settings again changes nothing.
#[utoipa::path(put, path = "/pools/{name}", params(("name" = String, Path)), request_body = Settings, responses(
    (status = 201, description = "The new pool", body = State),
    (status = 200, description = "It exists with these settings", body = State),
    (status = 409, description = "It exists with other settings", body = Problem),
    (status = 412, description = "If-Match does not hold, or it exists despite If-None-Match: *", body = Problem),
))]
pub async fn create(
    server: Shared,
    name: Path<String>,
    request: HttpRequest,
    payload: Payload,
) -> Result<HttpResponse, Problem> {
    let body = read_body(&server, payload, BODY_BYTES).await?;
    let invalid = |cause: String| Problem::new(StatusCode::BAD_REQUEST, "invalid_settings", cause);
    // serde would also take an array for the fields in their order.
    if !body.trim_ascii_start().starts_with(b"{") {
        return Err(invalid("the settings must be a JSON object".into()));
    }
    let settings: Settings =
        serde_json::from_slice(&body).map_err(|error| invalid(error.to_string()))?;

    let headers = request.headers();
    let (open, created) = if headers.contains_key(header::IF_MATCH) {
        let missing =
            |own: Problem| if own.is_unknown_pool() { conditions::failed(own) } else { own };
        (server.registry.open(&name).await.map_err(missing)?, false)
    } else {
        server.registry.create(&name, settings.clone()).await?
    };
    if !created && headers.contains_key(header::IF_NONE_MATCH) {
        return Err(conditions::failed("the pool exists"));
    }
    let state = open.pool.state().await?;
    IfMatch::of(headers).check(state.statistics.seq)?;
    if *open.pool.settings() != settings && state.settings != settings {
        let [has, given] = [&state.settings, &settings].map(|settings| serde_json::json!(settings));
        return Err(Problem::new(
            StatusCode::CONFLICT,
            "settings_differ",
            format!("the pool has {has}, but {given} was given"),
        ));
    }
    Ok(tagged(if created { StatusCode::CREATED } else { StatusCode::OK }, &state))
}

fn tagged(status: StatusCode, state: &State) -> HttpResponse {
    HttpResponse::build(status)
        .insert_header(conditions::tag(state.statistics.seq))
        // A later pool of this name has the same tags.
        .insert_header((header::CACHE_CONTROL, "no-store"))
        .json(state)
}

/// Deletes a pool and its journal, for good.
#[utoipa::path(delete, path = "/pools/{name}", params(
    ("name" = String, Path),
    ("If-Match" = Option<String>, Header, nullable = false, description = "The number that the last step must have, in quotes"),
), responses(
    (status = 204, description = "It is gone"),
    (status = 412, description = "If-Match does not hold", body = Problem),
))]
pub async fn delete(
    server: Shared,
    name: Path<String>,
    request: HttpRequest,
) -> Result<HttpResponse, Problem> {
    server.registry.delete(&name, &IfMatch::of(request.headers())).await?;
    Ok(HttpResponse::NoContent().finish())
}

/// A pool's whole packing.
#[utoipa::path(get, path = "/pools/{name}", params(("name" = String, Path)), responses((
    status = 200, description = "Its state", body = State,
    headers(("ETag" = String, description = "The last step's number, in quotes")),
)))]
pub async fn state(server: Shared, name: Path<String>) -> Result<HttpResponse, Problem> {
    let open = server.registry.open(&name).await?;
    Ok(tagged(StatusCode::OK, &open.pool.state().await?))
}

/// One item, with its bin.
#[utoipa::path(get, path = "/pools/{name}/items/{id}", params(("name" = String, Path), ("id" = String, Path)), responses((status = 200, description = "The item", body = Item)))]
pub async fn item(server: Shared, path: Path<(String, String)>) -> Result<Json<Item>, Problem> {
    let (open, id) = (server.registry.open(&path.0).await?, &path.1);
    let item = open.pool.item(id).await?;
    Ok(Json(
        item.ok_or_else(|| {
            Refusal::new(Code::UnknownId, format!("item {id:?} is not in the pool"))
        })?,
    ))
}

/// The items with one value under the `together` rule, with their bins.
#[utoipa::path(get, path = "/pools/{name}/groups/{group}", params(("name" = String, Path), ("group" = String, Path)),
    responses((status = 200, description = "The group", body = Group)))]
pub async fn group(server: Shared, path: Path<(String, String)>) -> Result<Json<Group>, Problem> {
    let (open, value) = (server.registry.open(&path.0).await?, &path.1);
    let unknown =
        || Refusal::new(Code::UnknownGroup, format!("group {value:?} is not in the pool"));
    Ok(Json(open.pool.group(value).await?.ok_or_else(unknown)?))
}

/// One bin, with its items.
#[utoipa::path(get, path = "/pools/{name}/bins/{bin}", params(("name" = String, Path), ("bin" = u64, Path)), responses((status = 200, description = "The bin", body = Bin)))]
pub async fn bin(server: Shared, path: Path<(String, u64)>) -> Result<Json<Bin>, Problem> {
    let (open, number) = (server.registry.open(&path.0).await?, path.1);
    let bin = open.pool.bin(number).await?;
    Ok(Json(
        bin.ok_or_else(|| Refusal::new(Code::UnknownBin, format!("bin {number} is not in use")))?,
    ))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// The first step. The default is the first that has not been pruned.
    from: Option<u64>,
    /// The most steps, from 1 to 1,000. The default is 100.
    limit: Option<u64>,
}

#[derive(Serialize, ToSchema)]
pub struct Page {
    steps: Vec<Step>,
    /// The `from` of the next page, or null if this one reaches the last step.
    #[schema(required)]
    next: Option<u64>,
}

/// A page of a pool's history.
#[utoipa::path(get, path = "/pools/{name}/steps", params(("name" = String, Path), Paging), responses((status = 200, description = "The steps", body = Page)))]
pub async fn steps(
    server: Shared,
    name: Path<String>,
    paging: Query<Paging>,
) -> Result<Json<Page>, Problem> {
    let limit = paging.limit.unwrap_or(100);
    if !(1..=MOST_STEPS).contains(&limit) {
        return Err(Problem::invalid(format!("limit must be from 1 to {MOST_STEPS}")));
    }
    let open = server.registry.open(&name).await?;
    let last = open.pool.statistics().await?.seq;
    let page = async |from: u64| {
        let end = from.saturating_add(limit).min(last + 1);
        let (mut subscription, mut steps) = (open.pool.subscribe(from), Vec::new());
        for _ in from..end {
            steps.push(subscription.recv().await.unwrap_or(Err(Error::ShutDown))?);
        }
        Ok(Json(Page { steps, next: (end <= last).then_some(end) }))
    };
    Ok(match page(paging.from.unwrap_or(1).max(1)).await {
        Err(Error::Pruned { oldest, .. }) if paging.from.is_none() => page(oldest).await?,
        found => found?,
    })
}
