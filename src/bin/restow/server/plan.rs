//! The loading list of a pool's bins, as a page to print.

use std::collections::BTreeSet;

use actix_web::HttpResponse;
use actix_web::http::header::ContentDisposition;
use actix_web::web::{self, Path, Query};
use restow::render::{LoadPlan, Origin};
use restow::{Code, Refusal};
use serde::Deserialize;
use utoipa::IntoParams;

use super::Shared;
use super::past::XLSX;
use super::problem::Problem;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Choice {
    /// Bin numbers, with commas between them. The default is all, with the items that wait.
    bins: Option<String>,
    /// The label that gives the order of the stops. Each bin is then listed last stop first.
    stop_order: Option<String>,
    /// The zone in which to show timestamps, in minutes east of UTC. The default is that in which each was written.
    zone: Option<i16>,
    /// `xlsx`, for a workbook in the place of the page.
    format: Option<String>,
}

/// The loading list of some bins or of all, as a page to print.
#[utoipa::path(get, path = "/pools/{name}/plan", params(("name" = String, Path), Choice), responses((status = 200, description = "The page", content_type = "text/html", body = String)))]
pub async fn plan(
    server: Shared,
    name: Path<String>,
    choice: Query<Choice>,
) -> Result<HttpResponse, Problem> {
    let numbers =
        |text: &str| text.split(',').map(str::parse).collect::<Result<BTreeSet<u64>, _>>();
    let chosen = (choice.bins.as_deref().map(numbers).transpose())
        .map_err(|_| Problem::invalid("bins must be numbers with commas between them"))?;
    let Choice { stop_order, zone, format, .. } = choice.into_inner();
    if zone.is_some_and(|own| own.unsigned_abs() >= 24 * 60) {
        return Err(Problem::invalid("zone must be in minutes, and less than a day"));
    }
    let is_workbook = match format.as_deref() {
        None | Some("html") => false,
        Some("xlsx") => true,
        Some(_) => return Err(Problem::invalid("format must be html or xlsx")),
    };
    let mut state = server.registry.open(&name).await?.pool.state().await?;
    if let Some(mut missing) = chosen {
        state.packing.retain(|bin| missing.remove(&bin.bin));
        state.waiting.clear();
        if let Some(bin) = missing.first() {
            return Err(Refusal::new(Code::UnknownBin, format!("bin {bin} is not in use")).into());
        }
    }
    let origin = Origin {
        title: name.clone(),
        is_loading_list: true,
        stop_order,
        zone,
        ..Origin::default()
    };
    let bytes = web::block(move || {
        let plan = LoadPlan::new(&state, &origin);
        if is_workbook { plan.workbook() } else { Ok(plan.html().into()) }
    });
    let bytes = bytes.await.map_err(Problem::unavailable)?.map_err(Problem::invalid)?;
    let mut response = HttpResponse::Ok();
    if is_workbook {
        response.insert_header(ContentDisposition::attachment(format!("{name}-plan.xlsx")));
    }
    Ok(response
        .content_type(if is_workbook { XLSX } else { "text/html; charset=utf-8" })
        .body(bytes))
}
