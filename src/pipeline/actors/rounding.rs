//! The rounding actor.

use actix::{Actor, Addr, Context, Handler};

use super::batch::Batch;
use super::guard::PanicGuard;
use super::improvement::ImprovementActor;
use super::lent::Lent;
use crate::books::Admitted;
use crate::pipeline::Rounding;

pub(super) struct RoundingActor {
    pub stage: Lent<Rounding>,
    pub next: Addr<ImprovementActor>,
    pub guard: PanicGuard,
}

impl Actor for RoundingActor {
    type Context = Context<Self>;
}

impl Handler<Batch<Box<Admitted>>> for RoundingActor {
    type Result = ();

    fn handle(&mut self, batch: Batch<Box<Admitted>>, _: &mut Context<Self>) {
        self.guard.run(|| {
            self.next.do_send(batch.through(
                &mut *self.stage,
                [Rounding::round, Rounding::foresee],
                |stage, memory| memory.rounding = stage.memory(),
            ))
        });
    }
}
