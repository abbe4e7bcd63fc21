//! The bounded queue into the actors.
//!
//! A call holds one of a fixed number of places from before it is queued until it is answered.
//! So the channel is never full, and callers wait for a place in a way that also suits async code.

use std::sync::Arc;

use async_lock::{Semaphore, SemaphoreGuardArc};
use futures_channel::oneshot;

use super::call::Call;
use super::history::History;
use super::shifts::Shifts;
use crate::actors::{Answers, Delivery, Query, Reply, Request, Terms};
use crate::model::{Code, Command, Error, ItemId, Outcome, Preconditions, Refusal, limits};
use crate::packing::{Books, Handle};

pub(super) struct Admission {
    places: Arc<Semaphore>,
    pub shifts: Arc<Shifts>,
    history: Arc<History>,
}

impl Admission {
    pub fn new(shifts: Arc<Shifts>, history: Arc<History>) -> Arc<Admission> {
        Arc::new(Admission {
            places: Arc::new(Semaphore::new(limits::QUEUED_CALLS)),
            shifts,
            history,
        })
    }

    pub fn submit(
        self: &Arc<Self>,
        commands: impl IntoIterator<Item = Command>,
        until_refused: bool,
    ) -> Call<Answers> {
        let (this, commands) = (self.clone(), collect(commands));
        Call::new(async move {
            let (sender, answers) = oneshot::channel();
            this.queue(commands?, Terms { until_refused, ..Terms::default() }, sender).await;
            Ok(this.receive(answers).await??)
        })
    }

    pub fn try_submit(
        self: &Arc<Self>,
        preconditions: Preconditions,
        commands: impl IntoIterator<Item = Command>,
    ) -> Result<Call<Answers>, Error> {
        let commands = collect(commands)?;
        let place = self.places.try_acquire_arc().ok_or(Error::Busy)?;
        let (sender, answers) = oneshot::channel();
        self.shifts.push(Request::Commands {
            commands,
            terms: Terms { preconditions, until_refused: false },
            reply: Reply { sender, refusal: None, _place: place },
        });
        let this = self.clone();
        Ok(Call::new(async move { Ok(this.receive(answers).await??) }))
    }

    /// Ends once the commands are in the queue.
    pub async fn queue(
        &self,
        commands: Vec<Command>,
        terms: Terms,
        sender: oneshot::Sender<Result<Answers, Refusal>>,
    ) {
        let reply = Reply { sender, refusal: None, _place: self.places.acquire_arc().await };
        self.shifts.push(Request::Commands { commands, terms, reply });
    }

    pub fn query<T: Send + 'static>(
        self: &Arc<Self>,
        id: Option<ItemId>,
        read: impl FnOnce(&Books, Option<Handle>) -> T + Send + 'static,
    ) -> Call<T> {
        let this = self.clone();
        Call::new(async move {
            let place: SemaphoreGuardArc = this.places.acquire_arc().await;
            let (sender, answer) = oneshot::channel();
            let read = Box::new(move |books: &Books, handle: Option<Handle>| -> Delivery {
                let value = read(books, handle);
                Box::new(move || drop((place, sender.send(value))))
            });
            this.shifts.push(Request::Query(Query { id, read }));
            this.receive(answer).await
        })
    }

    pub async fn receive<T>(&self, answer: oneshot::Receiver<T>) -> Result<T, Error> {
        match answer.await {
            Ok(answer) => Ok(answer),
            Err(oneshot::Canceled) => Err(self.history.ending().await),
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
