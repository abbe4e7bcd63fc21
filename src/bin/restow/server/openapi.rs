//! The OpenAPI document, generated from the handlers and the library's types.

use std::collections::BTreeMap;

use actix_web::HttpResponse;
use restow::{Op, Outcome};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{ContentBuilder, Ref, RefOr, ResponseBuilder, Schema};
use utoipa::{Modify, OpenApi, ToSchema};

use super::problem::Problem;
use super::{backup, commands, events, metrics, plan, routes};

#[derive(OpenApi)]
#[openapi(
    info(title = "restow"),
    paths(routes::list, routes::create, routes::state, routes::delete, commands::commands, backup::backup, routes::item, routes::bin, plan::plan, routes::steps, events::stream, routes::health, routes::readiness, metrics::report, document),
    components(schemas(Problem)),
    modifiers(&Common, &CertificateNames),
    security((), ("token" = [])),
)]
struct Api;

/// A command. Each operation takes only its own fields, `key` and `if_seq`.
#[derive(ToSchema)]
#[schema(as = Command)]
#[serde(deny_unknown_fields)]
#[expect(dead_code, reason = "it only describes what `Command::from_json` reads")]
pub struct CommandSchema {
    op: Op,
    /// For arrive, depart, resize, update, move, pin and unpin.
    id: Option<String>,
    /// For arrive and resize. Its decimal digits are read exactly.
    size: Option<SizesSchema>,
    /// Optional for arrive and update: what the rules go by.
    labels: Option<BTreeMap<String, String>>,
    /// Optional for arrive and update: the bin types that the item may go in.
    types: Option<Vec<String>>,
    /// Optional for arrive and update: the first time at which the item may leave. In an update, null
    /// clears this and the like.
    ready: Option<TimeSchema>,
    /// Likewise the last.
    due: Option<TimeSchema>,
    /// Likewise what it costs to leave the item without a bin.
    penalty: Option<f64>,
    /// Likewise what it costs to take it out of its bin.
    move_cost: Option<f64>,
    /// For stock, and for an arrival or a move that opens the bin that it names.
    r#type: Option<String>,
    /// For stock: how many bins come, or go if it is negative.
    add: Option<i64>,
    /// For stock, if the type is new.
    capacity: Option<SizesSchema>,
    /// Optional for stock: the price of a new type, or a new price.
    cost: Option<f64>,
    /// Optional for stock, if the type is new: when its bins leave.
    leaves: Option<TimeSchema>,
    /// For release: when bins leave.
    at: Option<TimeSchema>,
    /// Optional for release: the next chance comes after this.
    until: Option<TimeSchema>,
    /// Optional for move: whether the item is pinned afterwards.
    pin: Option<bool>,
    /// Optional for rebalance: whether it also evens the loads.
    even: Option<bool>,
    /// Optional for rebalance: whether it also gathers the waste in few bins.
    gather_waste: Option<bool>,
    /// For transaction and quote, which cannot nest.
    #[schema(no_recursion)]
    commands: Option<Vec<CommandSchema>>,
    /// For seal, unseal, dispatch, drain and move, and optional for arrive.
    bin: Option<u64>,
    /// Optional for rebalance, release and budget.
    max_moves: Option<u32>,
    /// Optional for budget.
    migration: Option<f64>,
    /// Optional for budget.
    tolerance: Option<f64>,
    /// Sent again with the same key, the command returns its first outcome.
    key: Option<String>,
    /// It is refused as stale unless the last step has this number.
    if_seq: Option<u64>,
}

/// A number, or an RFC 3339 timestamp, which counts as seconds.
#[derive(ToSchema)]
#[schema(as = Time)]
#[serde(untagged)]
#[expect(dead_code, reason = "it only describes what `Command::from_json` reads")]
enum TimeSchema {
    Number(f64),
    Timestamp(String),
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

/// Names each kind of certificate, as in `CertificateVolume`. Generators would only number them.
struct CertificateNames;

impl Modify for CertificateNames {
    fn modify(&self, api: &mut utoipa::openapi::OpenApi) {
        let schemas = &mut api.components.get_or_insert_default().schemas;
        let Some(RefOr::T(Schema::OneOf(kinds))) = schemas.get_mut("Certificate") else { return };
        let mut named = Vec::new();
        for schema in &mut kinds.items {
            let json = serde_json::json!(schema);
            let kind = json["properties"]["kind"]["enum"][0].as_str().unwrap_or_default();
            let (first, rest) = kind.split_at_checked(1).unwrap_or_default();
            let name = format!("Certificate{}{rest}", first.to_uppercase());
            let reference = Ref::from_schema_name(&name).into();
            named.push((name, std::mem::replace(schema, reference)));
        }
        schemas.extend(named);
    }
}

/// This document.
#[utoipa::path(get, path = "/openapi.json", responses((status = 200, description = "OpenAPI 3", body = Object)))]
pub async fn document() -> HttpResponse {
    HttpResponse::Ok().json(Api::openapi())
}
