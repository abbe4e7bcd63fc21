//! The live page: the list of pools, and the report's viewer on any one of them.

use actix_web::HttpResponse;
use actix_web::http::header;

use crate::report::{MARKUP, SCRIPT, STYLE};

const POLICY: &str = "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'none'; base-uri 'none'";

pub async fn page() -> HttpResponse {
    let page = format!(include_str!("live.html"), markup = MARKUP);
    HttpResponse::Ok()
        .content_type("text/html; charset=utf-8")
        .insert_header((header::CONTENT_SECURITY_POLICY, POLICY))
        .body(page)
}

pub async fn script() -> HttpResponse {
    HttpResponse::Ok()
        .content_type("text/javascript; charset=utf-8")
        .body([SCRIPT, include_str!("live.js")].concat())
}

pub async fn style() -> HttpResponse {
    HttpResponse::Ok()
        .content_type("text/css; charset=utf-8")
        .body([STYLE, include_str!("live.css")].concat())
}
