//! Reads formats 1 to 3 as format 4. Nothing else knows them.
//!
//! No stored byte is rewritten, so the hash chain stays what it was. A pool that opens such a journal
//! starts a new volume, and a volume is therefore all of one format.

mod checkpoints;
mod layouts;
mod records;

use std::sync::Arc;

pub(super) use self::checkpoints::{header, items};
use self::layouts::Decimal;
pub(super) use self::records::{answer, record};
use super::blocks::Block;
use super::checkpoint::Checkpoint;
use super::flaw::Flaw;
use super::format::is_present;
use super::store::Volume;
use super::verify::follow;
use crate::bound::{ClassPrices, Prices, Rounding, Tariffs};
use crate::model::{GapReason, Shape, Size, StoredShape, Ticks};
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
