//! Plans a release. It is the usual search, with a [value](super::operators) that knows which bins leave
//! now. So the freight that stays is planned too, and fills up a bin that leaves only where that saves
//! more later. In the end, the moves that gain little are taken back.
//!
//! Where nothing can be hired, what stays takes room from freight that has yet to arrive. Each [`pass`]
//! then takes another stance on what that costs, and a [`rollout`] says whether its plan is better.

mod inflow;
mod pass;
mod rollout;

use oorandom::Rand32;

pub(super) use self::inflow::Inflow;
use self::pass::Passes;
use self::rollout::Rollouts;
use crate::books::{Proposal, Release, Wave};
use crate::bound::Mix;
use crate::model::{GapReason, TypeIndex};
use crate::packing::{Draft, Packing, sequence};
use crate::solver::operators::{Goal, Search, Terms};
use crate::solver::plan::Limits;
use crate::solver::saving::Saving;
use crate::solver::shortening;
use crate::solver::value::{Outlook, Purpose, Stance, Values};
use crate::tuning::TUNING;

/// How often it goes over the due freight, unless the first time finds nothing. Each time, it meets other bins.
const PASSES: usize = 2;
/// The same where rollouts choose among stances, and the share of the usual work that each gets. Those of
/// them that are turned down add nothing, so they get more in all.
const STANCES: usize = 10;
const STANCE_SHARE: f32 = 0.125;

/// Plans a release's moves. The result depends only on the arguments.
pub(super) fn plan(packing: &Packing, release: &Release, inflow: &Inflow) -> Proposal {
    let (wave, most_moves) = (release.wave(), release.max_moves.map(|most| most as usize));
    let (mut search, mix) = (Search::afresh(packing), Mix::default());
    let passes = Passes { start: packing, wave, share: 1.0 / PASSES as f32, most_moves };
    let (values, stance) = values(packing, &mix, wave);
    let (draft, stance) = match Rollouts::of(&values, stance, inflow) {
        Some(rollouts) => best_stance(passes, (&values, stance), &rollouts, &mut search),
        None => (one_stance(passes, &values, &mut search), stance),
    };
    let values = Values { purpose: Purpose::Release(stance), ..values };
    let all = Limits::outside_budget(most_moves);
    let sets = shortening::linked(packing, &shortening::difference(packing, &draft));
    let terms = Terms::priced(&values, TUNING.release_price, all, Goal::Value);
    let shorter = Some(search.shorten(&values, sets, terms));
    // The matching is greedy, so it can be beyond a limit that the draft keeps.
    let Saving { relocations, opened, .. } = shorter
        .filter(|own| packing.lifts(&own.relocations) <= all.moves)
        .unwrap_or_else(|| Saving::joined(packing, [shortening::as_it_is(packing, &draft)]));
    let is_limited = passes.limits(&draft).moves == 0;
    let gap_reason = if is_limited { GapReason::MoveLimit } else { GapReason::NoBetterFound };
    let moves = sequence(packing, &relocations, &opened);
    Proposal { moves, opened, gap_reason, ..Proposal::default() }
}

fn one_stance(passes: Passes<'_>, values: &Values<'_>, search: &mut Search) -> Draft {
    let mut draft = Draft::of(passes.start);
    for _ in 0..PASSES {
        passes.run(&mut draft, values, search);
        if draft.moves() == 0 {
            break;
        }
    }
    draft
}

/// The plan that the rollouts like best, and the stance that led to it.
fn best_stance(
    passes: Passes<'_>,
    (values, usual): (&Values<'_>, Stance),
    rollouts: &Rollouts<'_>,
    search: &mut Search,
) -> (Draft, Stance) {
    let (passes, packing) = (Passes { share: STANCE_SHARE, ..passes }, passes.start);
    let mut random = Rand32::new(packing.last_bin() + 1);
    let (mut least, mut best) = (f32::INFINITY, (Draft::of(packing), usual));
    for turn in 1..=STANCES {
        let stance = match turn {
            1 => usual,
            // The best plan so far is polished under the true penalties.
            STANCES => Stance { whim: 0, ..best.1 },
            _ => varied(usual, turn, &mut random),
        };
        let mut tried = best.0.clone();
        passes.run(&mut tried, &Values { purpose: Purpose::Release(stance), ..*values }, search);
        let cost = rollouts.cost(tried.packing());
        if cost <= least {
            (least, best) = (cost, (tried, stance));
        }
    }
    best
}

/// Less eager to send freight in one turn, and more in the next. A shortage can make it far dearer to wait,
/// so the eager turns go further and further.
fn varied(stance: Stance, turn: usize, random: &mut Rand32) -> Stance {
    let draw = random.rand_float();
    let spread = if turn % 2 == 1 { -draw } else { (0.5 + draw) * (turn * turn) as f32 / 24.0 };
    Stance {
        premium: spread * TUNING.stance_spread * stance.rate,
        whim: random.rand_u32() | 1,
        ..stance
    }
}

/// The unit is the dearest type that can be had, so that no bin counts for more than being late.
fn values<'a>(packing: &'a Packing, mix: &'a Mix, wave: Wave) -> (Values<'a>, Stance) {
    let (fleet, values) = (&packing.fleet, Values::new(packing, mix, None, Outlook::FINAL));
    let at_hand = || {
        fleet.specs().filter(|(index, _)| packing.spare(*index) > 0 || packing.in_use(*index) > 0)
    };
    let dearest = at_hand().map(|(_, spec)| spec.price()).fold(0.0, f32::max);
    let unit = if dearest > 0.0 { dearest } else { 1.0 };
    let rate = |index: TypeIndex| {
        fleet.spec(index).price() / unit / values.weights.dot(fleet.capacity(index)).max(1e-9)
    };
    let hired = fleet.unlimited.iter().map(|index| rate(*index)).reduce(f32::min);
    let own = || at_hand().map(|(index, _)| rate(index)).reduce(f32::min);
    let stance = Stance { wave, rate: hired.or_else(own).unwrap_or(0.0), premium: 0.0, whim: 0 };
    let values = Values {
        unit,
        fixed_share: TUNING.staying_fixed_share,
        curvature: TUNING.curvature,
        // The stops on a bin that leaves are worth nothing.
        scarcity: 0.0,
        insertion_cost: 0.0,
        purpose: Purpose::Release(stance),
        ..values
    };
    (values, stance)
}
