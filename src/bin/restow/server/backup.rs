//! A pool's journal as a tar archive.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use actix_web::http::header::ContentDisposition;
use actix_web::web::{self, Bytes};
use actix_web::{HttpResponse, rt};
use futures_lite::stream;
use tokio::sync::mpsc;

use super::Shared;
use super::problem::Problem;

/// A tar archive.
#[derive(utoipa::ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code, reason = "it only describes the body, which is streamed")]
struct Archive(Vec<u8>);

/// A consistent copy of the pool's journal, in a directory of the pool's name. The pool goes on.
#[utoipa::path(get, path = "/pools/{name}/backup", params(("name" = String, Path)), responses((
    status = 200, description = "The archive", content_type = "application/x-tar", body = Archive,
    headers(("Restow-Seq" = u64, description = "Its last step")),
)))]
pub async fn backup(server: Shared, name: web::Path<String>) -> Result<HttpResponse, Problem> {
    let (open, name) = (server.registry.open(&name).await?, name.into_inner());
    let scratch = server.registry.storage.scratch().map_err(Problem::unavailable)?;
    let seq = open.pool.back_up(scratch.path()).await?;

    let mut response = HttpResponse::Ok();
    response.content_type("application/x-tar").insert_header(("restow-seq", seq));
    response.insert_header(ContentDisposition::attachment(format!("{name}-{seq}.tar")));
    let (sender, mut pieces) = mpsc::channel(2);
    rt::task::spawn_blocking(move || {
        // An error breaks the connection off, so a client cannot take a part for the whole.
        if let Err(error) = archive(&name, scratch.path(), Pipe(&sender)) {
            drop(sender.blocking_send(Err(error)));
        }
        drop(scratch);
    });
    Ok(response.streaming(stream::poll_fn(move |context| pieces.poll_recv(context))))
}

fn archive(name: &str, journal: &Path, out: impl Write) -> io::Result<()> {
    let mut tar = tar::Builder::new(BufWriter::with_capacity(1 << 16, out));
    tar.sparse(false);
    tar.append_dir_all(name, journal)?;
    tar.into_inner()?.flush()
}

struct Pipe<'a>(&'a mpsc::Sender<io::Result<Bytes>>);

impl Write for Pipe<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let sent = self.0.blocking_send(Ok(Bytes::copy_from_slice(bytes)));
        sent.map(|()| bytes.len()).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
