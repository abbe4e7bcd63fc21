//! restow removes only what it has made, and shows what it makes to no other user.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::tempdir;

use crate::http::Server;
use crate::support::{eventually, files, json_lines, orders, output};

#[test]
fn a_users_files_stay_whatever_they_are_called() {
    let scratch = tempdir().unwrap();
    drop(Server::with_pool(scratch.path()));
    let own = [
        ".backup-Ab12Cd/notes",
        ".backup-monday/notes",
        ".backup-note",
        "a/receipts-202603",
        "a/scratch-notes.txt",
        "a/scratch-rivets/notes",
        "a/unfinished-orders.csv",
    ];
    let pools = scratch.path().join("pools");
    for path in own.map(|name| pools.join(name)) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "mine").unwrap();
    }
    let left = restow::folders::temporary(&pools, ".backup-").unwrap().keep();
    let server = Server::start(scratch.path(), "");
    server.ok("POST /pools/a/commands", r#"{"op":"arrive","id":"x","size":1}"#);
    server.ok("DELETE /pools/a", "");
    let kept = files(&pools).into_keys().filter(|path| !path.ends_with(".restow-serve.lock"));
    assert_eq!(Vec::from_iter(kept), own.map(PathBuf::from));
    assert!(!left.exists());
}

/// The files that another user could read, given that they can enter `folder`.
fn exposed(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.filter(|path| path.metadata().unwrap().permissions().mode() & 0o077 != 0).collect()
}

#[test]
fn journals_copies_and_temporary_folders_are_private() {
    let (scratch, none) = (tempdir().unwrap(), Vec::<PathBuf>::new());
    let at = |name: &str| scratch.path().join(name);
    output(scratch.path(), "pack - -c 100 --journal lane", &json_lines(&orders(3_000)));
    output(scratch.path(), "salvage lane -o saved", "");
    let pool = restow::Pool::resume(at("lane")).unwrap();
    pool.back_up(at("copy")).wait().unwrap();
    drop(pool);
    let server = Server::with_pool(scratch.path());
    assert_eq!([scratch.path(), &at("pools")].map(exposed), [none.clone(), none.clone()]);

    // In a folder that the user has made, the journal's own files are.
    fs::create_dir(at("open")).unwrap();
    output(scratch.path(), "pack - -c 100 --journal open", "1\n");
    assert_eq!(exposed(&at("open")), none);

    let archive = server.send("GET /pools/a/backup", &[], "").unwrap().into_body().into_reader();
    let mut archive = tar::Archive::new(archive);
    let top = archive.entries().unwrap().next().unwrap().unwrap();
    assert_eq!(top.header().mode().unwrap() & 0o077, 0);

    // Nobody reads its output, so it waits with its temporary folder in place.
    fs::create_dir(at("tmp")).unwrap();
    let mut replay = crate::support::restow(scratch.path(), "replay lane --format jsonl");
    let mut child = replay.env("TMPDIR", at("tmp")).spawn().unwrap();
    eventually(|| fs::read_dir(at("tmp")).unwrap().count() > 0);
    assert_eq!(exposed(&at("tmp")), none);
    child.kill().and_then(|()| child.wait()).unwrap();
}

#[cfg(feature = "postgres")]
#[test]
fn a_password_on_the_command_line_is_refused() {
    let scratch = tempdir().unwrap();
    for url in
        ["ann:s3cret@/x?", "/x?password=s3cret&", "/x?%70assword=s3cret&", "/x?sslpassword=s3cret&"]
    {
        let socket = scratch.path().display();
        for command in ["serve --listen 127.0.0.1:0 --postgres ", "verify a --postgres="] {
            let refused = crate::support::run(
                scratch.path(),
                &format!("{command}postgres://{url}host={socket}"),
                "",
            );
            let names = ["RESTOW_POSTGRES", "PGPASSWORD", "~/.pgpass"];
            assert!(names.iter().all(|name| refused.err.contains(name)), "{}", refused.err);
            assert!(refused.status == 2 && !refused.err.contains("s3cret"));
        }
    }
}
