//! Earlier records and receipts.

use std::mem::take;

use super::layouts::{self, RecordExtension};
use super::{class_prices, gap_reason, prices, size, tariffs};
use crate::bound::NewProofs;
use crate::journal::flaw::Flaw;
use crate::model::{
    Action, Answer, Arrival, Command, ItemId, Move, Opened, Outcome, Placed, Restock, Size, Sizes,
    Step,
};
use crate::pipeline::{Decisions, Record};

/// A receipt was the byte 0 and a record, or the byte 1 and a refusal as JSON.
pub fn answer(bytes: &[u8]) -> Result<Answer, Flaw> {
    match bytes.split_first() {
        Some((0, stored)) => Ok(Ok(record(stored)?.step.outcome)),
        Some((1, json)) => serde_json::from_slice(json).map(Err).map_err(|_| Flaw::undecodable()),
        _ => Err(Flaw::undecodable()),
    }
}

/// Its step lacks what an [`EffectFinder`](super::EffectFinder) adds.
pub fn record(bytes: &[u8]) -> Result<Record, Flaw> {
    let (stored, mut more): (layouts::Record, RecordExtension) = layouts::read(bytes)?;
    let command = command(&stored, &mut more).ok_or_else(Flaw::undecodable)?;
    let command = Command { key: (!stored.key.is_empty()).then(|| stored.key.into()), ..command };
    let named =
        |layouts::Move { id, from, to }| Move { id: id.into(), from: bin(from), to: bin(to) };
    let placed = |(id, to): (String, u64)| Placed { id: id.into(), bin: bin(to) };
    let outcome = Outcome {
        bin: bin(stored.bin),
        opened: more.opened.into_iter().map(|(bin, bin_type)| Opened { bin, bin_type }).collect(),

        moves: stored.moves.into_iter().map(named).collect(),
        placed: more.placed.into_iter().map(placed).collect(),
        released: more.released,
        late: more.late.into_iter().map(ItemId::from).collect(),
        bins: stored.bins.into(),
        lower_bound: stored.lower_bound.into(),
        cost: more.costs.map(|(cost, ..)| size(cost)),
        cost_bound: more.costs.map(|(_, bound, _)| size(bound)),
        gap_reason: gap_reason(stored.gap_reason),
        ..Outcome::blank(stored.seq, &command.action)
    };
    let decisions = Decisions {
        classes: stored.classes,
        regrouped: stored.regrouped,
        dissolved: stored.dissolved,
        cost_bound: more.costs.map_or(0, |(.., bound)| bound),
        proofs: NewProofs {
            sizes: stored.prices.map(|own| prices(*own, more.priced_dimension)),
            classes: more.prices.map(class_prices),
            tariffs: more.tariffs.map(tariffs),
        },
    };
    let (best_fit_bins, (turnover, moved_size, effects)) =
        (stored.best_fit_bins.into(), Default::default());
    let step = Step { command, outcome, best_fit_bins, turnover, moved_size, effects };
    Ok(Record { step, decisions })
}

fn command(stored: &layouts::Record, more: &mut RecordExtension) -> Option<Command> {
    if let Some(json) = &more.command {
        return serde_json::from_str(json).ok();
    }
    let (id, argument) = (&stored.id, stored.argument);
    let listed = (!more.sizes.is_empty()).then(|| more.sizes.iter().copied().map(size).collect());
    let first = Size::from_parts(stored.size_digits.into(), stored.size_exponent);
    let sizes: Sizes = listed.clone().unwrap_or(first.into());
    Some(match stored.op {
        1 => {
            let mut arrival = more.types.iter().fold(Arrival::new(id, sizes), Arrival::types);
            (arrival.bin, arrival.bin_type) = (bin(argument), more.bin_type.take());
            arrival.attributes.labels = take(&mut more.labels);
            arrival.into()
        }
        2 => Command::depart(id),
        3 => Command::resize(id, sizes),
        4 => Command::pin(id),
        5 => Command::unpin(id),
        6 => Command::seal(argument),
        7 => Command::unseal(argument),
        8 => Command::dispatch(argument),
        9 => Command::rebalance(argument.checked_sub(1).map(|most| most as u32)),
        10 => {
            let restock = Restock::new(more.bin_type.take()?, more.add);
            Restock { capacity: listed, cost: more.type_cost.map(size), ..restock }.into()
        }
        11 => {
            let (migration, max_moves, tolerance) = more.budget;
            let (migration, tolerance) = (migration.map(size), tolerance.map(size));
            Action::Budget { migration, max_moves, tolerance }.into()
        }
        _ => return None,
    })
}

fn bin(stored: u64) -> Option<u64> {
    (stored > 0).then_some(stored)
}
