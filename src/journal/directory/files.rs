//! The names in a journal's directory, and what its small files hold.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::time::Duration;

use super::folders;
use crate::journal::store::{Annex, Head, VolumeName};
use crate::model::{At, Error};

pub(super) const LOCK: &str = "restow.lock";
pub(super) const MARKER: &str = "restow.journal";
pub(super) const HEAD: &str = "restow.head";
pub(super) const START: &str = "restow.start";
/// In a volume's directory, unless that is being written.
pub(super) const INDEX: &str = "restow.index";
/// The prefixes of a writer's temporary copies, and of the volumes that it has put aside.
pub(super) const SCRATCH: &str = "scratch-";
pub(super) const UNFINISHED: &str = "unfinished-";
const MARKER_START: &str = "restow journal, format ";

/// A line and its hash, so that a flipped digit is not taken for another number.
pub(super) fn with_hash(line: &str) -> String {
    format!("{line}\n{}\n", blake3::hash(line.as_bytes()).to_hex())
}

pub(super) fn checked_line(bytes: &[u8]) -> Option<&str> {
    let line = std::str::from_utf8(bytes).ok()?.lines().next()?;
    (with_hash(line).as_bytes() == bytes).then_some(line)
}

/// The same two lines in every format.
pub(crate) fn marker(version: u32) -> String {
    with_hash(&format!("{MARKER_START}{version}"))
}

pub(super) fn parse_marker(bytes: &[u8]) -> Option<u32> {
    checked_line(bytes)?.strip_prefix(MARKER_START)?.parse().ok()
}

pub(super) fn head_bytes(head: Head) -> Vec<u8> {
    let mut bytes = [&head.volume.to_le_bytes()[..], &head.seq.to_le_bytes(), &head.chain].concat();
    bytes.extend(*blake3::hash(&bytes).as_bytes());
    bytes
}

pub(super) fn parse_head(bytes: &[u8]) -> Option<Head> {
    let (body, hash) = bytes.split_last_chunk()?;
    let (volume, rest) = body.split_first_chunk()?;
    let (seq, chain) = rest.split_first_chunk()?;
    let (volume, seq) = (u64::from_le_bytes(*volume), u64::from_le_bytes(*seq));
    let head = Head { volume, seq, chain: chain.try_into().ok()? };
    (blake3::hash(body).as_bytes() == hash).then_some(head)
}

pub(super) fn parse_volume(text: &str) -> Option<VolumeName> {
    let (index, after) = text.strip_prefix("volume-")?.split_once("-after-")?;
    let name = VolumeName { index: index.parse().ok()?, after: after.parse().ok()? };
    (name.to_string() == text).then_some(name)
}

pub(super) fn annex_name(annex: Annex) -> String {
    match annex {
        Annex::Shelf(volume) => receipts_name(volume),
        Annex::Index(volume) => format!("{volume}/{INDEX}"),
    }
}

fn receipts_name(volume: u64) -> String {
    format!("receipts-{volume:06}")
}

pub(super) fn parse_receipts(text: &str) -> Option<u64> {
    let volume = text.strip_prefix("receipts-")?.parse().ok()?;
    (receipts_name(volume) == text).then_some(volume)
}

/// Whether a journal is there. A missing or empty directory gives false, and one with other
/// contents an error.
pub(super) fn holds_a_journal(path: &Path) -> Result<bool, Error> {
    let foreign = || Error::Foreign { path: path.to_owned() };
    let names = match names_in(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        Err(error) if error.kind() == ErrorKind::NotADirectory => return Err(foreign()),
        names => names.at(path)?,
    };
    let is_ours = names.iter().any(|name| [LOCK, MARKER, HEAD].contains(&name.as_str()));
    let is_empty = names.iter().all(|name| name == "lost+found");
    if is_ours || is_empty { Ok(is_ours) } else { Err(foreign()) }
}

pub(super) fn names_in(path: &Path) -> io::Result<Vec<String>> {
    fs::read_dir(path)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
}

/// A crash leaves the old file or the new one.
pub(super) fn replace(directory: &Path, name: &str, bytes: &[u8]) -> Result<(), Error> {
    let draft = directory.join(format!("{name}.new"));
    let mut file = folders::writing().truncate(true).open(&draft).at(&draft)?;
    file.write_all(bytes).and_then(|()| file.sync_all()).at(&draft)?;
    fs::rename(&draft, directory.join(name)).at(&draft)?;
    sync_directory(directory)
}

/// Makes the names in a directory durable. Only Unix can, and needs to.
pub(super) fn sync_directory(path: &Path) -> Result<(), Error> {
    if cfg!(unix) {
        File::open(path).and_then(|directory| directory.sync_all()).at(path)
    } else {
        Ok(())
    }
}

/// Tries again for up to a second while the error is one that passes.
pub(in crate::journal) fn patiently<T, E>(
    mut attempt: impl FnMut() -> Result<T, E>,
    passing: impl Fn(&E) -> bool,
) -> Result<T, E> {
    for _ in 0..100 {
        match attempt() {
            Err(error) if passing(&error) => std::thread::sleep(Duration::from_millis(10)),
            settled => return settled,
        }
    }
    attempt()
}
