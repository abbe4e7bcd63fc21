//! The address that actix hosts send commands to.

use std::sync::Arc;

use actix::{Actor, AsyncContext, Context, Handler, Message, ResponseFuture, WrapFuture};
use futures_channel::oneshot;

use super::admission::{Admission, only};
use crate::model::{Command, Error, Outcome};

/// For [`Pool::recipient`](crate::Pool::recipient).
impl Message for Command {
    type Result = Result<Outcome, Error>;
}

pub(super) struct Gateway(pub Arc<Admission>);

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
            async move { admission.queue(vec![command], false, sender).await }.into_actor(self),
        );
        let admission = self.0.clone();
        Box::pin(async move { only(admission.receive(answers).await?) })
    }
}
