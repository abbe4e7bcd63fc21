//! Reads formats 1 to 3 as format 4. Nothing else knows them.
//!
//! No stored byte is rewritten, so the hash chain stays what it was. A pool that opens such a journal
//! starts a new volume, and a volume is therefore all of one format.

mod checkpoints;
mod layouts;
mod records;

use std::sync::Arc;

pub(super) use self::checkpoints::{add_labels, header, items};
use self::layouts::Decimal;
pub(super) use self::records::{answer, record};
use super::blocks::Block;
use super::checkpoint::Checkpoint;
use super::entries::Entry;
use super::flaw::Flaw;
use super::format::is_present;
use super::reader::Reader;
use super::store::Volume;
use super::verify::follow;
use crate::bound::{ClassPrices, Prices, Rounding, Tariffs};
use crate::model::{GapReason, Shape, Size, StoredShape, Ticks, limits};
use crate::pipeline::Audit;

/// Gives the steps of earlier formats their effects, by following them from their volume's checkpoint.
#[derive(Default)]
pub(super) struct EffectFinder(Option<Box<Audit>>);

impl EffectFinder {
    /// It is quickest if each block comes after the one before.
    pub fn complete(&mut self, volume: &dyn Volume, block: &mut Block) -> Result<(), Flaw> {
        let Some(first) = block.records.first().filter(|first| !is_present(&first.bytes)) else {
            self.0 = None;
            return Ok(());
        };
        let wanted = first.record.step.outcome.seq;
        let next = |audit: &Audit| audit.books().ledger.seq + 1;
        let mut audit = match self.0.take().filter(|audit| next(audit) == wanted) {
            Some(audit) => audit,
            None => {
                let Checkpoint { settings, saved, .. } = Checkpoint::read(volume)?;
                Box::new(Audit::restore(&settings, &saved))
            }
        };
        while next(&audit) < wanted {
            let missing = || Flaw::new(format!("a step before {wanted} is missing"));
            for earlier in Block::read(volume, next(&audit))?.ok_or_else(missing)?.records {
                follow(&mut audit, &earlier.record)?;
            }
        }
        for stored in &mut block.records {
            stored.record.step = follow(&mut audit, &stored.record)?;
        }
        self.0 = Some(audit);
        Ok(())
    }
}

/// The ids that have been dispatched in a journal of an earlier format, whose checkpoints do not say. A volume
/// that cannot be read adds what it can.
pub(super) fn shipped(reader: &Reader) -> Vec<u64> {
    let mut all = Vec::new();
    for name in reader.names.iter().rev() {
        let mut entries = reader.entries_from(*name);
        let Ok(Checkpoint { settings, saved, .. }) = entries.opening_checkpoint() else { continue };
        let mut audit = Audit::restore(&settings, &saved);
        for entry in entries {
            match entry {
                Ok(Entry::Record(stored)) if audit.follow(&stored.record).is_ok() => {}
                Ok(Entry::Refusals(_)) => {}
                _ => break,
            }
        }
        all.splice(..0, audit.books().shipped.hashes.iter().copied());
        if saved.dispatched.is_empty() || all.len() >= limits::REMEMBERED_SHIPPED {
            break;
        }
    }
    all.split_off(all.len().saturating_sub(limits::REMEMBERED_SHIPPED))
}

fn size((digits, exponent): Decimal) -> Size {
    Size::from_parts(digits.into(), exponent)
}

fn gap_reason(code: u8) -> Option<GapReason> {
    use GapReason::*;
    let by_code = [BudgetSpent, MoveLimit, PinnedOrSealed, NoBetterFound, WithinTolerance];
    by_code.get(usize::from(code).checked_sub(1)?).copied()
}

fn prices(layouts::Prices { limit, steps }: layouts::Prices, dimension: u8) -> Arc<Prices> {
    let steps = steps.into_iter().map(|[size, weight]| (size as Ticks, weight)).collect();
    Arc::new(Prices { dimension: dimension.into(), limit, steps })
}

fn class_prices(stored: layouts::ClassPrices) -> Arc<ClassPrices> {
    let layouts::ClassPrices { grid, keeps_labels, classes, limits } = stored;
    let class = |layouts::Class { spans, tags, types, items, weight }| {
        ((Shape::from_stored(StoredShape { spans, tags, types }), items), weight)
    };
    let (classes, weights) = classes.into_iter().map(class).unzip();
    Arc::new(ClassPrices { rounding: Rounding { grid, keeps_labels }, classes, weights, limits })
}

fn tariffs(layouts::Tariffs { of_type, rates, per_bin }: layouts::Tariffs) -> Arc<Tariffs> {
    Arc::new(Tariffs { of_type, rates, per_bin })
}
