//! Clients that stop sending or reading halfway. actix waits for them without end.

use std::cell::Cell;
use std::net::Shutdown;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use actix_web::body::{BodySize, BoxBody, MessageBody};
use actix_web::dev::{Extensions, ServiceRequest, ServiceResponse};
use actix_web::http::StatusCode;
use actix_web::middleware::Next;
use actix_web::rt;
use actix_web::web::{Bytes, Payload};
use futures_lite::StreamExt;
use restow::Code;
use socket2::SockRef;

use super::Shared;
use super::problem::Problem;

/// The limit for anything but commands.
pub const BODY_BYTES: usize = 4 << 20;
/// A body gets one more second for each so many bytes that come.
const SLOWEST_BYTES_A_SECOND: u32 = 16 << 10;
/// actix asks for the next piece of an answer when the client has taken the last.
const PIECE_BYTES: usize = 1 << 16;
/// How long a client may stall once the server is stopping.
const LAST_PATIENCE: Duration = Duration::from_secs(1);

/// Since when the server has been waiting for the client, if it is.
#[derive(Clone)]
struct Waiting(Rc<Cell<Option<Instant>>>);

/// Cuts a new connection as soon as its client has kept the server waiting for too long.
pub fn watch(server: Shared, connection: &dyn std::any::Any, data: &mut Extensions) {
    let stream = connection.downcast_ref::<rt::net::TcpStream>();
    let Some(Ok(socket)) = stream.map(|stream| SockRef::from(stream).try_clone()) else { return };
    let waiting = Waiting(Rc::new(Cell::new(Some(Instant::now()))));
    // Only the connection holds the socket, or it would stay open after actix has closed it.
    let socket = Rc::new(socket);
    let (since, weak) = (waiting.0.clone(), Rc::downgrade(&socket));
    data.insert(waiting);
    data.insert(socket);
    rt::spawn(async move {
        loop {
            rt::time::sleep(LAST_PATIENCE / 2).await;
            let Some(socket) = weak.upgrade() else { return };
            let patience = if *server.draining.borrow() { LAST_PATIENCE } else { server.patience };
            if since.get().is_some_and(|since| since.elapsed() > patience) {
                tracing::debug!("cut off a client that stalled");
                return drop(socket.shutdown(Shutdown::Both));
            }
        }
    });
}

/// Notes when the server is waiting for the client, which is whenever it is not working on an
/// answer.
pub async fn note_turns(
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let waiting = request.conn_data().cloned().unwrap_or_else(|| Waiting(Rc::default()));
    waiting.0.set(None);
    let response = next.call(request).await;
    waiting.0.set(Some(Instant::now()));
    Ok(response?.map_body(|_, body| InPieces { body: body.boxed(), rest: Bytes::new(), waiting }))
}

struct InPieces {
    body: BoxBody,
    rest: Bytes,
    waiting: Waiting,
}

impl MessageBody for InPieces {
    type Error = Box<dyn std::error::Error>;

    fn size(&self) -> BodySize {
        self.body.size()
    }

    fn poll_next(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Bytes, Self::Error>>> {
        if self.rest.is_empty() {
            match Pin::new(&mut self.body).poll_next(context) {
                Poll::Ready(Some(Ok(bytes))) => self.rest = bytes,
                other => {
                    self.waiting.0.set(other.is_ready().then(Instant::now));
                    return other;
                }
            }
        }
        self.waiting.0.set(Some(Instant::now()));
        let length = self.rest.len().min(PIECE_BYTES);
        Poll::Ready(Some(Ok(self.rest.split_to(length))))
    }
}

pub async fn read_body(
    server: &Shared,
    mut payload: Payload,
    most: usize,
) -> Result<Vec<u8>, Problem> {
    let late =
        |_| Problem::new(StatusCode::REQUEST_TIMEOUT, "timeout", "the body did not come in time");
    let (start, mut body) = (Instant::now(), Vec::new());
    loop {
        let earned = Duration::from_secs(body.len() as u64) / SLOWEST_BYTES_A_SECOND;
        let left = (server.patience + earned).saturating_sub(start.elapsed()).min(server.patience);
        let Some(bytes) = rt::time::timeout(left, payload.next()).await.map_err(late)? else {
            return Ok(body);
        };
        body.extend_from_slice(&bytes.map_err(Problem::invalid)?);
        if body.len() > most {
            let message = format!("a body has at most {most} bytes");
            return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, Code::LimitExceeded, message));
        }
    }
}
