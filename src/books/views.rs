//! Reads the books, for queries.

use rustc_hash::FxHashMap;

use super::Books;
use crate::bound::Tally;
use crate::model::{
    Bin, Certificate, Fleet, GapReason, Item, Size, State, Statistics, Stock, Sums, TypeSpec,
    Vector, Window,
};
use crate::packing::{DOCK, Handle, Packed, Packing};

/// The statistics without the list of the stock. That is made on demand, since it takes time in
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
        let (Packing { fit, fleet, .. }, totals) = (&self.packing, &self.ledger);
        let volume = self.packing.total_size();
        let (best_fit_bins, best_fit_cost, _) = self.baseline.totals();
        let statistics = Statistics {
            seq: totals.seq,
            capacity: fleet.capacities[0],
            items: self.packing.item_count(),
            bins: self.packing.bin_count(),
            lower_bound: totals.lower_bound,
            gap_reason: totals.gap_reason,
            best_fit_bins,
            volume: fit.total(volume.first()),
            turnover: fit.total(totals.turnover.first()),
            moved_items: totals.moved_items,
            moved_size: fit.total(totals.moved_size.first()),
            rebalanced_items: totals.rebalanced_items,
            rebalanced_size: fit.total(totals.rebalanced_size.first()),
            capacities: Some(&*fleet.capacities)
                .filter(|all| all.len() > 1)
                .unwrap_or_default()
                .into(),
            volumes: fleet.all(volume),
            turnovers: fleet.all(totals.turnover),
            moved_sizes: fleet.all(totals.moved_size),
            rebalanced_sizes: fleet.all(totals.rebalanced_size),
            cost: fleet.shown(self.packing.cost()),
            cost_bound: fleet.shown_bound(totals.cost_bound),
            best_fit_cost: fleet.shown(best_fit_cost),
            saved: fleet
                .shown(best_fit_cost.saturating_sub(self.packing.cost()))
                .unwrap_or(best_fit_bins.saturating_sub(self.packing.bin_count()).into()),
            waiting_items: self.packing.items(DOCK).len() as u64,
            move_cost: fleet.shown(totals.move_cost).filter(|_| totals.move_cost > 0),
            released_until: fleet.released.as_ref().map(|[_, until]| until.clone()),
            stock: Vec::new(),
        };
        Figures { statistics, fleet: fleet.clone(), in_use: self.packing.in_use_by_type().into() }
    }

    pub fn state(&self) -> State {
        let (bound, fleet) = (self.bound(), &self.packing.fleet);
        let [certificate, for_cost] = bound.certificates().map(|own| self.as_written(own));
        State {
            statistics: self.statistics(),
            settings: self.settings.clone(),
            guarantee: self
                .settings
                .guarantee()
                .filter(|_| self.ledger.gap_reason != Some(GapReason::NoBetterFound)),
            certificate,
            cost_certificate: fleet.is_typed.then_some(for_cost),
            fee_bound: fleet.shown_bound(bound.fees()).filter(|_| !fleet.fees.is_empty()),
            waiting: self.items(DOCK),
            split: self.splits(self.all_groups()),
            notes: self.notes.list(),
            packing: self.packing.numbers().into_iter().filter_map(|bin| self.bin(bin)).collect(),
        }
    }

    /// Gives each value in a certificate's classes the spelling of the earliest item that has it.
    fn as_written(&self, mut certificate: Certificate) -> Certificate {
        let (Certificate::Classes { classes, .. } | Certificate::Parts { classes, .. }) =
            &mut certificate
        else {
            return certificate;
        };
        let rules = &self.packing.fleet.rules;
        let mut written: FxHashMap<(&str, &str), (u64, &str)> = FxHashMap::default();
        for handle in self.handles() {
            let Some(goods) = self.packing.goods(handle) else { continue };
            for tag in &goods.shape.tags {
                let rule = &rules[usize::from(tag.rule)];
                let own = (
                    self.identity(handle).serial,
                    rule.value_in(&goods.attributes.labels).unwrap_or(""),
                );
                let earliest = written.entry((&rule.label, &tag.value)).or_insert(own);
                *earliest = own.min(*earliest);
            }
        }
        for (label, value) in classes.iter_mut().flat_map(|class| &mut class.labels) {
            *value = written.get(&(&**label, &**value)).map_or(&**value, |(_, own)| own).to_owned();
        }
        certificate
    }

    pub fn bin(&self, bin: u64) -> Option<Bin> {
        let (Packing { fit, fleet, .. }, contents) = (&self.packing, self.packing.bin(bin)?);
        let (items, sealed) = (self.items(bin), self.packing.sealed().contains(&bin));
        Some(Bin {
            bin,
            load: fit.size(fit.net(contents.load)),
            loads: self.all(fleet.net(self.packing.fill(bin).spans(), contents.load.count)),
            bin_type: self.type_name(bin),
            sealed,
            released: self.released.get(&bin).cloned(),
            window: window(fleet, fleet.spec(contents.bin_type), &items, sealed),
            items,
        })
    }

    /// The type of a bin in use, if the pool has types.
    pub(super) fn type_name(&self, bin: u64) -> Option<String> {
        let fleet = Some(&self.packing.fleet).filter(|fleet| fleet.is_typed)?;
        Some(fleet.spec(self.packing.bin(bin)?.bin_type).given.name.clone())
    }

    /// A bin's items, in order of arrival.
    fn items(&self, bin: u64) -> Vec<Item> {
        let mut items = self.packing.items(bin).to_vec();
        items.sort_by_key(|item| self.identity(item.handle).serial);
        items.iter().map(|item| self.item(item.handle)).collect()
    }

    pub fn item(&self, handle: Handle) -> Item {
        let item @ Packed { size, pinned, .. } = self.packing.item(handle);
        let goods = self.packing.goods(handle);
        Item {
            id: self.identity(handle).id.clone(),
            size: self.packing.fit.size(size),
            sizes: self.all(self.packing.sizes(item)),
            attributes: goods.map(|goods| goods.attributes.clone()).unwrap_or_default(),
            bin: self.packing.location(handle).bin,
            pinned,
        }
    }

    fn all(&self, sizes: Vector) -> Vec<Size> {
        self.packing.fleet.all(Sums(sizes.0.map(|ticks| ticks as u128)))
    }

    /// The bounds, counted afresh from the items.
    pub fn bound(&self) -> Tally {
        Tally::of(self.packing.fleet.clone(), &self.proofs, self.counted(self.handles()))
    }
}

fn window(fleet: &Fleet, spec: &TypeSpec, items: &[Item], sealed: bool) -> Option<Window> {
    let (leaves, dues) =
        (spec.given.leaves.as_ref(), items.iter().flat_map(|item| &item.attributes.due));
    let ready = leaves.or(items.iter().flat_map(|item| &item.attributes.ready).max()).cloned();
    // What the last release has sealed is not late, although that release covers its due time.
    let is_in_time =
        |due| fleet.released.iter().map(|[at, _]| at).chain(&ready).all(|own| own <= due);
    let dues =
        dues.filter(|due| due.moment() > fleet.released_until() || sealed && is_in_time(*due));
    let due = leaves.or(dues.min()).cloned();
    (ready.is_some() || due.is_some()).then_some(Window { ready, due })
}
