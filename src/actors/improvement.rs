//! The improvement actor.

use actix::{Actor, Addr, Context, Handler};

use super::reconciliation::ReconciliationActor;
use super::{Batch, Fuse};
use crate::stages::{Improvement, Rounded};

pub(super) struct ImprovementActor {
    pub stage: Improvement,
    pub next: Addr<ReconciliationActor>,
    pub fuse: Fuse,
}

impl Actor for ImprovementActor {
    type Context = Context<Self>;
}

impl Handler<Batch<Rounded>> for ImprovementActor {
    type Result = ();

    fn handle(&mut self, batch: Batch<Rounded>, _: &mut Context<Self>) {
        self.fuse.guard(|| {
            self.next.do_send(batch.through(
                &mut self.stage,
                Improvement::improve,
                Improvement::save,
            ))
        });
    }
}
