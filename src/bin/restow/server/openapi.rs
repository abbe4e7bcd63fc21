//! The OpenAPI document, generated from the handlers and the library's types.

use actix_web::HttpResponse;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{ContentBuilder, Ref, ResponseBuilder};
use utoipa::{Modify, OpenApi};

use super::problem::Problem;
use super::{backup, commands, events, metrics, past, plan, routes, schemas};

#[derive(OpenApi)]
#[openapi(
    info(title = "restow"),
    paths(routes::list, routes::create, routes::state, routes::delete, commands::commands, super::reading::read, backup::backup, routes::item, routes::group, routes::bin, plan::plan, routes::steps, past::history, past::shipments, past::export, past::diff, past::what_if, events::stream, routes::health, routes::readiness, metrics::report, document),
    components(schemas(Problem)),
    modifiers(&Common),
    security((), ("token" = [])),
)]
struct Api;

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
#[utoipa::path(get, path = "/openapi.json", responses((status = 200, description = "OpenAPI 3", body = Object)))]
pub async fn document() -> HttpResponse {
    let mut document = serde_json::json!(Api::openapi());
    schemas::simplify(&mut document["components"]["schemas"]);
    HttpResponse::Ok().json(document)
}
