//! The improvement actor.

use actix::{Actor, Addr, Context, Handler};

use super::batch::Batch;
use super::guard::PanicGuard;
use super::lent::Lent;
use super::reconciliation::ReconciliationActor;
use crate::pipeline::{Improvement, Rounded};

pub(super) struct ImprovementActor {
    pub stage: Lent<Improvement>,
    pub next: Addr<ReconciliationActor>,
    pub guard: PanicGuard,
}

impl Actor for ImprovementActor {
    type Context = Context<Self>;
}

impl Handler<Batch<Rounded>> for ImprovementActor {
    type Result = ();

    fn handle(&mut self, batch: Batch<Rounded>, _: &mut Context<Self>) {
        self.guard.run(|| {
            self.next.do_send(batch.through(
                &mut *self.stage,
                [Improvement::improve, Improvement::foresee],
                |stage, memory| memory.improvement = stage.memory(),
            ))
        });
    }
}
