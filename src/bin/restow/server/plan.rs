//! The loading list of a pool's bins, as a page to print.

use std::collections::BTreeSet;

use actix_web::HttpResponse;
use actix_web::web::{Path, Query};
use restow::render::{LoadPlan, Origin};
use restow::{Code, Refusal};
use serde::Deserialize;
use utoipa::IntoParams;

use super::Shared;
use super::problem::Problem;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Choice {
    /// Bin numbers, with commas between them. The default is all, with the items that wait.
    bins: Option<String>,
    /// The label that gives the order of the stops. Each bin is then listed last stop first.
    stop_order: Option<String>,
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
    let mut state = server.registry.open(&name).await?.pool.state().await?;
    if let Some(mut missing) = chosen {
        state.packing.retain(|bin| missing.remove(&bin.bin));
        state.waiting.clear();
        if let Some(bin) = missing.first() {
            return Err(Refusal::new(Code::UnknownBin, format!("bin {bin} is not in use")).into());
        }
    }
    let origin = Origin {
        title: name.into_inner(),
        is_loading_list: true,
        stop_order: choice.into_inner().stop_order,
        ..Origin::default()
    };
    let page = LoadPlan::new(&state, &origin).html();
    Ok(HttpResponse::Ok().content_type("text/html; charset=utf-8").body(page))
}
