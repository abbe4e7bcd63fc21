//! Folders and files that only their owner can read, and temporary folders that are known to be restow's.

use std::fs::{DirBuilder, File, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io;
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use tempfile::TempDir;

/// Makes a folder and those above it, as far as they are missing. One that is there stays as it is.
pub fn create(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    builder.mode(0o700);
    builder.recursive(true).create(path)
}

/// Opens a file for writing, and makes it if it is missing.
pub fn writing() -> OpenOptions {
    let mut options = File::options();
    #[cfg(unix)]
    options.mode(0o600);
    options.write(true).create(true).truncate(false);
    options
}

/// A new folder in `parent`. Its name ends in a hash of the rest, so no person would choose it.
pub fn temporary(parent: &Path, prefix: &str) -> io::Result<TempDir> {
    let name = signed(prefix, RandomState::new().hash_one(std::process::id()));
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(PermissionsExt::from_mode(0o700));
    builder.prefix(&name).rand_bytes(0).tempdir_in(parent)
}

/// Whether [`temporary`] gave this name.
pub fn is_temporary(name: &str, prefix: &str) -> bool {
    let number = name.strip_prefix(prefix).and_then(|rest| rest.split_once('-'));
    let number = number.and_then(|(number, _)| u64::from_str_radix(number, 16).ok());
    number.is_some_and(|number| signed(prefix, number) == name)
}

fn signed(prefix: &str, number: u64) -> String {
    let start = format!("{prefix}{number:016x}");
    format!("{start}-{}", &blake3::hash(start.as_bytes()).to_hex()[..8])
}
