//! `If-Match`. A pool's entity tag is the number of its last step.

use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::StatusCode;
use actix_web::http::header::{self, ETag, EntityTag, HeaderMap, HeaderValue};
use actix_web::middleware::Next;
use restow::Code;

use super::Shared;
use super::problem::Problem;

pub fn tag(seq: u64) -> ETag {
    ETag(EntityTag::new_strong(seq.to_string()))
}

/// The steps of which one must be the last. `None` stands for `*`, or for no such header.
pub struct IfMatch(pub Option<Vec<u64>>);

impl IfMatch {
    pub fn of(headers: &HeaderMap) -> IfMatch {
        IfMatch(headers.get(header::IF_MATCH).filter(|value| *value != "*").map(steps_in))
    }

    pub fn check(&self, last: u64) -> Result<(), Problem> {
        match &self.0 {
            Some(any) if !any.contains(&last) => Err(failed(format!("the last step is {last}"))),
            _ => Ok(()),
        }
    }
}

/// Quotes may be left out. A weak tag, or one that is no number, matches nothing.
fn steps_in(tags: &HeaderValue) -> Vec<u64> {
    let tags = tags.to_str().unwrap_or("").split(',');
    tags.filter_map(|tag| tag.trim().trim_matches('"').parse().ok()).collect()
}

pub fn failed(message: impl ToString) -> Problem {
    Problem::new(StatusCode::PRECONDITION_FAILED, Code::Stale, message)
}

/// Checks `If-Match` for a request that only reads, once its answer is there. Routes that write
/// check it themselves.
pub async fn check_reads(
    server: Shared,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse> {
    let (wanted, is_read) = (IfMatch::of(request.headers()), request.method().is_safe());
    let response = next.call(request).await?.map_into_boxed_body();
    if !is_read || wanted.0.is_none() || !response.status().is_success() {
        return Ok(response);
    }
    let checked = async {
        let shown = response.headers().get(header::ETAG).and_then(|own| steps_in(own).pop());
        wanted.check(match (shown, response.request().match_info().get("name")) {
            (Some(seq), _) => seq,
            (None, Some(name)) => server.registry.open(name).await?.pool.statistics().await?.seq,
            (None, None) => return Err(failed("only a pool has an entity tag")),
        })
    };
    Ok(match checked.await {
        Ok(()) => response,
        Err(problem) => response.error_response(problem),
    })
}
