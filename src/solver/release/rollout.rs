//! Judges a release's plan by playing the next few releases (rollouts; Bertsekas, Tsitsiklis and Wu, 1997).
//! Their arrivals are drawn from the latest ones, and a greedy rule loads their runs. Every plan meets the
//! same draws, so chance favours none.

use oorandom::Rand32;
use ordered_float::OrderedFloat;
use rustc_hash::FxHashMap;

use super::inflow::Inflow;
use crate::books::Wave;
use crate::constraints::Fill;
use crate::model::{Moment, Service, Shape, TypeIndex};
use crate::packing::{DOCK, Handle, Packing};
use crate::solver::operators::LATE;
use crate::solver::value::{Stance, Values};
use crate::tuning::TUNING;

/// The releases that are played. The greedy rule is too rough for more to help.
const RELEASES: usize = 3;
/// The futures that are drawn. A large pool gets fewer, so that their lots times their runs keep to a limit.
const FUTURES: usize = 40;
const MOST_PAIRS: usize = 500_000;
/// The loads that are tried for one run, and the most urgent lots that each is made from.
const TRIES: usize = 2;
const MOST_LOTS: usize = 2_048;

/// Items that are alike. Its times are releases, counted from the present one.
#[derive(Clone, Copy)]
struct Lot {
    shape: usize,
    copies: u32,
    ready: i32,
    due: i32,
    /// For each copy: what it costs to be late once, and its share of a full run's cost.
    penalty: f32,
    freight: f32,
}

pub(super) struct Rollouts<'a> {
    values: Values<'a>,
    wave: Wave,
    /// Without times and prices.
    shapes: Vec<Shape>,
    /// The pool's lots, each with its items.
    lots: Vec<(Lot, Vec<Handle>)>,
    /// For each release to come: its types, and how many bins of each.
    timetable: Vec<Vec<(TypeIndex, usize)>>,
    futures: Vec<Vec<Lot>>,
}

#[derive(Default)]
struct Load {
    /// What its items would cost if they stayed, less its own cost.
    gain: f32,
    cost: f32,
    /// Pairs of lot and copies.
    copies: Vec<(usize, u32)>,
}

impl Lot {
    /// What a copy is expected to cost if it stays at a release.
    fn worth(&self, release: i32) -> f32 {
        let penalties = match self.due - release - 1 {
            ..0 => 1.0 + 3.0 * TUNING.impatience,
            chances => TUNING.rollout_risk / (1.0 + TUNING.slack_relief * chances as f32),
        };
        TUNING.rollout_freight * self.freight + penalties * self.penalty
    }

    fn lateness(&self, release: i32) -> f32 {
        if self.due <= release { self.penalty * self.copies as f32 } else { 0.0 }
    }
}

