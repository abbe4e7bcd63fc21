//! Who may call.
//!
//! Without a token the server is on loopback, where the danger is a web page in the user's own
//! browser. Such a page cannot send JSON or a file's type to another origin without asking first, and
//! if it rebinds its own name to this address, the `Host` header still gives it away. The other
//! danger is a proxy, which brings anyone's requests to loopback.

use std::net::{IpAddr, SocketAddr};
use std::path::Path;

use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{self, HeaderName, HeaderValue};
use actix_web::http::uri::Authority;
use actix_web::http::{Method, StatusCode, Version};
use actix_web::middleware::Next;
use actix_web::{HttpMessage, ResponseError};
use subtle::ConstantTimeEq;

use super::Shared;
use super::problem::Problem;
use crate::failure::Failure;

/// The paths that need no token, since they hold no data. The page asks the user for the token.
fn is_open(path: &str) -> bool {
    let is_file = path.strip_prefix("/page/").is_some_and(|file| !file.contains('/'));
    is_file || ["/", "/live.js", "/live.css", "/healthz", "/readyz"].contains(&path)
}

/// Marks a request that another server has let in already.
pub struct Vouched;

pub struct Guard {
    /// The token's hash, so that a comparison takes the same time whatever the lengths.
    token: Option<[u8; 32]>,
}

impl Guard {
    pub fn new(token_file: Option<&Path>, address: SocketAddr) -> Result<Guard, Failure> {
        let token = match token_file {
            Some(path) => Some(
                std::fs::read_to_string(path)
                    .map_err(|error| Failure::Input(format!("{}: {error}", path.display())))?,
            ),
            None => {
                std::env::var_os("RESTOW_TOKEN").map(|token| token.to_string_lossy().into_owned())
            }
        };
        match token.as_deref().map(|token| token.trim_start_matches('\u{feff}').trim()) {
            Some(token)
                if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) =>
            {
                Err(Failure::Input("the token must be one word of printable ASCII".into()))
            }
            None if !address.ip().is_loopback() => Err(Failure::Input(format!(
                "{address} is not loopback, so it needs a token: set RESTOW_TOKEN or give --token-file"
            ))),
            token => Ok(Guard { token: token.map(|token| blake3::hash(token.as_bytes()).into()) }),
        }
    }

    fn admit(&self, request: &ServiceRequest) -> Result<(), Problem> {
        if request.extensions().contains::<Vouched>() {
            return Ok(());
        }
        let get = |name: HeaderName| {
            request.headers().get(name).map(|value| value.to_str().unwrap_or(""))
        };
        if let Some(token) = &self.token {
            let bearer = get(header::AUTHORIZATION)
                .and_then(|value| value.split_once(' '))
                .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
            let matches = bearer.is_some_and(|(_, given)| {
                blake3::hash(given.trim().as_bytes()).as_bytes().ct_eq(token).into()
            });
            if !matches && !is_open(request.path()) {
                return Err(Problem::new(
                    StatusCode::UNAUTHORIZED,
                    "unauthorized",
                    "the bearer token is missing or wrong",
                ));
            }
        } else if is_proxied(request) {
            return Err(Problem::new(
                StatusCode::FORBIDDEN,
                "forbidden",
                "this request came through a proxy, which needs the server to have a token",
            ));
        } else {
            let host = get(header::HOST).unwrap_or("");
            if !is_local(host)
                || get(header::ORIGIN)
                    .is_some_and(|origin| origin.strip_prefix("http://") != Some(host))
            {
                return Err(Problem::new(
                    StatusCode::FORBIDDEN,
                    "forbidden",
                    "without a token, only requests to localhost from no other origin are taken",
                ));
            }
        }
        let has_body = [Method::POST, Method::PUT].contains(request.method());
        let is_file = request.method() == Method::POST && request.path().ends_with("/read");
        let wanted = if is_file { "application/octet-stream" } else { "application/json" };
        if has_body && !request.content_type().eq_ignore_ascii_case(wanted) {
            return Err(Problem::new(
                StatusCode::UNSUPPORTED_MEDIA_TYPE,
                "unsupported_media_type",
                format!("send Content-Type: {wanted}"),
            ));
        }
        Ok(())
    }
}

/// nginx adds no header unless told to, but then it speaks HTTP/1.0.
fn is_proxied(request: &ServiceRequest) -> bool {
    let is_sign = |name: &HeaderName| {
        let name = name.as_str();
        name == "via" || name.contains("forwarded") || name.ends_with("-ip")
    };
    request.version() < Version::HTTP_11 || request.headers().keys().any(is_sign)
}

fn is_local(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
    })
}

pub async fn check(
    server: Shared,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse> {
    let mut response = match server.guard.admit(&request) {
        Ok(()) => next.call(request).await?.map_into_boxed_body(),
        Err(problem) => request.into_response(problem.error_response()),
    };
    response
        .headers_mut()
        .insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    Ok(response)
}
