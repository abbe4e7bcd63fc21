//! A pool's steps as server-sent events.

use std::convert::Infallible;
use std::time::Duration;

use actix_web::http::header;
use actix_web::web::{Bytes, Path, Query};
use actix_web::{HttpRequest, HttpResponse, rt};
use futures_lite::{StreamExt, stream};
use restow::{Bookmark, Error, Pool, Step, Subscription};
use serde::Deserialize;
use tokio::sync::watch;
use utoipa::IntoParams;

use super::Shared;
use super::problem::Problem;
use super::registration::{OpenPool, Progress};

/// A comment this often keeps proxies from closing the stream, and finds clients that have gone.
const HEARTBEAT: Duration = Duration::from_secs(15);
const CHUNK_BYTES: usize = 1 << 16;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Start {
    /// The first step, unless Last-Event-ID is given. The default is the next to come.
    from: Option<u64>,
}

/// Each step as an event. Its id names the step and the history that led to it.
#[utoipa::path(get, path = "/pools/{name}/events", params(
    ("name" = String, Path),
    ("Last-Event-ID" = Option<String>, Header, nullable = false, description = "The last id that the stream gave"),
    Start,
), responses(
    (status = 200, description = "Each event's data is a Step", content_type = "text/event-stream", body = String),
    (status = 409, description = "Last-Event-ID is of another history: start afresh from the state", body = Problem),
))]
pub async fn stream(
    server: Shared,
    name: Path<String>,
    start: Query<Start>,
    request: HttpRequest,
) -> Result<HttpResponse, Problem> {
    let open = server.registry.open(&name).await?;
    let progress = open.entry.progress.subscribe();
    let (Progress { deletions, openings, .. }, last) =
        (*progress.borrow(), open.pool.latest_statistics()?.seq);
    let resumed = request.headers().get("last-event-id").map(|id| id.to_str().unwrap_or(""));
    let (known, next) = match resumed {
        Some(id) => resume(&server, &open, id).await.map(|known| (known, known.seq() + 1))?,
        None => {
            let next = start.from.unwrap_or(last + 1).max(1);
            (open.pool.bookmark(last.min(next - 1)).await?, next)
        }
    };
    // An id with no data is no event, but a client that loses the stream comes back with it.
    let is_new = resumed.is_none() && known.seq() + 1 == next;
    let id = if is_new { format!("id: {known}\n") } else { String::new() };

    let name = name.into_inner();
    let mut follower =
        Follower { server, name, progress, deletions, openings, known, next, steps: None };
    // The first steps are read now, so that pruned ones get a status and no stream.
    let first = format!(": open\n{id}\n{}", follower.read_up_to(last).await?);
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

/// Where a client resumes. A bare step number is taken as an id, unless two different steps are
/// known to have had that number.
async fn resume(server: &Shared, open: &OpenPool, id: &str) -> Result<Bookmark, Problem> {
    if let Some(known) = Bookmark::parse(id) {
        return Ok(confirm(&open.pool, known).await?);
    }
    let last = open.pool.latest_statistics()?.seq;
    let seq = id.parse().ok().filter(|seq| *seq <= last).ok_or_else(|| {
        Problem::invalid(format!(
            "Last-Event-ID must be an event's id, or a step up to {last}; start afresh from the state"
        ))
    })?;
    if server.registry.has_deleted(&open.entry.name) {
        return Err(Error::Rewound.into());
    }
    open.pool.subscribe_after(seq).await?;
    Ok(open.pool.bookmark(seq).await?)
}

/// Fails unless the bookmark is part of the pool's history.
async fn confirm(pool: &Pool, known: Bookmark) -> Result<Bookmark, Error> {
    Some(pool.bookmark(known.seq()).await?).filter(|own| *own == known).ok_or(Error::Rewound)
}

struct Follower {
    server: Shared,
    name: String,
    progress: watch::Receiver<Progress>,
    /// How often the pool had been deleted when the stream began.
    deletions: u64,
    /// How often the pool had been opened when its history was last compared with the client's.
    openings: u64,
    /// The last step that the client has.
    known: Bookmark,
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

    /// It fails if the pool has been opened anew, and has another history than the client.
    async fn pool(&mut self) -> Result<OpenPool, Problem> {
        let open = self.server.registry.open(&self.name).await?;
        let openings = self.progress.borrow().openings;
        if std::mem::replace(&mut self.openings, openings) != openings {
            self.steps = None;
            confirm(&open.pool, self.known).await?;
        }
        Ok(open)
    }

    async fn read_up_to(&mut self, last: u64) -> Result<String, Problem> {
        let mut chunk = String::new();
        while self.next <= last && chunk.len() < CHUNK_BYTES {
            let step = self.next_step().await?;
            let step = serde_json::to_string(&step).map_err(Problem::unavailable)?;
            self.known =
                self.steps.as_ref().and_then(Subscription::bookmark).ok_or(Error::InMemory)?;
            self.next += 1;
            chunk += &format!("id: {}\ndata: {step}\n\n", self.known);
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
