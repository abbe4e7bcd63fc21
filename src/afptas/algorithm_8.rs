//! Algorithm 8, the robust AFPTAS, with departures: a start-up while the instance is small, then
//! Algorithm 6 once, and Algorithm 7 from there on. A step passes through these three parts in turn,
//! one in each stage.

use super::ghosts::{Grouping, Need};
use super::groups::{Groups, Operation, Ranked, Regrouping, SOLO, Update};
use super::layout::Layout;
use super::solutions::{Reshaping, Solutions, difference};
use crate::books::{Books, Event, Incoming, Proposal, Violation};
use crate::covering::Paired;
use crate::model::{GapReason, Ticks};
use crate::packing::sequence;

impl Grouping {
    /// The rounding stage's part of a step: updates the groups.
    pub fn regroup(&mut self, event: &Event) -> Update<Regrouping> {
        let (need, scheme) = (self.follow(event), self.scheme);
        let (mut changes, mut retired) = (Vec::new(), Vec::new());
        let (operation, instance) = match (need, &mut self.memory.groups) {
            (Need::Rebuild, _) => {
                let groups;
                (groups, changes) = Groups::partition(self.fit, scheme, self.large_sizes());
                (Operation::Offline, self.memory.groups.insert(groups).round_up(scheme))
            }
            (Need::StartUp, _) | (_, None) => {
                self.memory.groups = None;
                return Update::StartUp;
            }
            (Need::Nothing, _) => return Update::Unchanged,
            (Need::Member(size), Some(groups)) => {
                let item = groups.newcomer(size);
                let done = (groups.operate(item, &mut changes), groups.round_up(scheme));
                if groups.steps == groups.unit {
                    retired = groups.next_phase();
                }
                done
            }
        };
        Update::Changed(Box::new(Regrouping { operation, changes, instance, retired }))
    }
}

impl Groups {
    fn newcomer(&mut self, size: Ticks) -> Ranked {
        self.steps += 1;
        self.last_number += 1;
        Ranked { size, number: self.last_number }
    }
}

impl Solutions {
    /// The improvement stage's part of a step: updates x and y.
    pub fn reshape(&mut self, regrouping: Regrouping, lower_bound: u64) -> Reshaping {
        let Regrouping { operation, changes, instance, retired } = regrouping;
        let is_rebuild = matches!(operation, Operation::Offline);
        let (before, solo_before) = if is_rebuild {
            (Paired::default(), 0)
        } else {
            (self.pair.clone(), self.instance.solo)
        };
        // Once an LP has failed, only solving the whole anew restores Theorem 16's properties.
        let had_lapsed = self.has_lapsed && !is_rebuild;
        if is_rebuild || had_lapsed {
            self.instance = instance;
            self.solve_offline();
        } else {
            self.operate(operation, instance, lower_bound);
        }
        self.cover_in_integers();

        let mut difference = difference(&before, &self.pair);
        difference.push((vec![(SOLO, 1)], self.instance.solo as i64 - solo_before as i64));
        self.retire(&retired);
        Reshaping {
            is_rebuild,
            has_lapsed: had_lapsed || self.has_lapsed,
            changes,
            difference,
            retired,
        }
    }
}

impl Layout {
    /// The reconciliation stage's part of a step: updates the real bins. Without a reshaping,
    /// nothing moves. For a rebuild the layout is new.
    pub fn propose(
        &mut self,
        books: &Books,
        (event, incoming): (&Event, Option<Incoming>),
        reshaping: Option<Reshaping>,
    ) -> Result<Proposal, Violation> {
        let is_rebuild = reshaping.as_ref().is_some_and(|reshaping| reshaping.is_rebuild);
        let left = if is_rebuild { None } else { self.let_go(event, reshaping.is_some()) };
        let newcomer = incoming.and_then(|incoming| self.admit(incoming, reshaping.is_some()));
        if let Some(reshaping) = reshaping {
            self.has_lapsed = reshaping.has_lapsed;
            self.bind(books, newcomer, &reshaping);
            self.pack(books, newcomer, reshaping)?;
        }
        let placed = incoming.map(|own| (own.item.handle, self.settle_incoming(books, own)));

        let relocations = self.bins.draft.relocations();
        self.bins.draft.settle();
        let origins = relocations.iter().map(|(handle, _)| books.packing.location(*handle).bin);
        self.renumber_empty(origins.chain(left).collect());
        let gap_reason =
            if self.has_lapsed { GapReason::NoBetterFound } else { GapReason::WithinTolerance };
        Ok(Proposal {
            placed: placed.into_iter().collect(),
            moves: sequence(&books.packing, &relocations, &[]),
            gap_reason,
            ..Proposal::default()
        })
    }
}
