//! All that ever leaves a journal's directory. It goes because it was asked for and has a name that
//! only restow gives, never because it could not be read.

use std::fs;

use super::files::{self, HEAD, LOCK, MARKER, SCRATCH, START, UNFINISHED, sync_directory};
use super::{Directory, folders};
use crate::journal::flaw::Flaw;
use crate::journal::store::Store;
use crate::model::{At, Error};

impl Directory {
    pub(super) fn remove(&self, is_wanted: impl Fn(&str) -> bool) -> Result<(), Error> {
        for name in self.names()?.into_iter().filter(|name| is_wanted(name)) {
            let path = self.path.join(name);
            self.faults.strike().at(&path)?;
            if path.is_dir() { fs::remove_dir_all(&path) } else { fs::remove_file(&path) }
                .at(&path)?;
        }
        Ok(())
    }

    /// Removes the temporary copies that a killed writer left.
    pub(super) fn remove_scratch(&self) -> Result<(), Error> {
        self.remove(|name| folders::is_temporary(name, SCRATCH))
    }

    /// Renames the unfinished volumes. They are not deleted, since sled may open a damaged volume
    /// as an empty one.
    pub(super) fn set_aside_unfinished(&self, first: u64) -> Result<(), Flaw> {
        for name in self.unfinished(first)?.iter().map(ToString::to_string) {
            let aside = folders::temporary(&self.path, UNFINISHED).at(&self.path)?.keep();
            fs::rename(self.path.join(&name), aside.join(&name)).at(&aside)?;
            tracing::warn!(path = %aside.display(), "put aside a volume that was never finished");
        }
        Ok(())
    }

    /// Removes the journal, and the directory unless it holds more. The marker goes first and the
    /// head last, so a crash leaves what is plainly damaged, and can be deleted again.
    pub fn delete(&self) -> Result<(), Error> {
        self.remove(|name| name == MARKER)?;
        sync_directory(&self.path)?;
        // A user's `receipts-202603` has the name of a shelf, but of no volume that there ever was.
        let named = self.volumes()?.last().map(|name| name.index);
        let last = named.max(self.written_head()?.map(|head| head.volume));
        self.remove(|name| {
            let name = name.strip_suffix(".new").unwrap_or(name);
            [MARKER, START].contains(&name)
                || files::parse_receipts(name).is_some_and(|volume| Some(volume) <= last)
        })?;
        self.remove(|name| {
            folders::is_temporary(name, UNFINISHED) || files::parse_volume(name).is_some()
        })?;
        self.remove(|name| name == HEAD)?;
        self.remove(|name| name == LOCK)?;
        sync_directory(&self.path)?;
        // This fails where other files are left, and for a link or a mount point.
        drop(fs::remove_dir(&self.path));
        Ok(())
    }
}
