//! Between the stored types and the model's, which are free to change.

use std::io;
use std::sync::Arc;

use roaring::RoaringTreemap;

use super::checkpoint::Checkpoint;
use super::extension::{self, join, split};
use super::flaw::Flaw;
use super::format::{self, decode, encode, frames, push_frame};
use super::freight;
use super::receipts::Shelf;
use crate::bound::{NewProofs, Prices, Proofs};
use crate::model::{
    Action, Command, Contract, GapReason, ItemId, Move, Op, Outcome, Settings, Size, Step, Sums,
    Ticks,
};
use crate::packing::{SavedItem, SavedState, Totals};
use crate::stages::{Decisions, Record};

/// The stored codes are the places in these lists, counted from 1. Only ever add at the end.
const OPS: [Op; 16] = [
    Op::Arrive,
    Op::Depart,
    Op::Resize,
    Op::Pin,
    Op::Unpin,
    Op::Seal,
    Op::Unseal,
    Op::Dispatch,
    Op::Rebalance,
    Op::Stock,
    Op::Budget,
    Op::Release,
    Op::Move,
    Op::Update,
    Op::Drain,
    Op::Transaction,
];
const GAP_REASONS: [GapReason; 5] = [
    GapReason::BudgetSpent,
    GapReason::MoveLimit,
    GapReason::PinnedOrSealed,
    GapReason::NoBetterFound,
    GapReason::WithinTolerance,
];
const ITEMS_PER_FRAME: usize = 4_096;

fn to_code<T: PartialEq>(list: &[T], value: Option<T>) -> u8 {
    list.iter().position(|listed| Some(listed) == value.as_ref()).map_or(0, |at| at as u8 + 1)
}

fn from_code<T: Copy>(list: &[T], code: u8) -> Option<T> {
    list.get(usize::from(code).checked_sub(1)?).copied()
}

fn some_bin(stored: u64) -> Option<u64> {
    (stored > 0).then_some(stored)
}

pub(super) fn store_record(record: &Record) -> io::Result<Vec<u8>> {
    join(&encode(&archive(record))?, &freight::store_record(record)?)
}

pub(super) fn load_record(bytes: &[u8]) -> Result<Record, Flaw> {
    let (archive, extension): (_, extension::Record) = split(bytes)?;
    let mut record = unarchive(decode(archive)?, extension.command.as_deref())?;
    freight::load_record(&mut record, extension);
    Ok(record)
}

fn archive(record: &Record) -> format::Record {
    let Record { step: Step { command, outcome, best_fit_bins }, decisions } = record;
    let (size_digits, size_exponent) = command.action.size().unwrap_or_default().parts();
    let store_move = |step: &Move| format::Move {
        from: step.from.unwrap_or(0),
        to: step.to.unwrap_or(0),
        id: step.id.as_str().to_owned(),
    };
    format::Record {
        seq: outcome.seq,
        op: to_code(&OPS, Some(outcome.op)),
        id: command.action.id().map_or("", ItemId::as_str).to_owned(),
        key: command.key().unwrap_or("").to_owned(),
        size_digits,
        size_exponent,
        argument: match command.action {
            Action::Arrive { bin, .. } => bin.unwrap_or(0),
            Action::Seal { bin } | Action::Unseal { bin } | Action::Dispatch { bin } => bin,
            Action::Rebalance { max_moves, .. } => max_moves.map_or(0, |most| u64::from(most) + 1),
            _ => 0,
        },
        classes: decisions.classes,
        regrouped: decisions.regrouped,
        lower_bound: outcome.lower_bound as u32,
        dissolved: decisions.dissolved,
        prices: decisions.proofs.sizes.as_ref().map(|prices| Box::new(store_prices(prices))),
        bin: outcome.bin.unwrap_or(0),
        moves: outcome.moves.iter().map(store_move).collect(),
        bins: outcome.bins as u32,
        best_fit_bins: *best_fit_bins as u32,
        gap_reason: to_code(&GAP_REASONS, outcome.gap_reason),
    }
}

