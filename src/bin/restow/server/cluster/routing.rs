//! Takes each request to its pool's home.

use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use actix_web::body::{BodyStream, MessageBody, SizedStream};
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::error::PayloadError;
use actix_web::http::{Method, header};
use actix_web::middleware::Next;
use actix_web::web::{Bytes, Payload};
use actix_web::{HttpMessage, HttpResponse, rt};
use awc::ClientResponse;
use futures_lite::stream::{self, StreamExt};

use super::peers::{Silence, for_the_client, misdirected};
use super::view::Peer;
use super::{Cluster, homeless, listing};
use crate::names::check_name;
use crate::server::Shared;
use crate::server::guard::Vouched;
use crate::server::problem::Problem;
use crate::server::registration::OpenPool;
use crate::server::stalls::read_body;

/// How long a request waits for the former owner to let go, which it does as soon as it has looked.
const HANDOVER: Duration = Duration::from_millis(1_500);
/// How often an event stream makes sure that the pool is still this server's.
const CONFIRMING: Duration = Duration::from_secs(2);

enum Destination {
    /// The pool stays open until the route has answered.
    Here(Option<OpenPool>),
    Answered(HttpResponse),
}

pub async fn route(
    server: Shared,
    mut request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse> {
    let Some(cluster) = server.cluster.clone() else {
        return Ok(next.call(request).await?.map_into_boxed_body());
    };
    let path = request.match_info().as_str().to_owned();
    let mut parts = path.strip_prefix("/pools/").unwrap_or("").splitn(2, '/');
    let (name, rest) = (parts.next().unwrap_or(""), parts.next().unwrap_or(""));
    let is_from_peer = request.extensions().contains::<Vouched>();

    let is_listing = path == "/pools" && [Method::GET, Method::HEAD].contains(request.method());
    let destination = if is_listing && !is_from_peer {
        listing::of_all(&server, &cluster).await.map(Destination::Answered)
    } else if check_name(name).is_ok() {
        deliver(&server, &cluster, &mut request, name, is_from_peer).await
    } else {
        Ok(Destination::Here(None))
    };
    let open = match destination {
        Ok(Destination::Here(open)) => open,
        Ok(Destination::Answered(response)) => return Ok(request.into_response(response)),
        Err(problem) => return Ok(request.error_response(problem)),
    };
    // These two routes make no call on the pool, so nothing else would notice that another server
    // has taken it.
    if let (Some(open), "events" | "backup") = (&open, rest)
        && let Err(error) = open.pool.statistics().await
    {
        return Ok(request.error_response(Problem::from(error)));
    }
    let response = next.call(request).await?.map_into_boxed_body();
    if rest != "events" || !response.status().is_success() {
        return Ok(response);
    }
    let moved = has_moved(server, cluster, name.to_owned());
    let until_moved = |mut events| {
        let events =
            stream::poll_fn(move |context| MessageBody::poll_next(Pin::new(&mut events), context));
        BodyStream::new(stream::stop_after_future(events, moved)).boxed()
    };
    Ok(response.map_body(|_, events| until_moved(events)))
}

async fn deliver(
    server: &Shared,
    cluster: &Cluster,
    request: &mut ServiceRequest,
    name: &str,
    is_from_peer: bool,
) -> Result<Destination, Problem> {
    let (start, mut has_looked, mut body) = (Instant::now(), false, None::<Bytes>);
    loop {
        let home = cluster.view.borrow().home(name);
        let setback = match home {
            Some(home) if home.is_us => match server.registry.open(name).await {
                Err(problem) if problem.is_owned_elsewhere && start.elapsed() < HANDOVER => {
                    rt::time::sleep(Duration::from_millis(20)).await;
                    continue;
                }
                Err(problem) if problem.is_passing() => return Err(problem),
                // The route knows what to make of a pool that is missing or damaged.
                open => {
                    body.into_iter().for_each(|body| request.set_payload(body.into()));
                    return Ok(Destination::Here(open.ok()));
                }
            },
            _ if is_from_peer => misdirected(),
            Some(home) => {
                if body.is_none() {
                    let payload = request.extract::<Payload>().await.map_err(Problem::invalid)?;
                    body =
                        Some(read_body(server, payload, restow::limits::SYNC_BYTES).await?.into());
                }
                let path = request.uri().path_and_query().map_or("/", |path| path.as_str());
                let (method, body) = (request.method().clone(), body.clone().unwrap_or_default());
                match cluster.ask(&home, method, path, request.headers(), body).await {
                    Ok(answer) => {
                        return Ok(Destination::Answered(relay(server, cluster, home, answer)));
                    }
                    Err(Silence::Undelivered(problem)) => problem,
                    Err(Silence::Unknown(problem)) => return Err(problem),
                }
            }
            // No server takes pools yet, but this one may be about to, so wait a little.
            None if cluster.readiness().is_ok() && start.elapsed() < HANDOVER => {
                rt::time::sleep(Duration::from_millis(20)).await;
                continue;
            }
            None => homeless(),
        };
        // The list of servers may be out of date, so read it again once.
        if std::mem::replace(&mut has_looked, true) {
            return Err(setback);
        }
        cluster.look().await;
    }
}

fn relay(server: &Shared, cluster: &Cluster, home: Peer, answer: ClientResponse) -> HttpResponse {
    let mut response = HttpResponse::build(answer.status());
    for_the_client(answer.headers()).for_each(|header| _ = response.append_header(header));
    let gone = cluster.when(move |view| !view.has_lease(&home));
    if answer.content_type() == "text/event-stream" {
        // However it ends, the client comes back with the last id that it has.
        let mut draining = server.draining.subscribe();
        let over =
            futures_lite::future::or(gone, async move { drop(draining.wait_for(|is| *is).await) });
        return response
            .streaming(stream::stop_after_future(answer.take_while(Result::is_ok), over));
    }
    let length = answer
        .headers()
        .get(header::CONTENT_LENGTH)
        .and_then(|length| length.to_str().ok()?.parse().ok());
    // An error breaks the connection off, so a client cannot take a part for the whole.
    let cut_off = stream::once_future(gone).map(|()| Some(Err(PayloadError::Incomplete(None))));
    let pieces = answer.map(Some).chain(stream::once(None)).or(cut_off).map_while(|piece| piece);
    match length {
        Some(length) => response.body(SizedStream::new(length, pieces)),
        None => response.streaming(pieces),
    }
}

/// Ends when the pool has moved to another server. Until then it keeps the pool open, so that the
/// stream misses no step.
async fn has_moved(server: Shared, cluster: Arc<Cluster>, name: String) {
    let is_ours =
        async || Some(server.registry.open(&name).await.ok()?.pool.statistics().await.ok()?);
    let lost = async {
        rt::time::sleep(CONFIRMING).await;
        while is_ours().await.is_some() {
            rt::time::sleep(CONFIRMING).await;
        }
    };
    futures_lite::future::or(
        lost,
        cluster.when(|view| !view.home(&name).is_some_and(|home| home.is_us)),
    )
    .await;
}
