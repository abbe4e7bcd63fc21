//! The OpenAPI document, generated from the handlers and the library's types.

use std::collections::BTreeMap;

use actix_web::HttpResponse;
use restow::{Op, Outcome};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{ContentBuilder, Ref, ResponseBuilder};
use utoipa::{Modify, OpenApi, ToSchema};

use super::problem::Problem;
use super::{backup, commands, events, metrics, routes};

#[derive(OpenApi)]
#[openapi(
    info(title = "restow"),
    paths(routes::list, routes::create, routes::state, routes::delete, commands::commands, backup::backup, routes::item, routes::bin, routes::steps, events::stream, routes::health, metrics::report, document),
    components(schemas(Problem)),
    modifiers(&Common),
    security((), ("token" = [])),
)]
struct Api;

/// A command. Each operation takes only its own fields, and `key`.
#[derive(ToSchema)]
#[schema(as = Command)]
#[expect(dead_code, reason = "it only describes what `Command::from_json` reads")]
pub struct CommandSchema {
    op: Op,
    /// For arrive, depart, resize, pin and unpin.
    id: Option<String>,
    /// For arrive and resize. Its decimal digits are read exactly.
    size: Option<SizesSchema>,
    /// Optional for arrive: what the rules go by.
    labels: Option<BTreeMap<String, String>>,
    /// Optional for arrive: the bin types that the item may go in.
    types: Option<Vec<String>>,
    /// For stock, and for an arrival that opens the bin that it names.
    r#type: Option<String>,
    /// For stock: how many bins come, or go if it is negative.
    add: Option<i64>,
    /// For stock, if the type is new.
    capacity: Option<SizesSchema>,
    /// Optional for stock, if the type is new.
    cost: Option<f64>,
    /// For seal, unseal and dispatch, and optional for arrive.
    bin: Option<u64>,
    /// Optional for rebalance and budget.
    max_moves: Option<u32>,
    /// Optional for budget.
    migration: Option<f64>,
    /// Optional for budget.
    tolerance: Option<f64>,
    /// Sent again with the same key, the command returns its first outcome.
    key: Option<String>,
}

/// A number, or one for each dimension.
#[derive(ToSchema)]
#[schema(as = Sizes)]
#[serde(untagged)]
#[expect(dead_code, reason = "it only describes what `Command::from_json` reads")]
enum SizesSchema {
    One(f64),
    Each(Vec<f64>),
}

/// An outcome, with its command.
#[derive(ToSchema)]
#[schema(as = Step)]
#[expect(dead_code, reason = "it only describes how `Step` serializes")]
pub struct StepSchema {
    command: CommandSchema,
    #[serde(flatten)]
    outcome: Outcome,
    /// The bins that Best Fit alone would be using.
    best_fit_bins: u64,
}

/// What all the routes share: the token, and the shape of an error.
struct Common;

impl Modify for Common {
    fn modify(&self, api: &mut utoipa::openapi::OpenApi) {
        api.components
            .get_or_insert_default()
            .add_security_scheme("token", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
        let content = ContentBuilder::new().schema(Some(Ref::from_schema_name("Problem"))).build();
        let error = ResponseBuilder::new()
            .description("An error")
            .content("application/json", content)
            .build();
        for path in api.paths.paths.values_mut() {
            for operation in [&mut path.get, &mut path.put, &mut path.post, &mut path.delete]
                .into_iter()
                .flatten()
            {
                operation.tags = None;
                operation.responses.responses.insert("default".into(), error.clone().into());
            }
        }
    }
}

/// This document.
#[utoipa::path(get, path = "/openapi.json", responses((status = 200, description = "OpenAPI 3")))]
pub async fn document() -> HttpResponse {
    HttpResponse::Ok().json(Api::openapi())
}
