//! The address that actix hosts send commands to.

use std::sync::{Arc, LazyLock};

use actix::{
    Actor, Addr, Arbiter, ArbiterHandle, AsyncContext, Context, Handler, Message, Recipient,
    ResponseFuture, System, WrapFuture,
};
use futures_channel::oneshot;

use super::admission::{Admission, only};
use crate::actors::Terms;
use crate::model::{Command, Error, Outcome};

/// For [`Pool::recipient`](crate::Pool::recipient).
impl Message for Command {
    type Result = Result<Outcome, Error>;
}

/// The gateways of all pools share a thread, which starts with the first of them.
static ARBITER: LazyLock<Option<ArbiterHandle>> = LazyLock::new(|| {
    let (started, arbiter) = crossbeam_channel::bounded(1);
    let run = move || {
        let system = System::new();
        drop(started.send(Arbiter::current()));
        system.run()
    };
    std::thread::Builder::new().name("restow-gateways".into()).spawn(run).ok()?;
    arbiter.recv().ok()
});

struct Gateway(Arc<Admission>);

/// If that thread cannot be started, its mailbox is closed.
pub(super) fn start(admission: Arc<Admission>) -> Recipient<Command> {
    let closed = || Addr::new(actix::dev::channel::channel(1).0);
    let start = |arbiter| Gateway::start_in_arbiter(arbiter, |_| Gateway(admission));
    ARBITER.as_ref().map_or_else(closed, start).recipient()
}

impl Actor for Gateway {
    type Context = Context<Self>;
}

impl Handler<Command> for Gateway {
    type Result = ResponseFuture<Result<Outcome, Error>>;

    fn handle(&mut self, command: Command, context: &mut Context<Self>) -> Self::Result {
        let (sender, answers) = oneshot::channel();
        // The mailbox pauses until the command is queued, but not until it is answered.
        let admission = self.0.clone();
        context.wait(
            async move { admission.queue(vec![command], Terms::default(), sender).await }
                .into_actor(self),
        );
        let admission = self.0.clone();
        Box::pin(async move { only(admission.receive(answers).await??) })
    }
}
