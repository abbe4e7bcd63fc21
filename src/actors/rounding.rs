//! The rounding actor.

use actix::{Actor, Addr, Context, Handler};

use super::improvement::ImprovementActor;
use super::{Batch, Fuse};
use crate::stages::{Admitted, Rounding};

pub(super) struct RoundingActor {
    pub stage: Rounding,
    pub next: Addr<ImprovementActor>,
    pub fuse: Fuse,
}

impl Actor for RoundingActor {
    type Context = Context<Self>;
}

impl Handler<Batch<Admitted>> for RoundingActor {
    type Result = ();

    fn handle(&mut self, batch: Batch<Admitted>, _: &mut Context<Self>) {
        self.fuse.guard(|| {
            self.next.do_send(batch.through(&mut self.stage, Rounding::round, Rounding::save))
        });
    }
}
