//! The default policy as the pipeline sees it: the planner, which works on the items themselves, or on
//! [parts](super::parts) where the pool has groups or its rules change.

use super::difference::{self, Difference};
use super::parts::{Parts, view};
use super::planner::{self, Planner};
use super::{joint, release, room};
use crate::books::{Books, Event, Objection, OpenStep, Pending, Proposal, Release, Violation};
use crate::bound::{Bounds, Mix};
use crate::model::{GapReason, Rebalance, Shape, Step, TypeIndex};
use crate::packing::{DOCK, Packing, Relocation, SampleMemory};

pub(crate) struct Solver {
    pub planner: Planner,
    parts: Option<Parts>,
}

impl Solver {
    pub fn restore(books: &mut Books, planner: Planner, sample: SampleMemory) -> Solver {
        let mut parts = Parts::of(books);
        parts.as_mut().map_or(&mut books.packing, |own| &mut own.packing).restore_sample(sample);
        Solver { planner: planner.restore(books), parts }
    }

    pub fn sample(&self, books: &Books) -> SampleMemory {
        self.parts.as_ref().map_or(&books.packing, |own| &own.packing).sample().memory()
    }

    /// Refuses a step that would find no place for an item, once its commands are applied.
    pub fn check_room(
        &mut self,
        books: &mut Books,
        event: &Event,
        pending: &Pending,
    ) -> Result<(), Objection> {
        if !needs_parts(books, pending) {
            return planner::check_room(books, event, pending);
        }
        // At worst a group is cut, so it is enough that each of its items is sure of a place.
        let fresh = joint::fresh(&books.packing, pending);
        let groups = books.groups_of(fresh.iter().copied());
        let is_safe = |handle| joint::is_safe(&books.packing, handle);
        if pending.rules.is_none()
            && fresh.into_iter().all(is_safe)
            && groups.into_iter().all(|own| books.members(own).all(is_safe))
        {
            return Ok(());
        }
        view(self.parts.as_mut(), books, (event, pending), |books, scene| {
            planner::check_room(books, scene.event, scene.pending)
        })
        .map(drop)
    }

    /// Plans a release while it is validated, since the other stages must know which runs lapse.
    pub fn plan_release(&mut self, books: &mut Books, release: &mut Release) {
        books.plan_release(release, |books, release| {
            let Some(parts) = &mut self.parts else {
                return release::plan(&books.packing, release, &self.planner.inflow);
            };
            let event = Event::Release(Box::new(Release::new(
                release.at.clone(),
                release.until.clone(),
                release.max_moves,
            )));
            let planned =
                view(Some(parts), books, (&event, &Pending::default()), |books, scene| {
                    let Event::Release(release) = scene.event else {
                        unreachable!("it stays a release")
                    };
                    let proposal = release::plan(&books.packing, release, &self.planner.inflow);
                    difference::follow(&mut books.packing, &proposal);
                    Ok(proposal.gap_reason)
                });
            planned
                .map(|(reason, own)| own.proposal(&books.packing, &[], reason))
                .unwrap_or_default()
        });
    }

    /// For a transaction that is carried out in turn: where the items of one command go.
    pub fn place_in_turn(
        &mut self,
        books: &mut Books,
        event: &Event,
        pending: &Pending,
    ) -> Option<Vec<(Relocation, TypeIndex)>> {
        // A rebalance joins no groups here, but in the step itself.
        if !needs_parts(books, pending) || event.rebalances() {
            return self.planner.place_in_turn(books, event, pending).map(|own| own.ends);
        }
        let planned = view(self.parts.as_mut(), books, (event, pending), |books, scene| {
            let ends = self.planner.place_in_turn(books, scene.event, scene.pending);
            ends.ok_or((0, room::refusal()))?.make(&mut books.packing);
            Ok(())
        });
        planned.ok().map(|((), own)| own.ends)
    }

