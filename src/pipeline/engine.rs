//! The four stages together, driven directly. Recovery and `verify` decide through this, and the
//! actors take its stages apart.

use super::examiner::Verdict;
use super::improvement::{Improvement, ImprovementMemory};
use super::intake::Intake;
use super::messages::Record;
use super::reconciliation::{Reconciliation, ReconciliationMemory};
use super::rounding::{Rounding, RoundingMemory};
use crate::books::{Admitted, Event, SavedState, Validated, Violation};
use crate::model::{Command, Refusal, Settings};

/// What the stages keep beside the books, which only this revision's algorithms understand.
/// The default starts them afresh.
#[derive(Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Memory {
    pub rounding: RoundingMemory,
    pub improvement: ImprovementMemory,
    pub reconciliation: ReconciliationMemory,
}

pub(crate) struct Engine {
    pub intake: Intake,
    pub rounding: Rounding,
    pub improvement: Improvement,
    pub reconciliation: Reconciliation,
}

impl Engine {
    pub fn new(settings: &Settings) -> Engine {
        Engine::restore(settings, &SavedState::default(), Memory::default())
    }

    pub fn restore(settings: &Settings, saved: &SavedState, memory: Memory) -> Engine {
        Engine {
            intake: Intake::restore(settings, saved),
            rounding: Rounding::restore(settings, saved, memory.rounding),
            improvement: Improvement::restore(settings, saved, memory.improvement),
            reconciliation: Reconciliation::restore(settings, saved, memory.reconciliation),
        }
    }

    /// Decides a command that a journal says was carried out.
    pub fn decide(&mut self, command: Command) -> Result<Record, Violation> {
        let admitted =
            readmit(&mut self.intake, command, |event| self.reconciliation.validate(event))?;
        let rounded = self.rounding.round(admitted);
        let improved = self.improvement.improve(rounded);
        self.reconciliation.reconcile(improved)
    }
}

/// Admits a command that a journal says was admitted once.
pub(super) fn readmit(
    intake: &mut Intake,
    mut command: Command,
    validate: impl FnOnce(Event) -> Result<Validated, Refusal>,
) -> Result<Box<Admitted>, Violation> {
    // Its key was judged when it came, and is of no account in deciding it.
    let key = command.key.take();
    let refused = |refusal| Violation(format!("its command is refused: {refusal}"));
    let event = match intake.examine(&command).map_err(refused)? {
        Verdict::Ready(event) => event.into(),
        Verdict::Ask(event) => validate(event).map_err(refused)?,
        Verdict::Repeat(_) => unreachable!("a command without a key repeats nothing"),
    };
    let mut admitted = intake.admit(command, event);
    admitted.command.key = key;
    Ok(admitted)
}
