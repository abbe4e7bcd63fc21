//! Where the server's pools are kept: a directory, or a database that it shares with other servers.

use restow::{Error, Pool, Settings};
use tempfile::TempDir;

use super::problem::Problem;

/// Where pools are kept. Every method but `answers_for` blocks.
pub trait Storage: Send + Sync {
    /// The stored pools that this server answers for, by name.
    fn list(&self) -> Result<Vec<Stored>, Problem>;
    /// With `settings`, a missing pool is made. Also returns whether it was.
    fn open_pool(&self, name: &str, settings: Option<Settings>) -> Result<(Pool, bool), Problem>;
    fn delete(&self, name: &str) -> Result<(), Problem>;
    /// For a backup on its way to a client.
    fn scratch(&self) -> std::io::Result<TempDir>;
    fn answers_for(&self, name: &str) -> bool;
}

pub struct Stored {
    pub name: String,
    /// In a shared database: the pool's last step, and whether this server owns it.
    pub shared: Option<(u64, bool)>,
    /// Set if the storage already knows that the pool cannot be used.
    pub problem: Option<Problem>,
}

/// Implements `open_pool`: resumes the pool, or makes it if it is missing and there are settings.
pub fn resume_or_make(
    name: &str,
    resumed: Result<Pool, Error>,
    settings: Option<Settings>,
    make: impl FnOnce(Settings) -> Result<Pool, Error>,
) -> Result<(Pool, bool), Problem> {
    match (resumed, settings) {
        (Err(Error::NoJournal { .. }), Some(settings)) => Ok((make(settings)?, true)),
        (resumed, _) => Ok((resumed.map_err(|error| Problem::about(name, error))?, false)),
    }
}
