//! One step along a plan, with a place for the incoming item.

use rustc_hash::FxHashMap;

use super::plan::{Limits, Route, Stop, Target};
use super::saving::{Placement, Saving};
use crate::model::{GapReason, Load};
use crate::packing::{MoveByHandle, Packed, Packing, Relocation};

/// What one step does.
pub(super) struct Stride {
    pub incoming_bin: Option<u64>,
    pub moves: Vec<MoveByHandle>,
    /// The whole plan, if later steps are to go on with it.
    pub plan: Vec<Relocation>,
}

/// The first step toward a saving, if the limits allow all of them. `limits.size` is for all.
pub(super) fn set_out(
    packing: &Packing,
    saving: Saving,
    incoming: Option<Placement>,
    limits: Limits,
) -> Result<Stride, GapReason> {
    let Saving { incoming_bin, mut relocations } = saving;
    let route = Route::to(packing, &relocations);
    let size = route.last().size;
    if size > limits.size {
        return Err(GapReason::BudgetSpent);
    }
    if route.longest_leg() > limits.moves {
        return Err(GapReason::MoveLimit);
    }
    let landing = incoming.zip(incoming_bin).map(|(incoming, bin)| (incoming.item, bin));
    if let Some(end) = furthest(packing, &route, landing, limits) {
        return Ok(stride(route, end, incoming_bin, relocations));
    }
    // Its place cannot be cleared in this step, so the incoming item has to follow later.
    let follower = landing.filter(|(item, _)| size.saturating_add(item.size) <= limits.size);
    let (item, bin) = follower.ok_or(GapReason::BudgetSpent)?;
    relocations.push((item.handle, bin));
    Ok(stride(route, 0, incoming.map(|incoming| incoming.bin), relocations))
}

/// The next step of a plan, unless it has lost its purpose or the incoming item needs its room.
pub(super) fn resume(
    packing: &Packing,
    plan: Vec<Relocation>,
    incoming: Option<Placement>,
    limits: Limits,
) -> Option<Stride> {
    let target = Target::of(packing, &plan)?;
    if plan.iter().any(|(_, to)| packing.bin(*to).is_none()) {
        return None;
    }
    let route = Route::to(packing, &plan);
    let mut landing = None;
    if let Some(Placement { item, bin, stays }) = incoming {
        let load = packing.fit.load(item.size);
        let is_out_of_the_way = |bin: &u64| target.has_room(packing, *bin, load);
        let bin = if stays {
            Some(bin).filter(is_out_of_the_way)?
        } else if packing.bin(bin).is_some() {
            packing.rooms().fitting(load.span).map(|(_, bin)| bin).find(is_out_of_the_way)?
        } else if let Some((end, bin)) = first_opening(packing, &route, load, limits) {
            // The bin that the item does not open is the plan's saving.
            return Some(stride(route, end, Some(bin), Vec::new()));
        } else {
            bin
        };
        landing = Some((item, bin));
    }
    let end = furthest(packing, &route, landing, limits).filter(|end| *end > 0)?;
    Some(stride(route, end, landing.map(|(_, bin)| bin), plan))
}

/// The last stop within the limits that leaves the incoming item room in its bin.
fn furthest(
    packing: &Packing,
    route: &Route,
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
        loads.takes(bin, packing.fit.load(item.size))
    };
    stops.iter().filter(leaves_room).fold(None, |_, stop| Some(stop.end))
}

/// The first stop at which a bin that the route empties can take this load, and that bin.
fn first_opening(
    packing: &Packing,
    route: &Route,
    load: Load,
    limits: Limits,
) -> Option<(usize, u64)> {
    let mut loads = Loads::new(packing);
    route.within(limits).iter().find_map(|&stop| {
        let leg = &route.moves[loads.end..stop.end];
        loads.advance(route, stop);
        let bin = leg.iter().filter_map(|step| step.from).find(|bin| loads.takes(*bin, load))?;
        Some((stop.end, bin))
    })
}

fn stride(
    Route { mut moves, .. }: Route,
    end: usize,
    incoming_bin: Option<u64>,
    plan: Vec<Relocation>,
) -> Stride {
    let plan = if end < moves.len() { plan } else { Vec::new() };
    moves.truncate(end);
    Stride { incoming_bin, moves, plan }
}

/// The bins' loads at a stop of a route.
struct Loads<'a> {
    packing: &'a Packing,
    changes: FxHashMap<u64, Load>,
    end: usize,
}

impl Loads<'_> {
    fn new(packing: &Packing) -> Loads<'_> {
        Loads { packing, changes: FxHashMap::default(), end: 0 }
    }

    fn advance(&mut self, route: &Route, stop: Stop) {
        for step in &route.moves[self.end..stop.end] {
            let load = self.packing.fit.load(self.packing.item(step.handle).size);
            step.from.into_iter().for_each(|bin| *self.changes.entry(bin).or_default() -= load);
            step.to.into_iter().for_each(|bin| *self.changes.entry(bin).or_default() += load);
        }
        self.end = stop.end;
    }

    fn takes(&self, bin: u64, load: Load) -> bool {
        let change = self.changes.get(&bin).copied().unwrap_or_default();
        self.packing.fit.holds(self.packing.load(bin) + change + load)
    }
}
