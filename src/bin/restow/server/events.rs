//! A pool's steps as server-sent events.

use std::convert::Infallible;
use std::time::Duration;

use actix_web::http::header;
use actix_web::web::{Bytes, Path, Query};
use actix_web::{HttpRequest, HttpResponse, rt};
use futures_lite::{StreamExt, stream};
use restow::{Error, Subscription};
use serde::Deserialize;
use tokio::sync::watch;
use utoipa::IntoParams;

use super::Shared;
use super::problem::Problem;
use super::registry::Lease;

/// A comment this often keeps proxies from closing the stream, and finds clients that have gone.
const HEARTBEAT: Duration = Duration::from_secs(15);
const CHUNK_BYTES: usize = 1 << 16;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Start {
    /// The first step, unless Last-Event-ID is given. The default is the next to come.
    from: Option<u64>,
}

/// Each step as an event, with its number as the event's id.
#[utoipa::path(get, path = "/pools/{name}/events", params(
    ("name" = String, Path),
    ("Last-Event-ID" = Option<u64>, Header, description = "The last step that the client has"),
    Start,
), responses((status = 200, description = "Each event's data is a Step", content_type = "text/event-stream", body = String)))]
pub async fn stream(
    server: Shared,
    name: Path<String>,
    start: Query<Start>,
    request: HttpRequest,
) -> Result<HttpResponse, Problem> {
    let last_event = request.headers().get("last-event-id").map(|id| {
        id.to_str()
            .ok()
            .and_then(|id| id.parse::<u64>().ok())
            .ok_or_else(|| Problem::invalid("Last-Event-ID must be a step's number"))
    });
    let resumed = last_event.transpose()?.map(|seq| seq.saturating_add(1));
    let lease = server.registry.lease(&name).await?;
    let mut seq = lease.entry.seq.subscribe();
    let next = resumed.or(start.from).unwrap_or(*seq.borrow_and_update() + 1).max(1);
    if let Some(resumed) = resumed {
        // The client has steps that this pool never made, so its history is another's.
        let last = lease.answer(lease.pool.statistics()).await?.seq;
        if resumed - 1 > last {
            return Err(Problem::invalid(format!(
                "Last-Event-ID is past the pool's last step, {last}"
            )));
        }
    }

    let follower = Follower { server, name: name.into_inner(), seq, next, reading: None };
    let chunks = stream::unfold(Some(follower), async |follower: Option<Follower>| {
        let mut follower = follower?;
        Some(match follower.chunk().await? {
            Ok(chunk) => (chunk, Some(follower)),
            Err(problem) => {
                (format!("event: error\ndata: {}\n\n", serde_json::json!(problem)), None)
            }
        })
    });
    let body = stream::once(": open\n\n".to_owned())
        .chain(chunks)
        .map(|chunk| Ok::<_, Infallible>(Bytes::from(chunk)));
    Ok(HttpResponse::Ok()
        .content_type("text/event-stream")
        .insert_header((header::CACHE_CONTROL, "no-store"))
        .streaming(body))
}

struct Follower {
    server: Shared,
    name: String,
    seq: watch::Receiver<u64>,
    next: u64,
    /// Held only while there are steps to send, so that a waiting client keeps no pool open.
    reading: Option<(Lease, Subscription)>,
}

impl Follower {
    /// `None` once the server drains.
    async fn chunk(&mut self) -> Option<Result<String, Problem>> {
        let mut draining = self.server.draining.subscribe();
        let last = tokio::select! {
            biased;
            _ = draining.wait_for(|draining| *draining) => return None,
            seq = self.seq.wait_for(|seq| *seq >= self.next) => *seq.ok()?,
            () = rt::time::sleep(HEARTBEAT) => return Some(Ok(":\n\n".into())),
        };
        Some(self.read_up_to(last).await)
    }

    async fn read_up_to(&mut self, last: u64) -> Result<String, Problem> {
        let (lease, mut steps) = match self.reading.take() {
            Some(reading) => reading,
            None => {
                let lease = self.server.registry.lease(&self.name).await?;
                let steps = lease.pool.subscribe(self.next);
                (lease, steps)
            }
        };
        let mut chunk = String::new();
        while self.next <= last && chunk.len() < CHUNK_BYTES {
            let step = steps.recv().await.unwrap_or(Err(Error::ShutDown))?;
            chunk += &format!(
                "id: {}\ndata: {}\n\n",
                self.next,
                serde_json::to_string(&step).map_err(Problem::unavailable)?
            );
            self.next += 1;
        }
        self.reading = (self.next <= last).then_some((lease, steps));
        Ok(chunk)
    }
}
