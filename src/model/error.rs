//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Refusal, limits};

/// Why a call failed.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The command was not carried out. It changed nothing, and the pool goes on.
    #[error(transparent)]
    Refused(#[from] Refusal),

    /// The pool's queue is full. Only [`Pool::try_submit_batch`](crate::Pool::try_submit_batch)
    /// says so; other calls wait.
    #[error("the pool's queue is full")]
    Busy,

    /// The pool has been shut down, and the call was not carried out.
    #[error("the pool has been shut down")]
    ShutDown,

    /// The pool stopped, after a failed write for instance. A command in flight may or may not
    /// have been recorded: open the pool again, and retry with the same key.
    #[error("the pool stopped: {cause}")]
    #[non_exhaustive]
    Stopped {
        /// What stopped it.
        cause: String,
    },

    /// A pool without a journal no longer has the step that a subscriber wants next.
    #[error("steps before {oldest} are no longer in memory")]
    #[non_exhaustive]
    Forgotten {
        /// The oldest step that it has.
        oldest: u64,
    },

    /// The step or state that was asked for is older than what the journal has kept.
    #[error("the steps before {oldest} have been pruned")]
    #[non_exhaustive]
    Pruned {
        /// The first step that is left.
        oldest: u64,
    },

    /// Some of the shipments in a period may have been pruned.
    #[error(
        "the steps before {oldest} have been pruned, so shipments are known only after {until}"
    )]
    #[non_exhaustive]
    PeriodPruned {
        /// The first step that is left.
        oldest: u64,
        /// The time of the last shipment or release before it.
        until: super::Time,
    },

    /// The pool was deleted or went back to an older state, so a follower's steps may not be the
    /// pool's. It must start afresh from the state.
    #[error("the pool has another history than the follower; start afresh from its state")]
    Rewound,

    /// A pool in memory has no journal to back up or prune.
    #[error("the pool has no journal")]
    InMemory,

    /// The file system refused.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// Where.
        path: PathBuf,
        /// What it said.
        cause: Arc<io::Error>,
    },

    /// There is nothing at the path, or only an empty directory.
    #[error("there is no journal at {}", path.display())]
    #[non_exhaustive]
    NoJournal {
        /// Where.
        path: PathBuf,
    },

    /// The path holds something else, which was left alone.
    #[error("{} is not a restow journal, and is not empty", path.display())]
    #[non_exhaustive]
    Foreign {
        /// Where.
        path: PathBuf,
    },

    /// A new journal was to be written where there already is one.
    #[error("there already is a journal at {}", path.display())]
    #[non_exhaustive]
    Exists {
        /// Where.
        path: PathBuf,
    },

    /// Another pool, in this process or another, has the journal open. It can be read all the same.
    #[error("the journal at {} is in use", path.display())]
    #[non_exhaustive]
    InUse {
        /// Where.
        path: PathBuf,
    },

    /// Another replica has the pool's lease in the database. If a running pool says so, it has
    /// stopped, and a command in flight may or may not have been recorded: retry it at the owner,
    /// with the same key.
    #[error("another replica owns the pool {pool:?}{}", owner.as_ref().map_or(String::new(), |at| format!(", at {at}")))]
    #[non_exhaustive]
    NotOwner {
        /// Its name.
        pool: String,
        /// The address that the owner has announced, if any.
        owner: Option<String>,
    },

    /// The database's URL cannot be used. The message never has its password.
    #[error("the PostgreSQL URL {cause}")]
    #[non_exhaustive]
    InvalidUrl {
        /// What is wrong with it.
        cause: String,
    },

    /// The database refused, or could not be reached.
    #[error("{database}: {cause}")]
    #[non_exhaustive]
    Database {
        /// Its URL, without the user and the password.
        database: String,
        /// What happened.
        cause: String,
    },

    /// A later release wrote the journal.
    #[error(
        "the journal has format {found}, which needs a newer restow; this one reads up to format {}",
        limits::JOURNAL_FORMAT
    )]
    #[non_exhaustive]
    NewerFormat {
        /// Its format version.
        found: u32,
    },

    /// Another crate in this program turned on a feature of rkyv that changes its byte layout.
    #[error(
        "journals need rkyv's default layout, but this program enables its big_endian, unaligned or pointer_width feature"
    )]
    RkyvLayout,

    /// The journal was made with other settings.
    #[error("the journal has {setting} {recorded}, but {given} was given")]
    #[non_exhaustive]
    SettingsDiffer {
        /// The first setting that differs.
        setting: String,
        /// Its value in the journal.
        recorded: String,
        /// The value asked for.
        given: String,
    },

    /// Part of the journal is lost or altered. [`Journal::salvage`](crate::Journal::salvage)
    /// copies the rest.
    #[error("the journal is damaged, and sound up to step {sound_to}: {cause}")]
    #[non_exhaustive]
    Damaged {
        /// The last step that can be trusted, or 0.
        sound_to: u64,
        /// What was found.
        cause: String,
    },

    /// A recorded step breaks the contract, or is not what this release decides.
    #[error("the journal diverges at step {seq}: {cause}")]
    #[non_exhaustive]
    Diverged {
        /// The first such step.
        seq: u64,
        /// How it differs.
        cause: String,
    },
}

/// Names the path in an I/O error.
pub(crate) trait At<T> {
    fn at(self, path: &Path) -> Result<T, Error>;
}

impl<T, E: Into<io::Error>> At<T> for Result<T, E> {
    fn at(self, path: &Path) -> Result<T, Error> {
        self.map_err(|cause| Error::Io { path: path.to_owned(), cause: Arc::new(cause.into()) })
    }
}
