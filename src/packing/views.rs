//! Reads the books, for queries and checkpoints.

use super::bins::Packing;
use super::books::Books;
use super::event::Handle;
use super::event::Packed;
use super::saved::{SavedGoods, SavedItem, SavedState};
use super::tally::Tally;
use crate::model::{Bin, Fleet, GapReason, Item, Size, State, Statistics, Stock, Sums, Vector};

/// The statistics, but with the list of the stock still to be made, since that takes time in
/// proportion to the types.
pub(crate) struct Figures {
    statistics: Statistics,
    fleet: Fleet,
    in_use: Vec<u64>,
}

impl Figures {
    pub fn seq(&self) -> u64 {
        self.statistics.seq
    }

    pub fn statistics(&self) -> Statistics {
        let types = self.fleet.types.iter().zip(&self.in_use).filter(|_| self.fleet.is_typed);
        let stock =
            types.map(|(spec, in_use)| Stock { bin_type: spec.given.clone(), in_use: *in_use });
        Statistics { stock: stock.collect(), ..self.statistics.clone() }
    }
}

impl Books {
    pub fn statistics(&self) -> Statistics {
        self.figures().statistics()
    }

    pub fn figures(&self) -> Figures {
        let (Packing { fit, fleet, in_use, .. }, totals) = (&self.packing, &self.totals);
        let (best_fit_bins, best_fit_cost, _) = self.baseline.totals();
        let statistics = Statistics {
            seq: totals.seq,
            capacity: self.settings.capacity(),
            items: self.packing.item_count(),
            bins: self.packing.bin_count(),
            lower_bound: totals.lower_bound,
            gap_reason: totals.gap_reason,
            best_fit_bins,
            volume: fit.total(self.volume.first()),
            turnover: fit.total(totals.turnover.first()),
            moved_items: totals.moved_items,
            moved_size: fit.total(totals.moved_size.first()),
            rebalanced_items: totals.rebalanced_items,
            rebalanced_size: fit.total(totals.rebalanced_size.first()),
            capacities: Some(self.settings.capacities())
                .filter(|all| all.len() > 1)
                .unwrap_or_default()
                .into(),
            volumes: fleet.all(self.volume),
            turnovers: fleet.all(totals.turnover),
            moved_sizes: fleet.all(totals.moved_size),
            rebalanced_sizes: fleet.all(totals.rebalanced_size),
            cost: fleet.shown(self.packing.cost()),
            cost_bound: fleet.shown_bound(totals.cost_bound),
            best_fit_cost: fleet.shown(best_fit_cost),
            stock: Vec::new(),
        };
        Figures { statistics, fleet: fleet.clone(), in_use: in_use.clone() }
    }

    pub fn state(&self) -> State {
        let [certificate, for_cost] = self.bound().certificates();
        State {
            statistics: self.statistics(),
            settings: self.settings.clone(),
            guarantee: self
                .settings
                .guarantee()
                .filter(|_| self.totals.gap_reason != Some(GapReason::NoBetterFound)),
            certificate,
            cost_certificate: self.packing.fleet.is_typed.then_some(for_cost),
            packing: self.packing.numbers().into_iter().filter_map(|bin| self.bin(bin)).collect(),
        }
    }

    pub fn bin(&self, bin: u64) -> Option<Bin> {
        let (Packing { fit, fleet, .. }, contents) = (&self.packing, self.packing.bin(bin)?);
        let mut items = contents.items.to_vec();
        items.sort_by_key(|item| self.identity(item.handle).serial);
        Some(Bin {
            bin,
            load: fit.size(fit.net(contents.load)),
            loads: self.all(fleet.net(self.packing.fill(bin).spans(), contents.load.count)),
            bin_type: fleet.is_typed.then(|| fleet.spec(contents.bin_type).given.name.clone()),
            sealed: self.packing.sealed().contains(&bin),
            items: items.iter().map(|item| self.item(item.handle)).collect(),
        })
    }

    pub fn item(&self, handle: Handle) -> Item {
        let item @ Packed { size, pinned, .. } = self.packing.item(handle);
        let goods = self.packing.goods(handle);
        Item {
            id: self.identity(handle).id.clone(),
            size: self.packing.fit.size(size),
            sizes: self.all(self.packing.sizes(item)),
            labels: goods.map(|goods| goods.labels.clone()).unwrap_or_default(),
            types: goods.map(|goods| goods.shape.types.names().to_vec()).unwrap_or_default(),
            bin: self.packing.location(handle).bin,
            pinned,
        }
    }

    fn all(&self, sizes: Vector) -> Vec<Size> {
        self.packing.fleet.all(Sums(sizes.0.map(|ticks| ticks as u128)))
    }

    pub fn save(&self) -> SavedState {
        let saved = |handle: Handle| {
            let (identity, location) = (self.identity(handle), self.packing.location(handle));
            let Packed { size, pinned, .. } = self.packing.item(handle);
            SavedItem {
                id: identity.id.clone(),
                size,
                serial: identity.serial,
                bin: location.bin,
                position: location.position,
                baseline_bin: identity.baseline_bin,
                pinned,
                goods: self.packing.goods(handle).map(|goods| {
                    let own = self.packing.type_of(location.bin, &[]).unwrap_or(0);
                    let bin_types = [own, self.baseline.type_of(identity.baseline_bin)];
                    Box::new(SavedGoods { goods: goods.clone(), bin_types })
                }),
            }
        };
        let fleet = &self.packing.fleet;
        SavedState {
            totals: self.totals,
            items: self.handles().map(saved).collect(),
            sealed: self.packing.sealed().iter().copied().collect(),
            dispatched: self.dispatched.iter().copied().collect(),
            last_bin: self.packing.last_bin(),
            last_baseline_bin: self.baseline.totals().2,
            proofs: self.proofs.clone(),
            new_budget: self.new_budget.clone(),
            types: if fleet.is_typed && self.totals.seq > 0 {
                fleet.types.to_vec()
            } else {
                Vec::new()
            },
        }
    }

    /// The bounds, counted afresh from the items.
    pub fn bound(&self) -> Tally {
        let sizes = self.handles().map(|handle| self.packing.item(handle).size);
        let shapes = self.handles().filter_map(|handle| Some(&self.packing.goods(handle)?.shape));
        Tally::of(&self.packing.fleet, &self.proofs, sizes, shapes)
    }

    pub fn handles(&self) -> impl Iterator<Item = Handle> + '_ {
        self.identities
            .iter()
            .zip(0..)
            .filter_map(|(identity, handle)| identity.as_ref().map(|_| handle))
    }
}