impl<'a> Rollouts<'a> {
    /// `None` unless all bins are runs, and there are earlier arrivals to go by. Where bins can be hired,
    /// what stays holds nothing else up, and rollouts judge worse than the search does.
    pub fn of(values: &Values<'a>, stance: Stance, inflow: &Inflow) -> Option<Rollouts<'a>> {
        let (Stance { wave, rate, .. }, packing) = (stance, values.packing);
        let pace = Some(wave.pace(&packing.fleet)).filter(|pace| *pace > 0)?;
        let releases = |time: Moment| (time.saturating_add(pace - 1) / pace).clamp(0, 999) as i32;
        let after = |time: Moment| releases(time.saturating_sub(wave.until));
        let timetable = (!inflow.latest().is_empty()).then(|| timetable(packing, after))??;

        let mut shapes = Vec::new();
        let mut lot = |shape: &Shape, Service { ready, due, penalty, .. }: Service, copies: u32| {
            shapes.push(shape.without_service().into_owned());
            Lot {
                shape: shapes.len() - 1,
                copies,
                ready: releases(ready.saturating_sub(wave.at)),
                due: after(due),
                penalty: penalty.map_or(LATE, |own| values.price(own)),
                freight: rate * values.weights.dot(shape.shares(&packing.fleet)),
            }
        };
        let (mut lots, mut places) = (Vec::new(), FxHashMap::default());
        for item in packing.sample_after(0).chain([DOCK]).flat_map(|bin| packing.items(bin)) {
            let at = *places.entry(packing.shape(*item)).or_insert_with_key(|shape| {
                lots.push((lot(shape, *shape.service(), 0), Vec::new()));
                lots.len() - 1
            });
            lots[at].1.push(item.handle);
        }
        let again =
            inflow.latest().iter().map(|own| lot(&own.shape, own.again(wave.at), own.copies));
        let (again, mut random) = (Vec::from_iter(again), Rand32::new(packing.last_bin()));

        let all_lots = lots.len() + RELEASES * inflow.lots_a_release() as usize;
        let runs = timetable.iter().flatten().map(|(_, bins)| all_lots.min(*bins)).sum::<usize>();
        let count = MOST_PAIRS / (1 + all_lots.min(MOST_LOTS) * runs);
        let future = |_| draw(&again, inflow.lots_a_release(), timetable.len(), &mut random);
        let futures = (0..count.clamp(1, FUTURES)).map(future).collect();
        Some(Rollouts { values: *values, wave, shapes, lots, timetable, futures })
    }

    /// What is paid at this release if the items are where a plan has them, and is expected to be later.
    pub fn cost(&self, plan: &Packing) -> f32 {
        let Rollouts { values, wave, .. } = self;
        let mut leaving = Vec::from_iter(plan.sample_after(0).filter(|bin| wave.takes(plan, *bin)));
        leaving.sort_unstable();
        let runs = leaving.iter().map(|bin| {
            let own = plan.type_of(*bin, &[]).map_or(0, |index| plan.fleet.spec(index).cost);
            values.price(own + plan.fill(*bin).fees())
        });
        let moves = self.lots.iter().flat_map(|(_, items)| items).map(|handle| {
            let is_moved =
                ![DOCK, plan.location(*handle).bin].contains(&values.packing.location(*handle).bin);
            if is_moved {
                values.price(plan.shape(plan.item(*handle)).service().move_cost)
            } else {
                0.0
            }
        });
        let stays = |handle: &&Handle| leaving.binary_search(&plan.location(**handle).bin).is_err();
        let staying = self
            .lots
            .iter()
            .map(|(lot, items)| Lot { copies: items.iter().filter(stays).count() as u32, ..*lot });
        let lots = Vec::from_iter(staying.filter(|lot| lot.copies > 0));
        let now: f32 = runs.chain(moves).chain(lots.iter().map(|lot| lot.lateness(0))).sum();
        let later = self.futures.iter().map(|future| self.play([&lots[..], future].concat()));
        now + later.sum::<f32>() / self.futures.len() as f32
    }

    /// The bill of the releases to come, and of what is left after them.
    fn play(&self, mut lots: Vec<Lot>) -> f32 {
        let mut bill = 0.0;
        for (release, types) in (1..).zip(&self.timetable) {
            let ready = (0..lots.len()).filter(|at| lots[*at].ready <= release);
            let mut queue = Vec::from_iter(ready.map(|at| (at, lots[at].worth(release))));
            // A large lot goes before a small one that is as urgent, since a run makes few stops.
            queue.sort_by_cached_key(|&(at, worth)| {
                OrderedFloat((lots[at].freight - worth) * (lots[at].copies as f32).sqrt())
            });
            for &(index, bins) in types {
                for _ in 0..bins {
                    let urgent = &queue[..queue.len().min(MOST_LOTS)];
                    let Some(load) = self.best_load(index, &lots, urgent) else { break };
                    bill += load.cost;
                    load.copies.into_iter().for_each(|(at, copies)| lots[at].copies -= copies);
                    queue.retain(|(at, _)| lots[*at].copies > 0);
                }
            }
            lots.retain(|lot| lot.copies > 0);
            bill += lots.iter().map(|lot| lot.lateness(release)).sum::<f32>();
        }
        let end = self.timetable.len() as i32;
        let rest = lots.iter().map(|lot| lot.worth(end) * lot.copies as f32 - lot.lateness(end));
        bill + rest.sum::<f32>()
    }

    /// Fills a run from a queue of lots and their worths, if that pays. Each try starts with the first
    /// lot that the one before had to leave out.
    fn best_load(&self, index: TypeIndex, lots: &[Lot], queue: &[(usize, f32)]) -> Option<Load> {
        let (values, fleet) = (&self.values, &self.values.packing.fleet);
        let (hold, mut best, mut next) = (fleet.hold(index), Load::default(), Some(0));
        for _ in 0..TRIES {
            let Some(first) = next.take() else { break };
            let mut fill = Fill::default();
            let mut load = Load { gain: -values.price(hold.spec.cost), ..Load::default() };
            for place in (first..queue.len()).chain(0..first) {
                let (at, worth) = queue[place];
                let shape = &self.shapes[lots[at].shape];
                if !fill.admits(hold, shape) {
                    next = next.or((place > first).then_some(place));
                    continue;
                }
                let copies = fill.copies(hold, shape).min(lots[at].copies);
                let gain = worth * copies as f32 - values.price(fill.fee(fleet, shape));
                if gain > 0.0 {
                    fill.add_copies(fleet, shape, copies);
                    load.gain += gain;
                    load.copies.push((at, copies));
                }
            }
            if load.gain > best.gain {
                best = Load { cost: values.price(hold.spec.cost + fill.fees()), ..load };
            }
        }
        (best.gain > 0.0).then_some(best)
    }
}

/// The runs of the next releases, as far as any are known. `None` if a bin is no run.
fn timetable(
    packing: &Packing,
    release: impl Fn(Moment) -> i32,
) -> Option<Vec<Vec<(TypeIndex, usize)>>> {
    let (mut timetable, mut last) = (vec![Vec::new(); RELEASES + 1], 0);
    let mut bins = Vec::from_iter(
        packing.fleet.specs().map(|(index, _)| packing.spare(index).max(0) as usize),
    );
    for index in packing.sample_after(0).filter_map(|bin| packing.type_of(bin, &[])) {
        bins[usize::from(index)] += 1;
    }
    for ((index, spec), bins) in packing.fleet.specs().zip(bins).filter(|(_, bins)| *bins > 0) {
        let release = release(spec.leaves?) as usize;
        last = last.max(release);
        timetable.get_mut(release).into_iter().for_each(|types| types.push((index, bins)));
    }
    Some(timetable.into_iter().skip(1).take(last).collect())
}

/// The arrivals before so many releases: half to one and a half times the `usual` number before each.
fn draw(lots: &[Lot], usual: f32, releases: usize, random: &mut Rand32) -> Vec<Lot> {
    let mut future = Vec::new();
    for last in 0..releases as i32 {
        let count = usual * (0.5 + random.rand_float()) + random.rand_float();
        future.extend((0..count as usize).map(|_| {
            let own = lots[random.rand_range(0..lots.len() as u32) as usize];
            Lot { ready: last + own.ready.max(1), due: last + own.due.max(1), ..own }
        }));
    }
    future
}
