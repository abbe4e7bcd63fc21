//! The frames of earlier checkpoints.

use roaring::RoaringTreemap;

use super::layouts::{self, CheckpointExtension, ItemExtension};
use super::{class_prices, gap_reason, prices, size, tariffs};
use crate::books::{Ledger, NewBudget};
use crate::bound::Proofs;
use crate::journal::checkpoint::{Goods, Header, Item, bitmap_bytes};
use crate::journal::flaw::Flaw;
use crate::journal::receipts::Shelf;
use crate::model::{AllowedTypes, Attributes, BinType, Budget, Settings, Sums};
use crate::past::Times;

pub fn header(bytes: &[u8]) -> Result<Header, Flaw> {
    let (stored, more): (layouts::Checkpoint, CheckpointExtension) = layouts::read(bytes)?;
    let first = [stored.turnover, stored.moved_size, stored.rebalanced_size];
    let [turnover, moved_size, rebalanced_size] = by_total([first].iter().chain(&more.totals));
    let new_budget = more.budget.map(|own| {
        let layouts::Budget { migration_millionths, max_moves, tolerance_millionths, since } = own;
        let budget = Budget { migration_millionths, max_moves, tolerance_millionths };
        NewBudget { budget, since: by_total(since.iter()) }
    });
    let bin_type = |layouts::BinType { name, capacity, cost, stock, leaves }| {
        let bare = BinType::new(name, capacity.into_iter().map(size));
        BinType { stock, leaves, ..bare.with_cost(size(cost)) }
    };
    let dispatched = match more.has_dispatched_bitmap {
        true => stored.dispatched.into_iter().flat_map(u64::to_le_bytes).collect(),
        false => bitmap_bytes(&RoaringTreemap::from_iter(stored.dispatched)),
    };
    Ok(Header {
        settings: serde_json::from_str(&stored.settings).map_err(|_| Flaw::undecodable())?,
        revision: stored.revision,
        chain: stored.chain,
        // It knows only its last release.
        times: Times::up_to(more.released.as_ref().map(|[at, _]| at)),
        shelves: stored.keyed.into_iter().map(|[volume, count]| Shelf { volume, count }).collect(),
        ledger: Ledger {
            seq: stored.seq,
            lower_bound: stored.lower_bound,
            cost_bound: more.cost_bound,
            gap_reason: gap_reason(stored.gap_reason),
            turnover,
            moved_items: stored.moved_items,
            moved_size,
            rebalanced_items: stored.rebalanced_items,
            rebalanced_size,
            move_cost: more.move_cost,
            extra_serials: more.extra_serials,
            new_budget,
        },
        sealed: stored.sealed,
        dispatched,
        last_bin: stored.last_bin,
        last_baseline_bin: stored.last_baseline_bin,
        proofs: Proofs {
            sizes: prices(stored.prices, more.priced_dimension),
            classes: class_prices(more.prices),
            tariffs: tariffs(more.tariffs),
        },
        types: more.types.into_iter().map(bin_type).collect(),
        released: more.released,
        released_bins: Vec::new(),
        refitted: None,
        shipped: Vec::new(),
        notes: Vec::new(),
    })
}

/// An earlier checkpoint leaves a type's labels to the settings.
pub fn add_labels(given: &mut BinType, settings: &Settings) {
    let first = settings.bin_types().iter().find(|own| own.name == given.name);
    given.labels = first.map(|own| own.labels.clone()).unwrap_or_default();
}

/// From some totals in each dimension.
fn by_total<'a, const N: usize>(
    dimensions: impl Iterator<Item = &'a [u128; N]> + Clone,
) -> [Sums; N] {
    let sum = |total: usize, at| dimensions.clone().nth(at).map_or(0, |own| own[total]);
    std::array::from_fn(|total| Sums(std::array::from_fn(|at| sum(total, at))))
}

pub fn items(bytes: &[u8]) -> Result<Vec<Item>, Flaw> {
    let (stored, more): (Vec<layouts::Item>, Vec<Option<ItemExtension>>) = layouts::read(bytes)?;
    let goods = |ItemExtension { sizes, labels, types, bin_types, service }| {
        let types = AllowedTypes::new(types).shown();
        let attributes = Attributes { labels, types, ..service.unwrap_or_default() };
        Box::new(Goods { further_sizes: sizes, attributes, bin_types })
    };
    let mut more = more.into_iter();
    let item = |layouts::Item { size, serial, bin, baseline_bin, id, position, pinned }| {
        let (id, size, goods) = (id.into(), size as i64, more.next().flatten().map(goods));
        Item { id, size, serial, bin, baseline_bin, position, pinned, goods }
    };
    Ok(stored.into_iter().map(item).collect())
}
