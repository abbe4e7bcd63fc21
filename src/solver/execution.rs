//! One step along a plan, with a place for the incoming item.

use rustc_hash::FxHashMap;

use super::placement::{Placement, best_bin};
use super::plan::{Limits, Route, Stop};
use super::saving::{Saving, Target};
use super::value::Values;
use crate::constraints::Fill;
use crate::model::GapReason;
use crate::packing::{MoveByHandle, Opening, Packed, Packing, Relocation};

/// What one step does.
pub(super) struct StepMoves {
    pub incoming_bin: Option<u64>,
    pub moves: Vec<MoveByHandle>,
    /// The new bins that this step or the plan may use.
    pub opened: Vec<Opening>,
    /// The whole plan, if later steps are to go on with it.
    pub plan: Vec<Relocation>,
}

/// The first step toward a saving, if the limits allow all of them. `limits.size` is for all.
pub(super) fn set_out(
    packing: &Packing,
    saving: Saving,
    incoming: Option<Placement>,
    limits: Limits,
) -> Result<StepMoves, GapReason> {
    let Saving { incoming_bin, mut relocations, opened } = saving;
    let route = Route::to(packing, &relocations, &opened);
    let size = route.last().size;
    if !size.is_within(&limits.size) {
        return Err(GapReason::BudgetSpent);
    }
    if route.longest_leg() > limits.moves {
        return Err(GapReason::MoveLimit);
    }
    let landing = incoming.zip(incoming_bin).map(|(incoming, bin)| (incoming.item, bin));
    if let Some(end) = furthest(packing, &route, &opened, landing, limits) {
        return Ok(step_moves(route, end, incoming_bin, relocations, opened));
    }
    // Its place cannot be cleared in this step, so the incoming item has to follow later.
    let follower =
        landing.filter(|(item, _)| (size + packing.sizes(*item)).is_within(&limits.size));
    let (item, bin) = follower.ok_or(GapReason::BudgetSpent)?;
    relocations.push((item.handle, bin));
    // The plan's new bin may have taken the number of the one that the item now opens after all.
    let opening = incoming
        .and_then(|incoming| incoming.opening(packing))
        .filter(|opening| !opened.contains(opening));
    let is_clear =
        opening.is_none_or(|(number, _)| opened.iter().all(|(other, _)| *other != number));
    let waiting = incoming
        .filter(|incoming| is_clear && incoming.bin_type.is_some())
        .ok_or(GapReason::MoveLimit)?;
    Ok(step_moves(
        route,
        0,
        Some(waiting.bin),
        relocations,
        opened.into_iter().chain(opening).collect(),
    ))
}

/// The next step of a plan, unless it has lost its purpose or the incoming item needs its room.
pub(super) fn resume(
    values: &Values<'_>,
    plan: Saving,
    incoming: Option<Placement>,
    limits: Limits,
) -> Option<StepMoves> {
    let packing = values.packing;
    let target = Target::of(packing, &plan).filter(|target| target.saves(packing))?;
    let Saving { relocations, mut opened, .. } = plan;
    if packing.uniform_axis().is_some() && !opened.is_empty() {
        return None;
    }
    let route = Route::to(packing, &relocations, &opened);
    let mut landing = None;
    if let Some(incoming @ Placement { item, bin, stays, .. }) = incoming {
        let shape = packing.shape(item);
        let is_out_of_the_way = |bin: u64| target.has_room(packing, bin, &shape);
        let bin = if stays {
            // If the item was alone in its bin, that bin has gone back into stock for now. The plan
            // must not use it.
            let keeps_stock = opened.is_empty() || packing.bin(bin).is_some();
            Some(bin).filter(|bin| keeps_stock && is_out_of_the_way(*bin))?
        } else if packing.bin(bin).is_some() {
            best_bin(values, item, is_out_of_the_way)?
        } else if let Some((end, bin)) =
            first_opening(packing, &route, item, limits).filter(|_| packing.fleet.types.len() == 1)
        {
            // The bin that the item does not open is the plan's saving.
            return Some(step_moves(route, end, Some(bin), Vec::new(), opened));
        } else {
            opened.extend(incoming.opening(packing));
            packing.has_stock_for(&opened).then_some(bin)?
        };
        landing = Some((item, bin));
    }
    let end = furthest(packing, &route, &opened, landing, limits).filter(|end| *end > 0)?;
    Some(step_moves(route, end, landing.map(|(_, bin)| bin), relocations, opened))
}

/// The last stop within the limits that leaves the incoming item room in its bin.
fn furthest(
    packing: &Packing,
    route: &Route,
    opened: &[Opening],
    landing: Option<(Packed, u64)>,
    limits: Limits,
) -> Option<usize> {
    let stops = route.within(limits);
    let Some((item, bin)) = landing.filter(|_| stops.len() < route.stops.len()) else {
        return stops.last().map(|stop| stop.end);
    };
    let mut loads = Loads::new(packing);
    let leaves_room = |stop: &&Stop| {
        loads.advance(route, **stop);
        loads.takes(bin, item, opened)
    };
    stops.iter().filter(leaves_room).fold(None, |_, stop| Some(stop.end))
}

/// The first stop at which a bin that the route empties can take an item, and that bin.
fn first_opening(
    packing: &Packing,
    route: &Route,
    item: Packed,
    limits: Limits,
) -> Option<(usize, u64)> {
    let mut loads = Loads::new(packing);
    route.within(limits).iter().find_map(|&stop| {
        let leg = &route.moves[loads.end..stop.end];
        loads.advance(route, stop);
        let bin =
            leg.iter().filter_map(|step| step.from).find(|bin| loads.takes(*bin, item, &[]))?;
        Some((stop.end, bin))
    })
}

fn step_moves(
    Route { mut moves, .. }: Route,
    end: usize,
    incoming_bin: Option<u64>,
    plan: Vec<Relocation>,
    opened: Vec<Opening>,
) -> StepMoves {
    let plan = if end < moves.len() { plan } else { Vec::new() };
    moves.truncate(end);
    StepMoves { incoming_bin, moves, opened, plan }
}

/// The bins' loads at a stop of a route.
struct Loads<'a> {
    packing: &'a Packing,
    changed: FxHashMap<u64, Fill>,
    end: usize,
}

impl Loads<'_> {
    fn new(packing: &Packing) -> Loads<'_> {
        Loads { packing, changed: FxHashMap::default(), end: 0 }
    }

    fn advance(&mut self, route: &Route, stop: Stop) {
        for step in &route.moves[self.end..stop.end] {
            let (fleet, shape) =
                (&self.packing.fleet, self.packing.shape(self.packing.item(step.handle)));
            step.from.into_iter().for_each(|bin| self.fill(bin).remove(fleet, &shape));
            step.to.into_iter().for_each(|bin| self.fill(bin).add(fleet, &shape));
        }
        self.end = stop.end;
    }

    fn fill(&mut self, bin: u64) -> &mut Fill {
        self.changed.entry(bin).or_insert_with(|| self.packing.fill(bin).into_owned())
    }

    fn takes(&mut self, bin: u64, item: Packed, opened: &[Opening]) -> bool {
        let packing = self.packing;
        packing.type_of(bin, opened).is_some_and(|bin_type| {
            self.fill(bin).admits(packing.fleet.hold(bin_type), &packing.shape(item))
        })
    }
}