/// `json` is the command, where the extension has it.
fn unarchive(stored: format::Record, json: Option<&str>) -> Result<Record, Flaw> {
    let op = from_code(&OPS, stored.op).ok_or_else(|| Flaw::new("a step has an unknown op"))?;
    let (id, bin) = (ItemId::from(stored.id), stored.argument);
    let size = Size::from_parts(stored.size_digits.into(), stored.size_exponent);
    let unreadable = || Flaw::new("a step's command cannot be read");
    let action = match op {
        _ if json.is_some() => {
            let command = json.and_then(|json| Command::from_any_json(json).ok());
            command.map(|own| own.action).filter(|own| own.op() == op).ok_or_else(unreadable)?
        }
        Op::Arrive => Action::Arrive { id, size, bin: some_bin(bin), details: None },
        Op::Depart => Action::Depart { id },
        Op::Resize => Action::Resize { id, size, sizes: None },
        Op::Stock => Command::stock("", 0).action,
        Op::Budget => Action::Budget { migration: None, max_moves: None, tolerance: None },
        Op::Pin => Action::Pin { id },
        Op::Unpin => Action::Unpin { id },
        Op::Seal => Action::Seal { bin },
        Op::Unseal => Action::Unseal { bin },
        Op::Dispatch => Action::Dispatch { bin },
        Op::Rebalance => {
            Command::rebalance(stored.argument.checked_sub(1).map(|most| most as u32)).action
        }
        Op::Release | Op::Move | Op::Update | Op::Drain | Op::Transaction | Op::Quote => {
            return Err(unreadable());
        }
    };
    let load_move = |step: format::Move| Move {
        id: step.id.into(),
        from: some_bin(step.from),
        to: some_bin(step.to),
    };
    let outcome = Outcome {
        seq: stored.seq,
        op,
        id: action.id().cloned(),
        bin: some_bin(stored.bin),
        opened: Vec::new(),
        interim: None,
        placed: Vec::new(),
        released: Vec::new(),
        late: Vec::new(),
        cost: None,
        cost_bound: None,
        moves: stored.moves.into_iter().map(load_move).collect(),
        bins: stored.bins.into(),
        lower_bound: stored.lower_bound.into(),
        gap_reason: from_code(&GAP_REASONS, stored.gap_reason),
    };
    let key = (!stored.key.is_empty()).then(|| stored.key.into());
    let command = Command { key, ..Command::new(action) };
    Ok(Record {
        step: Step { command, outcome, best_fit_bins: stored.best_fit_bins.into() },
        decisions: Decisions {
            classes: stored.classes,
            regrouped: stored.regrouped,
            dissolved: stored.dissolved,
            cost_bound: 0,
            proofs: NewProofs {
                sizes: stored.prices.map(|prices| load_prices(*prices)),
                ..NewProofs::default()
            },
        },
    })
}

fn store_prices(prices: &Prices) -> format::Prices {
    let steps = prices.steps.iter().map(|&(size, weight)| [size as u64, weight]).collect();
    format::Prices { limit: prices.limit, steps }
}

fn load_prices(stored: format::Prices) -> Arc<Prices> {
    let steps = stored.steps.into_iter().map(|[size, weight]| (size as Ticks, weight)).collect();
    Arc::new(Prices { dimension: 0, limit: stored.limit, steps })
}

/// The checkpoint's bytes, a frame at a time, since all of them can be too many to hold.
pub(super) fn store_checkpoint(
    checkpoint: &Checkpoint,
) -> io::Result<impl Iterator<Item = io::Result<Vec<u8>>>> {
    let saved @ SavedState { totals, .. } = &checkpoint.saved;
    let header = format::Checkpoint {
        settings: serde_json::to_string(&checkpoint.settings)?,
        revision: checkpoint.revision,
        chain: checkpoint.chain,
        keyed: checkpoint.shelves.iter().map(|shelf| [shelf.volume, shelf.count]).collect(),
        seq: totals.seq,
        lower_bound: totals.lower_bound,
        gap_reason: to_code(&GAP_REASONS, totals.gap_reason),
        turnover: totals.turnover.first(),
        moved_items: totals.moved_items,
        moved_size: totals.moved_size.first(),
        rebalanced_items: totals.rebalanced_items,
        rebalanced_size: totals.rebalanced_size.first(),
        last_bin: saved.last_bin,
        last_baseline_bin: saved.last_baseline_bin,
        sealed: saved.sealed.clone(),
        dispatched: store_dispatched(&saved.dispatched)?,
        prices: store_prices(&saved.proofs.sizes),
    };
    let framed = |bytes: &[u8]| {
        let mut frame = Vec::new();
        push_frame(&mut frame, bytes);
        frame
    };
    let header = join(&encode(&header)?, &freight::store_header(&checkpoint.settings, saved))?;
    let start = [framed(&header), framed(&checkpoint.memory)];
    let store_item = |item: &SavedItem| format::Item {
        size: item.size as u64,
        serial: item.serial,
        bin: item.bin,
        baseline_bin: item.baseline_bin,
        id: item.id.as_str().to_owned(),
        position: item.position,
        pinned: item.pinned,
    };
    let items = saved.items.chunks(ITEMS_PER_FRAME).map(move |items| {
        let archive = encode(&items.iter().map(store_item).collect::<Vec<_>>())?;
        Ok(framed(&join(&archive, &freight::store_items(items))?))
    });
    Ok(start.into_iter().map(Ok).chain(items))
}

