//! The handle that a host holds, and the threads behind it.

pub mod actor;
mod admission;
mod call;
mod committer;
#[cfg(feature = "postgres")]
mod database;
mod feed;
mod relay;
mod runtime;
mod scheduler;
mod subscription;
#[cfg(test)]
mod tests;
mod threads;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use actix::{Addr, Recipient};

use self::actor::PoolActor;
use self::admission::Ticket;
pub use self::call::Call;
#[cfg(feature = "postgres")]
pub use self::database::{Database, DatabaseOptions};
use self::runtime::Runtime;
pub use self::subscription::Subscription;
use crate::books::Books;
use crate::journal::{Archive, Directory, Faults, Journal, Recovered, recover};
use crate::model::{
    Bin, Bookmark, Command, Error, Group, Item, ItemId, Outcome, Preconditions, Refusal, Settings,
    State, Statistics,
};
use crate::packing::Handle;
use crate::past::{self, History, Period, Shipments, Source, Topic};

/// The fewest steps between two checkpoints, and so about the most that opening decides again.
const CHECKPOINT_STEPS: u64 = 16_384;

/// One packing, with at most one journal: a lane, a depot, a stock length.
///
/// The handle is cheap to clone and can be shared between threads. The pool runs on threads of
/// restow's own, so it needs no async runtime and suits any. Each call returns a [`Call`], to
/// [`wait`](Call::wait) for or to `.await`. With a journal, no answer shows a step that is not yet
/// durable, and calls that overlap share a disk sync.
///
/// Dropping the last handle shuts the pool down and blocks until that is done.
#[derive(Clone)]
pub struct Pool {
    runtime: Arc<Runtime>,
}

impl Pool {
    /// A pool that stores nothing.
    ///
    /// # Errors
    ///
    /// Its threads cannot be started.
    pub fn in_memory(settings: Settings) -> Result<Pool, Error> {
        Pool::start(Recovered::empty(settings, None), CHECKPOINT_STEPS)
    }

    /// A pool with its journal in `directory`, which is created, or else continued. This blocks
    /// while the last checkpoint is read. Where a `budget` or `rules` has changed a setting, either
    /// the original or the one in force may be given, and the one in force holds.
    ///
    /// # Errors
    ///
    /// The journal has other settings, is in use, has a newer format or is damaged, or the
    /// directory holds something else.
    pub fn open(directory: impl AsRef<Path>, settings: Settings) -> Result<Pool, Error> {
        let store = Directory::claim(directory.as_ref(), Faults::none())?;
        Pool::start(recover(store, Some(settings))?, CHECKPOINT_STEPS)
    }

    /// Continues the journal in `directory`, with the settings that it has.
    ///
    /// # Errors
    ///
    /// As for [`Pool::open`], and [`Error::NoJournal`].
    pub fn resume(directory: impl AsRef<Path>) -> Result<Pool, Error> {
        Pool::start(
            recover(Directory::claim_existing(directory.as_ref())?, None)?,
            CHECKPOINT_STEPS,
        )
    }

    pub(crate) fn start(recovered: Recovered, checkpoint_steps: u64) -> Result<Pool, Error> {
        // Whether there are threads to be had is known now, and not at the first call.
        drop(threads::spawn(|| ())?);
        Ok(Pool { runtime: Arc::new(Runtime::new(recovered, checkpoint_steps)) })
    }

    /// What the pool was first opened with. Its [`state`](Pool::state) has the budget and the rules in force.
    pub fn settings(&self) -> &Settings {
        &self.runtime.settings
    }

    /// Carries out one command. A refusal comes as [`Error::Refused`].
    pub fn submit(&self, command: Command) -> Call<Outcome> {
        let answers = self.submit_batch([command]);
        Call::new(async move { admission::only(answers.await?) })
    }

    /// Carries out commands in order, with no other caller's in between, and answers each. The
    /// outcomes are the same as if they had come one by one. A batch over
    /// [`limits::BATCH_COMMANDS`](crate::limits::BATCH_COMMANDS) is refused whole.
    ///
    /// If the batch may be sent again, give each command a [key](Command::with_key).
    pub fn submit_batch(
        &self,
        commands: impl IntoIterator<Item = Command>,
    ) -> Call<Vec<Result<Outcome, Refusal>>> {
        self.runtime.admission.submit(commands, false)
    }

