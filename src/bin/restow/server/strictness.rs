//! Refuses a request of which a part would be ignored. Its sender may have meant a dry run, a
//! condition or a filter.

use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::{Method, header};
use actix_web::middleware::Next;
use actix_web::web::Query;

use super::problem::Problem;

/// The headers that mean anything to a route.
pub const HEADERS: [&str; 5] =
    ["content-type", "idempotency-key", "last-event-id", "if-match", "if-none-match"];

fn parameters_of(route: &str) -> &'static [&'static str] {
    match route {
        "/" => &["pool", "view"],
        "/pools/{name}/steps" => &["from", "limit"],
        "/pools/{name}/events" => &["from"],
        "/pools/{name}/history" => &["item", "group", "bin"],
        "/pools/{name}/shipments" => &["from", "to", "format"],
        "/pools/{name}/export" => &["to"],
        "/pools/{name}/diff" => &["from", "to"],
        "/pools/{name}/read" => &["mapping", "sync"],
        "/pools/{name}/plan" => &["bins", "stop_order", "zone", "format"],
        _ => &[],
    }
}

pub async fn check(
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse> {
    match check_parameters(&request).and_then(|()| check_headers(&request)) {
        Ok(()) => Ok(next.call(request).await?.map_into_boxed_body()),
        Err(problem) => Ok(request.error_response(problem)),
    }
}

fn check_parameters(request: &ServiceRequest) -> Result<(), Problem> {
    // The path as the router has it, without needless escapes.
    let route = request.resource_map().match_pattern(request.match_info().as_str());
    let Some(route) = route else { return Ok(()) };
    let (known, query) = (parameters_of(&route), request.query_string());
    let given = Query::<Vec<(String, String)>>::from_query(query).map_err(Problem::invalid)?;
    for (at, (name, _)) in given.iter().enumerate() {
        if !known.contains(&name.as_str()) {
            let hint = match known {
                [] if route.ends_with("/commands") => {
                    r#"to try commands out, send {"op":"quote","commands":[…]}"#.into()
                }
                [] => "this route takes none".into(),
                _ if known.contains(&"limit") => {
                    "this route takes from and limit, and /history finds an item".into()
                }
                _ => format!("this route takes {}", known.join(" and ")),
            };
            let message = format!("there is no parameter {name:?}, and nothing was done; {hint}");
            return Err(Problem::invalid(message));
        } else if given[..at].iter().any(|(earlier, _)| earlier == name) {
            return Err(Problem::invalid(format!("the parameter {name:?} is given twice")));
        }
    }
    Ok(())
}

fn check_headers(request: &ServiceRequest) -> Result<(), Problem> {
    let (headers, method) = (request.headers(), request.method());
    if let Some(name) = HEADERS.iter().find(|name| headers.get_all(**name).count() > 1) {
        return Err(Problem::invalid(format!("the header {name} is given twice")));
    }
    let has_other_condition = headers.contains_key(header::IF_UNMODIFIED_SINCE)
        || headers
            .get(header::IF_NONE_MATCH)
            .is_some_and(|own| method != Method::PUT || own != "*");
    let has_body = headers.contains_key(header::TRANSFER_ENCODING)
        || headers.get(header::CONTENT_LENGTH).is_some_and(|length| length != "0");
    if has_other_condition && !method.is_safe() {
        Err(Problem::invalid("the conditions here are If-Match, and If-None-Match: * on a PUT"))
    } else if has_body && method == Method::DELETE {
        Err(Problem::invalid("DELETE takes no body, and nothing was done"))
    } else {
        Ok(())
    }
}
