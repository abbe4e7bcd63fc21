//! A run as a manager reads it: a row for each wave.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::floor::Floor;
use super::shipments::{Booking, Sum, day};
use crate::model::{Cause, Effect, ItemId, Shipment, Size, Step, Time};

/// What left at one release, and what moved since the one before. What leaves without a release has a
/// row for each day.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Wave {
    /// The release's time.
    pub at: Option<Time>,
    /// Or else the day of the commands' meta.
    pub day: Option<String>,
    /// How many bins the release listed.
    pub released: u64,
    /// How many bins have been dispatched.
    pub bins: u64,
    /// With bin types: those by type.
    pub types: BTreeMap<String, u64>,
    /// How many items they held.
    pub items: u64,
    /// Their mean fill.
    pub fill: Option<Size>,
    /// With bin types: what they cost.
    pub cost: Option<Size>,
    /// How many items were late.
    pub late_items: u64,
    /// Their groups, and the ids of those that have none.
    pub late_orders: Vec<String>,
    /// With bin types: what those cost.
    pub penalties: Option<Size>,
    /// The moves, by cause.
    pub moves: Vec<Moves>,
}

/// How often an item went to another place, for one cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Moves {
    /// Why.
    pub cause: Cause,
    /// How often.
    pub items: u64,
}

impl Wave {
    /// With bin types: its cost and its penalties.
    pub fn bill(&self) -> Option<Size> {
        let mut bill = Sum::default();
        [self.cost, self.penalties].into_iter().for_each(|own| bill.add(own));
        bill.shown(self.cost.is_some())
    }

    /// Its moves, whatever their cause.
    pub fn moved_items(&self) -> u64 {
        self.moves.iter().map(|own| own.items).sum()
    }
}

#[derive(Clone, Debug, Default)]
struct Row {
    /// As far as it needs no sums.
    wave: Wave,
    fill: Sum,
    cost: Sum,
    penalties: Sum,
    late: BTreeSet<String>,
    moves: BTreeMap<Cause, u64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Waves {
    closed: Vec<Row>,
    /// What has happened since the last of those.
    open: Row,
    total: Row,
}

impl Waves {
    /// `floor` has had the step.
    pub fn add(&mut self, step: &Step, floor: &Floor) {
        let today = step.command.meta().and_then(|own| own.at.as_ref()?.date());
        let has_own_rows = floor.released_until.is_none() || self.open.wave.bins > 0;
        if today.is_some() && today != self.open.wave.day.as_deref() {
            if has_own_rows && self.open.wave.day.is_some() && !self.open.is_empty() {
                self.closed.push(std::mem::take(&mut self.open));
            }
            self.open.wave.day = today.map(String::from);
        }
        for effect in &step.effects {
            let Effect::ItemMoved { cause, .. } = effect else { continue };
            [&mut self.open, &mut self.total]
                .into_iter()
                .for_each(|row| *row.moves.entry(*cause).or_default() += 1);
        }
        step.outcome.shipments().for_each(|own| self.ship(own));
        if let Some(Booking::Release(_, at, _)) = Booking::of(step).last() {
            self.release(at, step, floor);
        }
    }

    fn ship(&mut self, shipment: &Shipment) {
        self.total.ship(shipment);
        let Some(at) = &shipment.at else { return self.open.ship(shipment) };
        match self.closed.iter_mut().rfind(|row| row.wave.at.as_ref() == Some(at)) {
            Some(row) => row.ship(shipment),
            // Its release has been pruned.
            None => {
                self.open.wave.day.get_or_insert(day(at).1);
                self.open.ship(shipment);
            }
        }
    }

    fn release(&mut self, at: Time, Step { outcome, .. }: &Step, floor: &Floor) {
        if self.open.wave.bins > 0 {
            self.closed.push(std::mem::take(&mut self.open));
        }
        (self.open.wave.at, self.open.wave.day) = (Some(at), None);
        let order = |id: &ItemId| floor.group(id).unwrap_or(id).to_owned();
        for row in [&mut self.open, &mut self.total] {
            row.wave.released += outcome.released.len() as u64;
            row.wave.late_items += outcome.late.len() as u64;
            row.late.extend(outcome.late.iter().map(order));
            row.penalties.add(outcome.penalties);
        }
        self.closed.push(std::mem::take(&mut self.open));
    }

    pub fn each(&self, is_typed: bool) -> Vec<Wave> {
        let open = Some(&self.open).filter(|row| !row.is_empty());
        self.closed.iter().chain(open).map(|row| row.wave(is_typed)).collect()
    }

    pub fn total(&self, is_typed: bool) -> Wave {
        self.total.wave(is_typed)
    }
}

impl Row {
    fn is_empty(&self) -> bool {
        self.wave.bins == 0 && self.moves.is_empty()
    }

    fn ship(&mut self, Shipment { bin_type, cost, fill, items, .. }: &Shipment) {
        (self.wave.bins, self.wave.items) =
            (self.wave.bins + 1, self.wave.items + items.len() as u64);
        bin_type.iter().for_each(|name| *self.wave.types.entry(name.clone()).or_default() += 1);
        self.fill.add(Some(*fill));
        self.cost.add(*cost);
    }

    fn wave(&self, is_typed: bool) -> Wave {
        let mean =
            |sum: Size| Size::from((1e3 * sum.to_f64() / self.wave.bins as f64).round() / 1e3);
        Wave {
            fill: self.fill.shown(self.wave.bins > 0).map(mean),
            cost: self.cost.shown(is_typed),
            penalties: self.penalties.shown(is_typed),
            late_orders: self.late.iter().cloned().collect(),
            moves: self.moves.iter().map(|(&cause, &items)| Moves { cause, items }).collect(),
            ..self.wave.clone()
        }
    }
}
