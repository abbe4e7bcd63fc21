//! The books: the real packing with its ids and its ledger. They carry out every step, and hold it
//! to the contract. Nothing here knows a policy.
//!
//! There is one path, on which a single command is a transaction of one. [`Books::begin`] applies the
//! step's [`commands`], which leaves the items that they place on the dock. A policy or a journal
//! gives a [`Proposal`]. [`Books::finish`] makes its [`moves`], places those items, and lists the
//! [`effects`]. Validation and quotes take the same path in a [trial](Books::tentatively).

mod baseline;
mod causes;
mod commands;
mod dispatch;
mod effects;
mod event;
mod groups;
mod identities;
mod ledger;
mod moves;
mod notes;
mod pending;
mod recount;
mod refit;
mod release;
mod saved;
mod shipped;
mod upgrade;
mod validation;
mod views;

use std::collections::BTreeMap;

use roaring::RoaringTreemap;

use self::baseline::Baseline;
pub(crate) use self::event::{
    Admitted, Entering, Event, Synced, Transaction, Validated, Violation,
};
use self::groups::Groups;
use self::identities::Identity;
pub(crate) use self::ledger::{Ledger, NewBudget};
pub(crate) use self::moves::Proposal;
use self::notes::Notes;
pub(crate) use self::pending::{Incoming, Objection, Pending};
pub(crate) use self::recount::changes_what_is_whole;
pub(crate) use self::release::{Release, Wave};
pub(crate) use self::saved::{SavedGoods, SavedItem, SavedState};
pub(crate) use self::shipped::ShippedIds;
pub(crate) use self::views::Figures;
use crate::bound::{NewProofs, Prices, Proofs};
use crate::model::{Key, Note, Rule, Settings, Sums, Time};
use crate::packing::{Axis, Handle, Packing};

pub(crate) struct Books {
    /// The settings in force, with any change by a `budget` or a `rules` command.
    pub settings: Settings,
    pub packing: Packing,
    pub ledger: Ledger,
    /// By handle.
    identities: Vec<Option<Identity>>,
    groups: Groups,
    pub shipped: ShippedIds,
    /// The bins that releases have listed, each with the time of the last that did.
    pub released: BTreeMap<u64, Time>,
    /// The bins that have been dispatched or drained.
    dispatched: RoaringTreemap,
    baseline: Baseline,
    proofs: Proofs,
    notes: Notes,
    /// During a trial: how to take back the changes that are not the packing's.
    undo: Option<Vec<Undo>>,
}

enum Undo {
    Identify(Handle, Option<Identity>),
    Retire(u64),
    /// An entry of the groups, and whether it was there.
    Group((Key, u64, Handle), bool),
    Rules(Vec<Rule>, Groups),
    Note(Note),
    /// The bins that were released.
    Rewind(BTreeMap<u64, Time>),
}

/// A step whose commands have been applied.
pub(crate) struct OpenStep {
    pub admitted: Box<Admitted>,
    pub pending: Pending,
}

impl Books {
    /// Does the part of a step that needs no decision.
    pub fn begin(
        &mut self,
        admitted: Box<Admitted>,
        proofs: &NewProofs,
    ) -> Result<OpenStep, Violation> {
        self.ledger.seq = admitted.seq;
        self.proofs.renew(proofs);
        let pending = self.apply_all(&admitted.event).map_err(|(_, own)| Violation(own.message))?;
        self.gather_in_baseline(pending.placings.iter().map(|own| own.handle));
        Ok(OpenStep { admitted, pending })
    }

    /// Runs a trial: afterwards the books are as they were. The trial does not touch Best Fit's
    /// packing, or what has been shipped.
    pub fn tentatively<T>(&mut self, work: impl FnOnce(&mut Books) -> T) -> T {
        let (savepoint, outer) = (self.packing.save(), self.undo.replace(Vec::new()));
        let (before, budget) = ((self.ledger, self.proofs.clone()), self.settings.budget());
        let result = work(self);

        self.packing.restore(savepoint);
        for change in std::mem::replace(&mut self.undo, outer).into_iter().flatten().rev() {
            match change {
                Undo::Identify(handle, identity) => self.identities[handle as usize] = identity,
                Undo::Retire(bin) => _ = self.dispatched.remove(bin),
                Undo::Group(entry, was_there) => self.groups.set(entry, was_there),
                Undo::Note(note) => _ = self.notes.set(note),
                Undo::Rewind(released) => self.released = released,
                Undo::Rules(rules, groups) => {
                    (_, self.groups) = (self.settings.set_rules(rules), groups)
                }
            }
        }
        (self.ledger, self.proofs) = before;
        budget.into_iter().for_each(|budget| self.settings.set_budget(budget));
        result
    }

    /// The size that the budget still allows to move. `afptas` has no budget.
    pub fn credit(&self) -> Option<Sums> {
        Some(self.ledger.credit(self.settings.budget()?))
    }

    /// The LP's prices for the sizes along an axis. There may be none.
    pub fn prices_along(&self, axis: Option<Axis<'_>>) -> &Prices {
        const NONE: &Prices = &Prices { dimension: 0, limit: 0, steps: Vec::new() };
        let prices = &*self.proofs.sizes;
        let is_priced =
            |axis: Axis<'_>| axis.weights.is_none() && axis.dimension == prices.dimension;
        if axis.is_some_and(is_priced) { prices } else { NONE }
    }

    /// Best Fit's packing, unless this is a trial.
    fn baseline(&mut self) -> Option<&mut Baseline> {
        Some(&mut self.baseline).filter(|_| self.undo.is_none())
    }
}
