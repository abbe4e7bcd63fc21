//! The reconciliation actor: the end of the pipeline.

use actix::{Actor, Addr, Context, Handler, System};

use super::batch::{Batch, Envelope};
use super::guard::PanicGuard;
use super::intake::{IntakeActor, Resume};
use super::lent::Lent;
use crate::books::Violation;
use crate::pipeline::{Improved, Reconciliation, Record};

/// Takes the decided batches, and says whether it can take more.
pub(crate) type Commit = Box<dyn FnMut(Batch<Box<Record>>) -> bool>;

pub(super) struct ReconciliationActor {
    pub stage: Lent<Reconciliation>,
    pub intake: Addr<IntakeActor>,
    pub committer: Commit,
    pub guard: PanicGuard,
}

impl Actor for ReconciliationActor {
    type Context = Context<Self>;
}

impl Handler<Batch<Improved>> for ReconciliationActor {
    type Result = ();

    fn handle(&mut self, batch: Batch<Improved>, _: &mut Context<Self>) {
        let Batch { entries, question, last } = batch;
        self.guard.run(|| {
            let entries =
                match entries.into_iter().map(|entry| settle(&mut self.stage, entry)).collect() {
                    Ok(entries) => entries,
                    Err(violation) => {
                        return self.guard.fail(&format!("planned a bad step: {violation}"));
                    }
                };
            let committer_gone = !(self.committer)(Batch { entries, question: None, last });
            if last || committer_gone {
                System::current().stop();
            } else {
                self.intake.do_send(Resume(question.map(|event| self.stage.validate(event))));
            }
        });
    }
}

fn settle(
    stage: &mut Reconciliation,
    entry: Envelope<Improved>,
) -> Result<Envelope<Box<Record>>, Violation> {
    Ok(match entry.into_step() {
        Ok((improved, false)) => Envelope::Step(stage.reconcile(improved)?.into()),
        Ok((improved, true)) => Envelope::Quoted(Box::new(stage.foresee(improved)?)),
        Err(Envelope::Query(read, handle)) => Envelope::Answered(read(stage.books(), handle)),
        Err(Envelope::Reply(reply, _)) => {
            Envelope::Reply(reply, Some(stage.books().figures().into()))
        }
        Err(Envelope::Checkpoint(mut state)) => {
            state.0 = stage.books().save();
            state.1.reconciliation = stage.memory();
            Envelope::Checkpoint(state)
        }
        Err(other) => other,
    })
}
