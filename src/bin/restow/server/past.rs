//! The routes about what happened, and what would have.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::http::header::ContentDisposition;
use actix_web::web::{self, Json, Path, Payload, Query};
use restow::import::changed_settings;
use restow::past::{Difference, History, Period, Shipments, Topic};
use restow::rerun::{self, WhatIf};
use restow::snapshot::Fixture;
use restow::{Journal, Settings, SettingsBuilder};
use serde::Deserialize;
use serde_json::{Map, Value};
use utoipa::IntoParams;

use super::Shared;
use super::problem::Problem;
use super::stalls::{BODY_BYTES, read_body};

pub const XLSX: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

/// A route that reads a whole journal keeps a core busy, so they take turns.
static TURN: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct About {
    /// An item's id.
    item: Option<String>,
    /// Or a group's value.
    group: Option<String>,
    /// Or a bin's number.
    bin: Option<u64>,
}

/// All that happened to an item, a group or a bin.
#[utoipa::path(get, path = "/pools/{name}/history", params(("name" = String, Path), About),
    responses((status = 200, description = "Its events", body = History)))]
pub async fn history(
    server: Shared,
    name: Path<String>,
    about: Query<About>,
) -> Result<Json<History>, Problem> {
    let topic = match about.into_inner() {
        About { item: Some(id), group: None, bin: None } => id.into(),
        About { item: None, group: Some(value), bin: None } => Topic::Group(value),
        About { item: None, group: None, bin: Some(bin) } => Topic::Bin(bin),
        _ => return Err(Problem::invalid("give one of item, group and bin")),
    };
    Ok(Json(server.registry.open(&name).await?.pool.history(topic).await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct When {
    /// The first time: a number, a timestamp, or a day such as 2026-03-14.
    from: Option<String>,
    /// The last time, or the last day.
    to: Option<String>,
    /// `csv` or `xlsx`, for a file in the place of the JSON.
    format: Option<String>,
}

/// The bins that left in a period, and the bill.
#[utoipa::path(get, path = "/pools/{name}/shipments", params(("name" = String, Path), When), responses(
    (status = 200, description = "The shipments", body = Shipments),
    (status = 410, description = "Some of the period has been pruned", body = Problem),
))]
pub async fn shipments(
    server: Shared,
    name: Path<String>,
    when: Query<When>,
) -> Result<HttpResponse, Problem> {
    let period =
        Period::parse(when.from.as_deref(), when.to.as_deref()).map_err(Problem::invalid)?;
    let (kind, write): (_, fn(&Shipments) -> _) = match when.format.as_deref().unwrap_or("json") {
        "json" => ("application/json", |own| Ok(serde_json::to_vec(own)?)),
        "csv" => ("text/csv; charset=utf-8", Shipments::csv),
        "xlsx" => (XLSX, Shipments::workbook),
        _ => return Err(Problem::invalid("format must be json, csv or xlsx")),
    };
    let shipments = server.registry.open(&name).await?.pool.shipments(period).await?;
    let bytes = web::block(move || write(&shipments)).await.map_err(Problem::unavailable)?;
    let mut response = HttpResponse::Ok();
    if let Some(ending) = when.format.as_ref().filter(|own| *own != "json") {
        response
            .insert_header(ContentDisposition::attachment(format!("{name}-shipments.{ending}")));
    }
    Ok(response.content_type(kind).body(bytes.map_err(Problem::invalid)?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct End {
    /// The last step. The default is the pool's last.
    to: Option<u64>,
}

/// The pool's settings and commands, as JSON lines for a test or for `restow pack`.
#[utoipa::path(get, path = "/pools/{name}/export", params(("name" = String, Path), End),
    responses((status = 200, description = "The fixture", content_type = "text/plain", body = String)))]
pub async fn export(
    server: Shared,
    name: Path<String>,
    end: Query<End>,
) -> Result<HttpResponse, Problem> {
    let text = read(&server, &name, move |journal| {
        let mut text = Fixture::recorded_with(journal.settings()).to_string();
        for command in rerun::export(journal, end.to)? {
            text += &serde_json::to_string(&command?).map_err(Problem::unavailable)?;
            text.push('\n');
        }
        Ok(text)
    });
    Ok(HttpResponse::Ok().content_type("text/plain; charset=utf-8").body(text.await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Ends {
    /// The earlier step. The default is the one before the first that the pool has.
    from: Option<u64>,
    /// The later step. The default is the pool's last.
    to: Option<u64>,
}

/// How the pool differs between two of its steps.
#[utoipa::path(get, path = "/pools/{name}/diff", params(("name" = String, Path), Ends),
    responses((status = 200, description = "The difference", body = Difference)))]
pub async fn diff(
    server: Shared,
    name: Path<String>,
    ends: Query<Ends>,
) -> Result<Json<Difference>, Problem> {
    let compare = move |own: &Journal| {
        let from = ends.from.unwrap_or(own.first_seq() - 1);
        Ok(Difference::between(&own.trace(Some(from))?, &own.trace(ends.to)?))
    };
    Ok(Json(read(&server, &name, compare).await?))
}

/// Runs the pool's commands again, with the settings that are given in the place of its own. It changes nothing.
#[utoipa::path(post, path = "/pools/{name}/what-if", params(("name" = String, Path)), request_body = Settings,
    responses((status = 200, description = "Both runs", body = WhatIf)))]
pub async fn what_if(
    server: Shared,
    name: Path<String>,
    payload: Payload,
) -> Result<Json<WhatIf>, Problem> {
    let invalid = |cause: String| Problem::new(StatusCode::BAD_REQUEST, "invalid_settings", cause);
    let body = read_body(&server, payload, BODY_BYTES).await?;
    let changes = serde_json::from_slice::<SettingsBuilder>(&body)
        .and_then(|_| serde_json::from_slice(&body));
    let changes: Map<String, Value> = changes.map_err(|error| invalid(error.to_string()))?;
    let compare = move |journal: &Journal| {
        let settings = changed_settings(journal.settings(), changes.clone()).map_err(invalid)?;
        Ok(rerun::what_if_fixing(
            journal,
            settings,
            &Vec::from_iter(changes.keys().map(String::as_str)),
        )?)
    };
    Ok(Json(read(&server, &name, compare).await?))
}

async fn read<T: Send + 'static>(
    server: &Shared,
    name: &str,
    work: impl FnOnce(&Journal) -> Result<T, Problem> + Send + 'static,
) -> Result<T, Problem> {
    let turn = TURN.lock().await;
    let journal = server.registry.open(name).await?.pool.journal().await?;
    web::block(move || (turn, work(&journal)).1).await.map_err(Problem::unavailable)?
}