/// Every checkpoint has every bin that was ever dispatched, so each takes about a bit at most.
fn store_dispatched(bins: &RoaringTreemap) -> std::io::Result<Vec<u64>> {
    let in_runs = bins.bitmaps().map(|(high, part)| {
        let mut part = part.clone();
        part.optimize();
        (high, part)
    });
    let mut bytes = Vec::new();
    if !bins.is_empty() {
        RoaringTreemap::from_bitmaps(in_runs).serialize_into(&mut bytes)?;
    }
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    Ok(bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word)).collect())
}

fn load_dispatched(words: Vec<u64>, is_bitmap: bool) -> Result<RoaringTreemap, Flaw> {
    if !is_bitmap {
        return Ok(words.into_iter().collect());
    }
    let bytes = Vec::from_iter(words.into_iter().flat_map(u64::to_le_bytes));
    RoaringTreemap::deserialize_from(&bytes[..])
        .map_err(|_| Flaw::new("the dispatched bins do not decode"))
}

pub(super) fn load_checkpoint(bytes: &[u8]) -> Result<Checkpoint, Flaw> {
    let [header, memory, item_frames @ ..] = &frames(bytes)?[..] else {
        return Err(Flaw::new("a checkpoint is cut short"));
    };
    let (header, extension): (_, extension::Header) = split(header)?;
    let header: format::Checkpoint = decode(header)?;
    let settings: Settings = serde_json::from_str(&header.settings)
        .map_err(|error| Flaw::new(format!("its settings cannot be read: {error}")))?;
    let contract = Contract::of_revision(header.revision);
    let (mut fleet, mut items) = (settings.fleet(contract), Vec::new());
    fleet.released.clone_from(&extension.released);
    for frame in item_frames {
        let (archive, extensions): (_, Vec<Option<extension::Item>>) = split(frame)?;
        let mut extensions = extensions.into_iter();
        items.extend(decode::<Vec<format::Item>>(archive)?.into_iter().map(|item| {
            SavedItem {
                id: item.id.into(),
                size: item.size as Ticks,
                serial: item.serial,
                bin: item.bin,
                position: item.position,
                baseline_bin: item.baseline_bin,
                pinned: item.pinned,
                goods: extensions
                    .next()
                    .flatten()
                    .map(|rest| freight::load_item(&fleet, item.size as Ticks, rest)),
            }
        }));
    }
    let totals = Totals {
        seq: header.seq,
        lower_bound: header.lower_bound,
        gap_reason: from_code(&GAP_REASONS, header.gap_reason),
        turnover: Sums::of_first(header.turnover),
        moved_items: header.moved_items,
        moved_size: Sums::of_first(header.moved_size),
        rebalanced_items: header.rebalanced_items,
        rebalanced_size: Sums::of_first(header.rebalanced_size),
        ..Totals::default()
    };
    let mut saved = SavedState {
        contract,
        totals,
        items,
        sealed: header.sealed,
        dispatched: load_dispatched(header.dispatched, extension.has_dispatched_bitmap)?,
        last_bin: header.last_bin,
        last_baseline_bin: header.last_baseline_bin,
        proofs: Proofs { sizes: load_prices(header.prices), ..Proofs::default() },
        ..SavedState::default()
    };
    freight::load_header(&settings, &mut saved, extension)?;
    Ok(Checkpoint {
        settings,
        revision: header.revision,
        chain: header.chain,
        shelves: header.keyed.into_iter().map(|[volume, count]| Shelf { volume, count }).collect(),
        saved,
        memory: memory.to_vec(),
    })
}
