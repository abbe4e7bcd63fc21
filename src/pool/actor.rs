//! A pool as an actix actor, for hosts that are made of actors.
//!
//! [`Pool::address`](crate::Pool::address) gives the address. It takes a [`Command`], and each of the
//! messages here. Commands and queries are carried out in the order in which they are sent.
//!
//! ```
//! use restow::actor::{Batch, GetItem};
//! use restow::{Command, Pool, Settings};
//!
//! let pool = Pool::in_memory(Settings::builder(10).build()?)?;
//! let address = pool.address();
//! address.do_send(Batch(vec![Command::arrive("a", 6), Command::arrive("b", 6)]));
//! let item = actix::System::new().block_on(address.send(GetItem("b".into())))??;
//! assert_eq!(item.map(|item| item.bin), Some(2));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::sync::{Arc, LazyLock};

use actix::{
    Actor, Addr, Arbiter, ArbiterHandle, AsyncContext, Context, Handler, Message, Recipient,
    ResponseFuture, System, WrapFuture,
};

use super::admission::{Admission, Ticket, only};
use super::feed::Feed;
use super::subscription::Subscription;
use crate::model::{
    Bin, Command, Error, Group, Item, ItemId, Outcome, Preconditions, Refusal, State, Statistics,
    Step,
};

/// The actor behind [`Pool::address`](crate::Pool::address).
pub struct PoolActor {
    admission: Arc<Admission>,
    feed: Arc<Feed>,
}

/// Commands that are each answered, as by [`Pool::submit_batch`](crate::Pool::submit_batch).
#[derive(Clone, Debug)]
pub struct Batch(pub Vec<Command>);

/// Asks for a live item, with its bin.
#[derive(Clone, Debug)]
pub struct GetItem(pub ItemId);

/// Asks for the live items with this value under the `together` rule.
#[derive(Clone, Debug)]
pub struct GetGroup(pub String);

/// Asks for a bin in use, with its items.
#[derive(Clone, Copy, Debug)]
pub struct GetBin(pub u64);

/// Asks for the whole packing.
#[derive(Clone, Copy, Debug)]
pub struct GetState;

/// Asks for the pool's figures.
#[derive(Clone, Copy, Debug)]
pub struct GetStatistics;

/// Has every [`Step`] sent to an actor, past and future.
///
/// The actor gets the next step only when it has handled the one before, so its mailbox never fills,
/// and it never holds the pool up. The answer comes at the end: when the pool has shut down and all
/// steps are handled, when the actor has stopped, or with an error of the [`Subscription`].
#[derive(Clone, Debug)]
pub struct Subscribe {
    /// The first step. Steps count from 1.
    pub from: u64,
    /// Who gets them.
    pub recipient: Recipient<Step>,
}

impl Message for Step {
    type Result = ();
}

/// The actors of all pools share a thread, which starts with the first of them.
static ARBITER: LazyLock<Option<ArbiterHandle>> = LazyLock::new(|| {
    let (started, arbiter) = crossbeam_channel::bounded(1);
    let run = move || {
        let system = System::new();
        drop(started.send(Arbiter::current()));
        system.run()
    };
    std::thread::Builder::new().name("restow-actors".into()).spawn(run).ok()?;
    arbiter.recv().ok()
});

impl Actor for PoolActor {
    type Context = Context<Self>;
}

type Response<T> = ResponseFuture<Result<T, Error>>;

impl PoolActor {
    /// If that thread cannot be started, its mailbox is closed.
    pub(super) fn launch(admission: Arc<Admission>, feed: Arc<Feed>) -> Addr<PoolActor> {
        let closed = || Addr::new(actix::dev::channel::channel(1).0);
        let start = |arbiter| Self::start_in_arbiter(arbiter, |_| PoolActor { admission, feed });
        ARBITER.as_ref().map_or_else(closed, start)
    }

    /// The mailbox pauses until the call is queued, but not until it is answered.
    fn call<T: 'static>(&self, context: &mut Context<Self>, ticket: Ticket<T>) -> Response<T> {
        let (Ticket { request, answer }, queue) = (ticket, self.admission.clone());
        context.wait(async move { queue.enter(request).await }.into_actor(self));
        let admission = self.admission.clone();
        Box::pin(async move { admission.receive(answer).await })
    }
}

impl Message for Command {
    type Result = Result<Outcome, Error>;
}

impl Handler<Command> for PoolActor {
    type Result = Response<Outcome>;

    fn handle(&mut self, command: Command, context: &mut Context<Self>) -> Self::Result {
        let answers = self.handle(Batch(vec![command]), context);
        Box::pin(async move { only(answers.await?) })
    }
}

impl Message for Batch {
    type Result = Result<Vec<Result<Outcome, Refusal>>, Error>;
}

impl Handler<Batch> for PoolActor {
    type Result = Response<Vec<Result<Outcome, Refusal>>>;

    fn handle(&mut self, Batch(commands): Batch, context: &mut Context<Self>) -> Self::Result {
        let ticket = Ticket::for_commands(commands, Preconditions::default());
        let answers = ticket.map(|ticket| self.call(context, ticket));
        Box::pin(async move { Ok(answers?.await??) })
    }
}

macro_rules! queries {
    ($($message:ty => $answer:ty, |$given:pat_param| $ticket:expr;)+) => {$(
        impl Message for $message {
            type Result = Result<$answer, Error>;
        }

        impl Handler<$message> for PoolActor {
            type Result = Response<$answer>;

            fn handle(&mut self, $given: $message, context: &mut Context<Self>) -> Self::Result {
                self.call(context, $ticket)
            }
        }
    )+};
}

queries! {
    GetItem => Option<Item>, |GetItem(id)| Ticket::for_item(id);
    GetGroup => Option<Group>, |GetGroup(value)| Ticket::for_query(None, move |books, _| books.group(&value));
    GetBin => Option<Bin>, |GetBin(bin)| Ticket::for_query(None, move |books, _| books.bin(bin));
    GetState => State, |_| Ticket::for_query(None, |books, _| books.state());
    GetStatistics => Statistics, |_| Ticket::for_query(None, |books, _| books.statistics());
}

impl Message for Subscribe {
    type Result = Result<(), Error>;
}

impl Handler<Subscribe> for PoolActor {
    type Result = Response<()>;

    fn handle(
        &mut self,
        Subscribe { from, recipient }: Subscribe,
        _: &mut Context<Self>,
    ) -> Self::Result {
        let mut steps = Subscription::new(self.feed.clone(), from);
        Box::pin(async move {
            while let Some(step) = steps.recv().await {
                if recipient.send(step?).await.is_err() {
                    break;
                }
            }
            Ok(())
        })
    }
}
