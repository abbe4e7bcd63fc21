//! `/metrics`, for Prometheus.

use std::sync::atomic::AtomicU64;
use std::time::Instant;

use actix_web::HttpResponse;
use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::middleware::Next;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use restow::{Size, Statistics};

use super::Shared;
use super::problem::Problem;

type Labels = Vec<(&'static str, String)>;
type Figure = (&'static str, &'static str, fn(&Statistics) -> u64);
type CostFigure = (&'static str, &'static str, fn(&Statistics) -> Option<Size>);

/// A pool without bin types has only the first.
const COSTS: [CostFigure; 5] = [
    ("saved", "What is saved against Best Fit alone, in cost or else in bins", |figures| {
        Some(figures.saved)
    }),
    ("cost", "What the bins in use cost, with fees and penalties", |figures| figures.cost),
    ("cost_bound", "The proven lower bound on the cost", |figures| figures.cost_bound),
    ("best_fit_cost", "What Best Fit alone would cost", |figures| figures.best_fit_cost),
    ("move_cost", "What all moves so far have cost", |figures| figures.move_cost),
];
const GAUGES: [Figure; 5] = [
    ("items", "Live items", |figures| figures.items),
    ("waiting_items", "Live items that are in no bin", |figures| figures.waiting_items),
    ("bins", "Bins in use", |figures| figures.bins),
    ("lower_bound", "The proven lower bound on the bins", |figures| figures.lower_bound),
    ("best_fit_bins", "The bins that Best Fit alone would use", |figures| figures.best_fit_bins),
];
const COUNTERS: [Figure; 2] = [
    ("steps", "Commands carried out", |figures| figures.seq),
    ("moves", "Items moved, within the budget or outside it", |figures| {
        figures.moved_items + figures.rebalanced_items
    }),
];

pub struct Metrics {
    requests: Family<Labels, Counter>,
    seconds: Family<Labels, Histogram>,
}

impl Default for Metrics {
    fn default() -> Metrics {
        let seconds = Family::<Labels, Histogram>::new_with_constructor(|| {
            Histogram::new(exponential_buckets(0.000_25, 2.0, 15))
        });
        Metrics { requests: Family::default(), seconds }
    }
}

/// Logs and counts a request. Labels by route pattern, so that callers cannot make the series grow.
pub async fn observe(
    server: Shared,
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let start = Instant::now();
    let response = next.call(request).await?;
    let (method, path) = (response.request().method().as_str(), response.request().path());
    let (status, seconds) = (response.status().as_u16(), start.elapsed().as_secs_f64());
    match response.response().error().filter(|_| response.status().is_server_error()) {
        Some(error) => {
            tracing::warn!(method, path, status, seconds, cause = error.to_string(), "request")
        }
        None => tracing::debug!(method, path, status, seconds, "request"),
    }
    let mut labels =
        vec![("route", response.request().match_pattern().unwrap_or_else(|| "none".into()))];
    server.metrics.seconds.get_or_create(&labels).observe(seconds);
    labels.push(("status", response.status().as_str().into()));
    server.metrics.requests.get_or_create(&labels).inc();
    Ok(response)
}

/// The server's and each pool's figures, in the OpenMetrics text format.
#[utoipa::path(get, path = "/metrics", responses((status = 200, description = "The figures", content_type = "application/openmetrics-text", body = String)))]
pub async fn report(server: Shared) -> Result<HttpResponse, Problem> {
    // If the storage fails, the scrape must still get through to say so.
    let all_down = |problem: Problem| {
        server.registry.known().map(|name| (name, Err(problem.clone()))).collect()
    };
    let pools = server.registry.survey().await.unwrap_or_else(all_down);
    let label = |name: &String| vec![("pool", name.clone())];
    let sound =
        || pools.iter().filter_map(|(name, figures)| Some((label(name), figures.as_ref().ok()?)));

    let mut registry = Registry::with_prefix("restow");
    registry.register("http_requests", "Requests answered", server.metrics.requests.clone());
    registry.register(
        "http_request_duration_seconds",
        "Time to answer",
        server.metrics.seconds.clone(),
    );
    let up = Family::<Labels, Gauge>::default();
    let (opening, tried): (Vec<_>, Vec<_>) =
        pools.iter().partition(|(_, figures)| figures.as_ref().is_err_and(Problem::is_opening));
    for (name, figures) in tried {
        up.get_or_create(&label(name)).set(figures.is_ok().into());
    }
    for (name, help, value) in [
        ("ready", "Whether /readyz says that the server is", server.readiness().is_ok().into()),
        ("open_pools", "Pools that hold threads and memory now", server.registry.open_pools()),
        ("opening_pools", "Pools whose figures are not known yet", opening.len()),
    ] {
        registry.register(name, help, ConstGauge::new(value as i64));
    }
    registry.register("pool_up", "Whether the pool opens", up);
    for (name, help, read) in GAUGES {
        let family = Family::<Labels, Gauge>::default();
        for (labels, figures) in sound() {
            family.get_or_create(&labels).set(read(figures) as i64);
        }
        registry.register(format!("pool_{name}"), help, family);
    }
    for (name, help, read) in COSTS {
        let family = Family::<Labels, Gauge<f64, AtomicU64>>::default();
        let costs: Vec<(Labels, Size)> =
            sound().filter_map(|(labels, figures)| Some((labels, read(figures)?))).collect();
        costs.iter().for_each(|(labels, cost)| _ = family.get_or_create(labels).set(cost.to_f64()));
        if !costs.is_empty() {
            registry.register(format!("pool_{name}"), help, family);
        }
    }
    for (name, help, read) in COUNTERS {
        let family = Family::<Labels, Counter>::default();
        for (labels, figures) in sound() {
            family.get_or_create(&labels).inc_by(read(figures));
        }
        registry.register(format!("pool_{name}"), help, family);
    }

    let mut text = String::new();
    encode(&mut text, &registry).map_err(Problem::unavailable)?;
    Ok(HttpResponse::Ok()
        .content_type("application/openmetrics-text; version=1.0.0; charset=utf-8")
        .body(text))
}