    /// Like [`submit_batch`](Pool::submit_batch), but a refusal is the last answer: the commands
    /// after it are dropped.
    pub fn submit_until_refused(
        &self,
        commands: impl IntoIterator<Item = Command>,
    ) -> Call<Vec<Result<Outcome, Refusal>>> {
        self.runtime.admission.submit(commands, true)
    }

    /// Like [`submit_batch`](Pool::submit_batch), but queues the batch at once. It is carried out
    /// whether or not the call is waited for.
    ///
    /// # Errors
    ///
    /// [`Error::Busy`] if the queue is full, and a refusal if the batch is too long.
    pub fn try_submit_batch(
        &self,
        commands: impl IntoIterator<Item = Command>,
    ) -> Result<Call<Vec<Result<Outcome, Refusal>>>, Error> {
        self.try_submit_batch_if(Preconditions::default(), commands)
    }

    /// The same, but unless the preconditions hold, the call gives [`Error::Refused`] and no command
    /// is carried out.
    ///
    /// # Errors
    ///
    /// As for [`try_submit_batch`](Pool::try_submit_batch).
    pub fn try_submit_batch_if(
        &self,
        preconditions: Preconditions,
        commands: impl IntoIterator<Item = Command>,
    ) -> Result<Call<Vec<Result<Outcome, Refusal>>>, Error> {
        self.runtime.admission.try_submit(preconditions, commands)
    }

    /// A live item, with its bin.
    pub fn item(&self, id: impl Into<ItemId>) -> Call<Option<Item>> {
        self.runtime.admission.query(Ticket::for_item(id.into()))
    }

    /// The live items with this value under the `together` rule, with their bins.
    pub fn group(&self, value: impl Into<String>) -> Call<Option<Group>> {
        let value = value.into();
        self.query(None, move |books, _| books.group(&value))
    }

    /// Those of the ids that a sync would pass over, unless they are live.
    #[cfg(feature = "import")]
    pub(crate) fn shipped(&self, ids: Vec<String>) -> Call<Vec<String>> {
        self.query(None, move |books, _| books.shipped.among(ids))
    }

    /// The highest number that a bin has had.
    pub(crate) fn last_bin(&self) -> Call<u64> {
        self.query(None, |books, _| books.packing.last_bin())
    }

    /// Whether a command may open a bin with this number.
    pub(crate) fn is_free(&self, bin: u64) -> Call<bool> {
        self.query(None, move |books, _| !books.is_gone(bin) && books.packing.bin(bin).is_none())
    }

    /// A bin in use, with its items.
    pub fn bin(&self, bin: u64) -> Call<Option<Bin>> {
        self.query(None, move |books, _| books.bin(bin))
    }

    /// The whole packing. Commands wait while it is copied.
    pub fn state(&self) -> Call<State> {
        self.query(None, |books, _| books.state())
    }

    /// The pool's figures.
    pub fn statistics(&self) -> Call<Statistics> {
        self.query(None, |books, _| books.statistics())
    }

    /// The figures as of the last command that was answered. Unlike a call, this never waits, not
    /// even for a rebalance.
    ///
    /// # Errors
    ///
    /// The pool has stopped.
    pub fn latest_statistics(&self) -> Result<Statistics, Error> {
        self.runtime.feed.figures()
    }

    /// All that happened to an item, a group or a bin, as by [`Journal::history`].
    ///
    /// Without a journal, it fails with [`Error::Forgotten`] once the pool no longer has all its steps.
    pub fn history(&self, topic: impl Into<Topic>) -> Call<History> {
        let topic = topic.into();
        self.look_up(|source| past::history(source, topic))
    }

    /// The bins that left in a period, as by [`Journal::shipments`]. It needs the steps as
    /// [`history`](Pool::history) does.
    pub fn shipments(&self, period: impl Into<Period>) -> Call<Shipments> {
        let period = period.into();
        self.look_up(move |source| past::shipments(source, &period))
    }

