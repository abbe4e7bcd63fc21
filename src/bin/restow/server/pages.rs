//! The files of the page that has the list of pools, and the views of each pool.

use actix_web::HttpResponse;
use actix_web::http::{StatusCode, header};
use actix_web::web::Path;
use restow::render::Report;

use super::problem::Problem;

const POLICY: &str = "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'none'; base-uri 'none'";
const JAVASCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! modules {
    ($($name:ident)*) => {
        &[$((concat!(stringify!($name), ".js"), include_str!(concat!("../../../../web/board/", stringify!($name), ".js")))),*]
    };
}

const MODULES: &[(&str, &str)] = modules! {
    api bill board card changes clock dom drag drain example fields fleet floor grid history inputs
    instructions link loading loads main mirror moving orders preview replay rows rules search
    selection settings start story tasks undo upload waves wire words
};
const WEEK: &str = include_str!("../../../../fixtures/dock-week.jsonl");

pub async fn page() -> HttpResponse {
    HttpResponse::Ok()
        .content_type("text/html; charset=utf-8")
        .insert_header((header::CONTENT_SECURITY_POLICY, POLICY))
        .body(format!(include_str!("../../../../web/board/page.html"), markup = Report::MARKUP))
}

pub async fn file(name: Path<String>) -> Result<HttpResponse, Problem> {
    let (kind, text) = match MODULES.iter().find(|(own, _)| *own == *name) {
        Some((_, text)) => (JAVASCRIPT, *text),
        None if *name == "dock-week.jsonl" => ("text/plain; charset=utf-8", WEEK),
        None => {
            let message = "the page has no such file";
            return Err(Problem::new(StatusCode::NOT_FOUND, "unknown_route", message));
        }
    };
    Ok(HttpResponse::Ok().content_type(kind).body(text))
}

/// The report's viewer, as a module.
pub async fn script() -> HttpResponse {
    HttpResponse::Ok()
        .content_type(JAVASCRIPT)
        .body([Report::SCRIPT, "export { Timeline, Viewer };\n"].concat())
}

pub async fn style() -> HttpResponse {
    HttpResponse::Ok()
        .content_type("text/css; charset=utf-8")
        .body([Report::STYLE, include_str!("../../../../web/board/page.css")].concat())
}
