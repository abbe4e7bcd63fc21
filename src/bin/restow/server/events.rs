//! A pool's steps as server-sent events.

use std::convert::Infallible;
use std::time::Duration;

use actix_web::http::header;
use actix_web::web::{Bytes, Path, Query};
use actix_web::{HttpRequest, HttpResponse, rt};
use futures_lite::{StreamExt, stream};
use restow::{Error, Step, Subscription};
use serde::Deserialize;
use tokio::sync::watch;
use utoipa::IntoParams;

use super::Shared;
use super::entry::{OpenPool, Progress};
use super::problem::Problem;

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
    ("Last-Event-ID" = Option<u64>, Header, nullable = false, description = "The last step that the client has"),
    Start,
), responses(
    (status = 200, description = "Each event's data is a Step", content_type = "text/event-stream", body = String),
    (status = 409, description = "The database lost the step in Last-Event-ID: start afresh from the state", body = Problem),
))]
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
    let open = server.registry.open(&name).await?;
    let progress = open.entry.progress.subscribe();
    let (Progress { deletions, openings, .. }, last) =
        (*progress.borrow(), open.pool.latest_statistics()?.seq);
    // The client has steps that this pool never made, so its history is another's.
    if resumed.is_some_and(|resumed| resumed - 1 > last) {
        return Err(Problem::invalid(format!(
            "Last-Event-ID is past the pool's last step, {last}; start afresh from its state"
        )));
    }
    if let Some(resumed) = resumed {
        open.pool.subscribe_after(resumed - 1).await?;
    }
    let next = resumed.or(start.from).unwrap_or(last + 1).max(1);

    let name = name.into_inner();
    let known = last.min(next - 1);
    let mut follower =
        Follower { server, name, progress, deletions, openings, known, next, steps: None };
    // The first steps are read now, so that pruned ones get a status and no stream.
    let first = format!(": open\n\n{}", follower.read_up_to(last).await?);
    let chunks = stream::unfold(Some(follower), async |follower: Option<Follower>| {
        let mut follower = follower?;
        Some(match follower.chunk().await? {
            Ok(chunk) => (chunk, Some(follower)),
            Err(problem) => {
                (format!("event: error\ndata: {}\n\n", serde_json::json!(problem)), None)
            }
        })
    });
    let body =
        stream::once(first).chain(chunks).map(|chunk| Ok::<_, Infallible>(Bytes::from(chunk)));
    Ok(HttpResponse::Ok()
        .content_type("text/event-stream")
        .insert_header((header::CACHE_CONTROL, "no-store"))
        .streaming(body))
}

struct Follower {
    server: Shared,
    name: String,
    progress: watch::Receiver<Progress>,
    /// The pool's when the stream began.
    deletions: u64,
    /// The pool's when its history was last known to be the client's.
    openings: u64,
    /// The last step that the client has of it.
    known: u64,
    next: u64,
    /// Held only while there are steps to send. It keeps no pool open.
    steps: Option<Subscription>,
}

impl Follower {
    /// `None` once the server drains, or the pool is deleted.
    async fn chunk(&mut self) -> Option<Result<String, Problem>> {
        let mut draining = self.server.draining.subscribe();
        let has_news = |now: &Progress| {
            now.seq >= self.next || (now.deletions, now.openings) != (self.deletions, self.openings)
        };
        let now = tokio::select! {
            biased;
            _ = draining.wait_for(|draining| *draining) => return None,
            now = self.progress.wait_for(has_news) => *now.ok()?,
            () = rt::time::sleep(HEARTBEAT) => return Some(Ok(":\n\n".into())),
        };
        if now.deletions != self.deletions {
            return None;
        } else if now.openings != self.openings {
            return Some(self.pool().await.map(|_| ":\n\n".into()));
        }
        Some(self.read_up_to(now.seq).await)
    }

    /// It fails if the pool has been opened anew, and has lost steps that the client may have.
    async fn pool(&mut self) -> Result<OpenPool, Problem> {
        let open = self.server.registry.open(&self.name).await?;
        let openings = self.progress.borrow().openings;
        if std::mem::replace(&mut self.openings, openings) != openings {
            self.steps = None;
            open.pool.subscribe_after(self.known).await?;
        }
        Ok(open)
    }

    async fn read_up_to(&mut self, last: u64) -> Result<String, Problem> {
        let mut chunk = String::new();
        while self.next <= last && chunk.len() < CHUNK_BYTES {
            let step = self.next_step().await?;
            let step = serde_json::to_string(&step).map_err(Problem::unavailable)?;
            chunk += &format!("id: {}\ndata: {step}\n\n", self.next);
            (self.known, self.next) = (self.next, self.next + 1);
        }
        self.steps.take_if(|_| self.next > last);
        Ok(chunk)
    }

    async fn next_step(&mut self) -> Result<Step, Problem> {
        // A subscription ends with its pool, which may since have been opened again.
        if let Some(steps) = &mut self.steps
            && let Some(Ok(step)) = steps.recv().await
        {
            return Ok(step);
        }
        let steps = self.pool().await?.pool.subscribe(self.next);
        Ok(self.steps.insert(steps).recv().await.unwrap_or(Err(Error::ShutDown))?)
    }
}
