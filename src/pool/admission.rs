//! The bounded queue into the actors.
//!
//! A call holds one of a fixed number of places from before it is queued until it is answered.
//! So the channel is never full, and callers wait for a place in a way that also suits async code.

use std::sync::Arc;

use async_lock::{Semaphore, SemaphoreGuardArc};
use futures_channel::oneshot;

use super::call::Call;
use super::feed::Feed;
use super::scheduler::Scheduler;
use crate::books::Books;
use crate::model::{Code, Command, Error, Item, ItemId, Outcome, Preconditions, Refusal, limits};
use crate::packing::Handle;
use crate::pipeline::actors::{Answers, Delivery, Query, Reply, Request};

pub(super) struct Admission {
    places: Arc<Semaphore>,
    pub scheduler: Arc<Scheduler>,
    feed: Arc<Feed>,
}

/// A call that is not queued yet.
pub(super) struct Ticket<T> {
    pub request: Unplaced,
    pub answer: oneshot::Receiver<T>,
}

/// Gives the request once it has its place in the queue.
type Unplaced = Box<dyn FnOnce(SemaphoreGuardArc) -> Request + Send>;

impl Ticket<Result<Answers, Refusal>> {
    pub fn for_commands(
        commands: impl IntoIterator<Item = Command>,
        preconditions: Preconditions,
    ) -> Result<Self, Refusal> {
        let (commands, (sender, answer)) = (collect(commands)?, oneshot::channel());
        let reply = |place| Reply { sender, refusal: None, _place: place };
        let request = |place| Request::Commands { commands, preconditions, reply: reply(place) };
        Ok(Ticket { request: Box::new(request), answer })
    }
}

impl<T: Send + 'static> Ticket<T> {
    pub fn for_query(
        id: Option<ItemId>,
        read: impl FnOnce(&Books, Option<Handle>) -> T + Send + 'static,
    ) -> Ticket<T> {
        let (sender, answer) = oneshot::channel();
        let request = |place: SemaphoreGuardArc| {
            let read = Box::new(move |books: &Books, handle: Option<Handle>| -> Delivery {
                let value = read(books, handle);
                Box::new(move || drop((place, sender.send(value))))
            });
            Request::Query(Query { id, read })
        };
        Ticket { request: Box::new(request), answer }
    }
}

impl Ticket<Option<Item>> {
    pub fn for_item(id: ItemId) -> Self {
        Ticket::for_query(Some(id), |books, handle| handle.map(|handle| books.item(handle)))
    }
}

impl Admission {
    pub fn new(scheduler: Arc<Scheduler>, feed: Arc<Feed>) -> Arc<Admission> {
        Arc::new(Admission {
            places: Arc::new(Semaphore::new(limits::QUEUED_CALLS)),
            scheduler,
            feed,
        })
    }

    pub fn submit(
        self: &Arc<Self>,
        commands: impl IntoIterator<Item = Command>,
        until_refused: bool,
    ) -> Call<Answers> {
        let preconditions = Preconditions { until_refused, ..Preconditions::default() };
        let (this, ticket) = (self.clone(), Ticket::for_commands(commands, preconditions));
        Call::new(async move { Ok(this.serve(ticket?).await??) })
    }

    pub fn try_submit(
        self: &Arc<Self>,
        preconditions: Preconditions,
        commands: impl IntoIterator<Item = Command>,
    ) -> Result<Call<Answers>, Error> {
        let Ticket { request, answer } = Ticket::for_commands(commands, preconditions)?;
        self.scheduler.push(request(self.places.try_acquire_arc().ok_or(Error::Busy)?));
        let this = self.clone();
        Ok(Call::new(async move { Ok(this.receive(answer).await??) }))
    }

    pub fn query<T: Send + 'static>(self: &Arc<Self>, ticket: Ticket<T>) -> Call<T> {
        let this = self.clone();
        Call::new(async move { this.serve(ticket).await })
    }

    async fn serve<T>(&self, Ticket { request, answer }: Ticket<T>) -> Result<T, Error> {
        self.enter(request).await;
        self.receive(answer).await
    }

    /// Ends once the request is in the queue.
    pub async fn enter(&self, request: Unplaced) {
        self.scheduler.push(request(self.places.acquire_arc().await));
    }

    pub async fn receive<T>(&self, answer: oneshot::Receiver<T>) -> Result<T, Error> {
        match answer.await {
            Ok(answer) => Ok(answer),
            Err(oneshot::Canceled) => Err(self.feed.ending().await),
        }
    }
}

/// Stops just past the limit, so that even an endless iterator is refused quickly.
fn collect(commands: impl IntoIterator<Item = Command>) -> Result<Vec<Command>, Refusal> {
    let commands: Vec<Command> = commands.into_iter().take(limits::BATCH_COMMANDS + 1).collect();
    if commands.len() > limits::BATCH_COMMANDS {
        let message = format!("a batch holds at most {} commands", limits::BATCH_COMMANDS);
        return Err(Refusal::new(Code::LimitExceeded, message));
    }
    Ok(commands)
}

/// The answer to a batch of one.
pub(super) fn only(mut answers: Answers) -> Result<Outcome, Error> {
    Ok(answers.pop().expect("every command is answered")?)
}
