//! Requests between servers.
//!
//! Each server has a secret in the database. A request shows one hash of the receiver's secret, and
//! the answer another. So both have shown that they can read the database, and whatever listens at
//! the address of a server that has gone learns nothing that a living one accepts.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{HeaderMap, HeaderName, HeaderValue};
use actix_web::http::{Method, StatusCode};
use actix_web::middleware::Next;
use actix_web::web::Bytes;
use actix_web::{HttpMessage, ResponseError};
use awc::error::SendRequestError;
use awc::{Client, ClientResponse, Connector};

use super::Cluster;
use super::standing::OWN_CALL;
use super::view::Peer;
use crate::server::Shared;
use crate::server::guard::Vouched;
use crate::server::problem::Problem;
use crate::server::strictness::HEADERS;

const PROOF: HeaderName = HeaderName::from_static("restow-peer");

thread_local! {
    /// It drops an idle connection well before the other side does.
    static CLIENT: Client = Client::builder()
        .connector(Connector::new().limit(1 << 16).timeout(Duration::from_secs(2)).conn_keep_alive(Duration::from_secs(2)))
        .disable_timeout()
        .disable_redirects()
        .no_default_headers()
        .finish();
}

/// Why a peer gave no answer.
pub enum Silence {
    /// The request was not carried out, so it can go elsewhere.
    Undelivered(Problem),
    Unknown(Problem),
}

fn proof(secret: &[u8; 32], role: &str) -> blake3::Hash {
    // A pool's name has no space, so no hash that chooses a home is one of these.
    blake3::keyed_hash(secret, format!("proof of {role}").as_bytes())
}

/// The comparison of hashes takes the same time wherever they differ.
fn shows(headers: &HeaderMap, expected: blake3::Hash) -> bool {
    headers
        .get(PROOF)
        .is_some_and(|given| blake3::Hash::from_hex(given).is_ok_and(|given| given == expected))
}

impl Cluster {
    /// Gives up when the peer's lease runs out.
    pub(super) async fn ask(
        &self,
        peer: &Peer,
        method: Method,
        path: &str,
        headers: &HeaderMap,
        body: Bytes,
    ) -> Result<ClientResponse, Silence> {
        let problem = |cause: &dyn std::fmt::Display| {
            Problem::unavailable(format!(
                "the pool's server at {} did not answer: {cause}",
                peer.address
            ))
        };
        let request =
            CLIENT.with(|client| client.request(method, format!("http://{}{path}", peer.address)));
        // The client's token stays here.
        let passed = HEADERS.iter().filter_map(|name| Some((*name, headers.get(*name)?.clone())));
        let request = passed.fold(request, awc::ClientRequest::insert_header);
        let sent = request
            .insert_header((PROOF, proof(&peer.secret, "asking").to_hex().as_str()))
            .send_body(body);
        let answer = tokio::select! {
            answer = sent => answer,
            () = self.when(|view| !view.has_lease(peer)) => return Err(Silence::Unknown(problem(&"its lease ran out"))),
        };
        match answer {
            Ok(answer) if answer.status() == StatusCode::MISDIRECTED_REQUEST => {
                Err(Silence::Undelivered(problem(&"it is not the pool's home")))
            }
            Ok(answer) if shows(answer.headers(), proof(&peer.secret, "answering")) => Ok(answer),
            Ok(_) => Err(Silence::Unknown(problem(&"something else listens there"))),
            Err(SendRequestError::Connect(error)) => Err(Silence::Undelivered(problem(&error))),
            Err(error) => Err(Silence::Unknown(problem(&error))),
        }
    }
}

/// A request that was meant for another server.
pub fn misdirected() -> Problem {
    Problem::new(
        StatusCode::MISDIRECTED_REQUEST,
        "misdirected",
        "the request is for another server",
    )
}

/// Lets a peer's request past the guard, and shows the peer who answers.
pub async fn recognise_peers(
    server: Shared,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse> {
    let Some(cluster) = server.cluster.as_ref().filter(|_| request.headers().contains_key(PROOF))
    else {
        return Ok(next.call(request).await?.map_into_boxed_body());
    };
    if !shows(request.headers(), proof(&cluster.secret, "asking")) {
        return Ok(request.into_response(misdirected().error_response()));
    }
    request.extensions_mut().insert(Vouched);
    if request.path() != OWN_CALL {
        cluster.was_called.store(true, SeqCst);
    }
    let mut response = next.call(request).await?.map_into_boxed_body();
    let own = HeaderValue::from_str(&proof(&cluster.secret, "answering").to_hex())?;
    response.headers_mut().insert(PROOF, own);
    Ok(response)
}

/// The headers of a peer's answer that the client gets too.
pub fn for_the_client(headers: &HeaderMap) -> impl Iterator<Item = (HeaderName, HeaderValue)> + '_ {
    let of_the_hop = ["connection", "content-length", "transfer-encoding", "date"];
    let kept = headers
        .iter()
        .filter(move |(name, _)| **name != PROOF && !of_the_hop.contains(&name.as_str()));
    kept.map(|(name, value)| (name.clone(), value.clone()))
}