    /// Decides and finishes a step.
    pub fn step(
        &mut self,
        books: &mut Books,
        open: OpenStep,
        bounds: Bounds,
        mix: &Mix,
    ) -> Result<Step, Violation> {
        let (proposal, arrivals) = self.propose(books, &open, bounds, mix)?;
        let is_refit = open.admitted.refitted().is_some();
        let Some(parts) = self.parts.as_mut().filter(|_| !is_refit) else {
            let step = books.finish(open, proposal, bounds)?;
            self.parts = Parts::of(books);
            return Ok(step);
        };
        let mut changed = books.packing.changed();
        changed.items.extend(proposal.moves.iter().map(|step| step.handle));
        if let Event::Release(_) = open.admitted.event {
            changed.items.extend(books.handles());
        }
        let step = books.finish(open, proposal, bounds)?;
        parts.follow(books, changed);
        if parts.packing.axis().is_none() {
            arrivals.iter().for_each(|shape| parts.packing.sample_arrival(shape));
        }
        Ok(step)
    }

    /// The same in a trial of the books. It learns nothing from it.
    pub fn foresee(
        &mut self,
        books: &mut Books,
        open: OpenStep,
        bounds: Bounds,
        mix: &Mix,
    ) -> Result<Step, Violation> {
        let copy = self.planner.clone();
        let planner = std::mem::replace(&mut self.planner, copy);
        let proposed = self.propose(books, &open, bounds, mix);
        self.planner = planner;
        books.finish(open, proposed?.0, bounds)
    }

    /// Also returns the parts that arrive, which a trial could not add to the learner's sample.
    fn propose(
        &mut self,
        books: &mut Books,
        open: &OpenStep,
        bounds: Bounds,
        mix: &Mix,
    ) -> Result<(Proposal, Vec<Shape>), Violation> {
        let (event, pending, planner) = (&open.admitted.event, &open.pending, &mut self.planner);
        let credit = books.credit().unwrap_or_default();
        if !needs_parts(books, pending) || matches!(event, Event::Release(_)) || event.is_idle() {
            return Ok((
                planner.propose(books, (event, pending), bounds, mix, credit)?,
                Vec::new(),
            ));
        }
        let planned = view(self.parts.as_mut(), books, (event, pending), |books, scene| {
            let is_limited = pin_what_cannot_move(&mut books.packing, scene.event);
            if scene.has_joins || is_limited {
                planner.interrupt();
            }
            let proposal =
                planner.propose(books, (scene.event, scene.pending), bounds, mix, credit);
            let proposal = proposal.map_err(|_| (0, room::refusal()))?;
            if is_limited {
                planner.interrupt();
            }
            let (packing, learns) = (&mut books.packing, books.settings.learns());
            difference::follow(packing, &proposal);
            let arrivals = scene
                .pending
                .arrivals()
                .filter(|_| learns)
                .map(|own| packing.shape(packing.item(own)).into_owned());
            Ok((
                if is_limited { GapReason::MoveLimit } else { proposal.gap_reason },
                arrivals.collect(),
            ))
        });
        let ((reason, arrivals), difference): (_, Difference) =
            planned.map_err(|(_, own)| Violation(own.message))?;
        Ok((difference.proposal(&books.packing, &Vec::from_iter(pending.free()), reason), arrivals))
    }
}

fn needs_parts(books: &Books, pending: &Pending) -> bool {
    books.packing.fleet.together().is_some() || pending.rules.is_some()
}

/// A part moves within one step, so a rebalance must plan without those that are above its limit. Returns
/// whether there are any.
fn pin_what_cannot_move(packing: &mut Packing, event: &Event) -> bool {
    let Some(&Event::Rebalance(Rebalance { max_moves: Some(most @ 1..), .. })) =
        event.parts().last()
    else {
        return false;
    };
    let bins = packing.numbers().into_iter().chain([DOCK]);
    let parts =
        bins.flat_map(|bin| packing.items(bin)).filter(|part| !part.pinned).map(|part| part.handle);
    let large = Vec::from_iter(parts.filter(|handle| packing.moves_of(*handle) > most as usize));
    large.iter().for_each(|handle| packing.set_pinned(*handle, true));
    !large.is_empty()
}