    fn look_up<T: Send + 'static>(
        &self,
        question: impl FnOnce(&dyn Source) -> Result<T, Error> + Send + 'static,
    ) -> Call<T> {
        let (feed, settings) = (self.runtime.feed.clone(), self.settings().clone());
        Call::new(async move { threads::run(move || feed.look_up(&settings, question)).await? })
    }

    /// Its journal, with every step that has been answered. The pool goes on.
    pub fn journal(&self) -> Call<Journal> {
        let feed = self.runtime.feed.clone();
        Call::new(async move {
            let archive = feed.head().1.ok_or(Error::InMemory)?;
            threads::run(move || archive.journal()).await?
        })
    }

    /// Copies the journal into a new one, with every step that has been answered, and returns the
    /// last. The pool goes on meanwhile. A copy that failed halfway does not open.
    pub fn back_up(&self, directory: impl AsRef<Path>) -> Call<u64> {
        let directory = directory.as_ref().to_owned();
        self.keep_up(move |archive| archive.back_up(Directory::claim(&directory, Faults::none())?))
    }

    /// Removes the history before step `before` for good, and returns the first step that is left.
    /// That is the one after a checkpoint, so it may be earlier. The packing and the retry keys stay.
    pub fn prune(&self, before: u64) -> Call<u64> {
        self.keep_up(move |archive| archive.prune(before))
    }

    fn keep_up<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Archive) -> Result<T, Error> + Send + 'static,
    ) -> Call<T> {
        let (feed, span) = (self.runtime.feed.clone(), tracing::Span::current());
        Call::new(async move {
            let own = feed.clone();
            match threads::run(move || span.in_scope(|| own.keep_up(work))).await? {
                Err(Error::ShutDown) => Err(feed.ending().await),
                done => done,
            }
        })
    }

    fn query<T: Send + 'static>(
        &self,
        id: Option<ItemId>,
        read: impl FnOnce(&Books, Option<Handle>) -> T + Send + 'static,
    ) -> Call<T> {
        self.runtime.admission.query(Ticket::for_query(id, read))
    }

    /// Every step from number `from` on, past and future. Steps count from 1.
    pub fn subscribe(&self, from: u64) -> Subscription {
        Subscription::new(self.runtime.feed.clone(), from)
    }

    /// For a follower that comes back, and has the steps up to `last`: those after it. It fails
    /// with [`Error::Rewound`] if the pool has no such step, or has lost one of that number.
    pub fn subscribe_after(&self, last: u64) -> Call<Subscription> {
        Call::new(Subscription::after(self.runtime.feed.clone(), last))
    }

    /// Names the history up to a step. A follower whose bookmark differs has the steps of another
    /// history, such as that of a deleted pool, or those that were made after a backup.
    ///
    /// It fails with [`Error::Rewound`] if there is no such step, and needs a journal.
    pub fn bookmark(&self, seq: u64) -> Call<Bookmark> {
        let feed = self.runtime.feed.clone();
        Call::new(async move {
            let archive = feed.head().1.ok_or(Error::InMemory)?;
            threads::run(move || archive.bookmark(seq)).await?
        })
    }

    /// An address for actix hosts, which takes commands and [other messages](crate::actor). They keep
    /// their order, and wait while the queue is full. It works for as long as a `Pool` handle lives.
    pub fn address(&self) -> Addr<PoolActor> {
        let Runtime { actor, admission, feed, .. } = &*self.runtime;
        actor.get_or_init(|| PoolActor::launch(admission.clone(), feed.clone())).clone()
    }

    /// The [address](Pool::address), for an actor that only sends commands.
    pub fn recipient(&self) -> Recipient<Command> {
        self.address().recipient()
    }

    /// Stops taking calls at once. The returned call ends when those already queued are answered
    /// and the journal is released, and fails if the pool had stopped on an error.
    pub fn shutdown(&self) -> Call<()> {
        self.runtime.admission.scheduler.close();
        let feed = self.runtime.feed.clone();
        Call::new(async move {
            match feed.ending().await {
                Error::ShutDown => Ok(()),
                failure => Err(failure),
            }
        })
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Pool").field("settings", self.settings()).finish_non_exhaustive()
    }
}
