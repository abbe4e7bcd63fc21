//! What left, and what that cost.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::events::{meta_of_part, released_at};
use super::period::Period;
use super::source::Source;
use crate::model::{
    Action, Cost, Error, Meta, Moment, Shipment, Size, Step, Time, cost_of, shown_cost,
};

/// The bins that left in a period. With bin types, `cost` plus `penalties` is the bill.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "server", schema(title = "ShipmentList"))]
#[non_exhaustive]
pub struct Shipments {
    /// In the order in which they were dispatched.
    pub shipments: Vec<Dispatch>,
    /// With bin types: what they cost.
    pub cost: Option<Size>,
    /// With bin types: what the releases charged for late items.
    pub penalties: Option<Size>,
    /// The totals of each day. A time that is a number counts as a day of its own.
    pub days: Vec<Total>,
    /// With bin types: the totals of each.
    pub types: Vec<Total>,
    /// If the journal has been pruned: the first step that it still has.
    pub first_seq: Option<u64>,
    /// And the time of the last shipment or release before that. The answer is whole only for later times.
    pub pruned_until: Option<Time>,
}

/// A shipment, with its step. Its `at` is that of the release that listed it, or else that of its meta.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Dispatch {
    /// The step.
    pub seq: u64,
    /// What left. JSON shows its fields at the top level.
    #[serde(flatten)]
    pub shipment: Shipment,
    /// That of its command.
    pub meta: Option<Arc<Meta>>,
}

/// The shipments of one day, or of one type.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Total {
    /// The day or the type. Shipments without a time have none.
    pub name: Option<String>,
    /// How many bins left.
    pub bins: u64,
    /// How many items they held.
    pub items: u64,
    /// With bin types: what they cost.
    pub cost: Option<Size>,
    /// For a day, with bin types: what its releases charged for late items.
    pub penalties: Option<Size>,
}

/// A line of the bill.
#[derive(Clone)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) enum Booking {
    Dispatch(Dispatch),
    /// Its penalties, at its time.
    Release(u64, Time, Size),
}

impl Booking {
    pub fn of(Step { command, outcome, .. }: &Step) -> impl Iterator<Item = Booking> {
        let dispatches = outcome.shipments().map(|own| {
            let is_meant = |action: &Action| {
                matches!(action, Action::Dispatch { bin, .. } if bin.is_none_or(|bin| bin == own.bin))
            };
            let meta = meta_of_part(command, is_meant);
            let at = own.at.clone().or_else(|| meta.as_ref()?.at.clone());
            Booking::Dispatch(Dispatch { seq: outcome.seq, shipment: Shipment { at, ..own.clone() }, meta })
        });
        let penalties = outcome.penalties.unwrap_or_default();
        dispatches.chain(
            released_at(command).map(|at| Booking::Release(outcome.seq, at.clone(), penalties)),
        )
    }

    pub fn seq(&self) -> u64 {
        let (Booking::Dispatch(Dispatch { seq, .. }) | Booking::Release(seq, ..)) = self;
        *seq
    }

    pub fn at(&self) -> Option<&Time> {
        match self {
            Booking::Dispatch(own) => own.shipment.at.as_ref(),
            Booking::Release(_, at, _) => Some(at),
        }
    }
}

/// Prices, added up exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Sum(Cost);

impl Sum {
    pub fn add(&mut self, price: Option<Size>) {
        // A bin with its fees can cost more than any one price may.
        let exactly = |own: Size| cost_of(own).unwrap_or((own.to_f64() * 1e9) as Cost);
        self.0 = self.0.saturating_add(price.map_or(0, exactly));
    }

    pub fn shown(self, is_typed: bool) -> Option<Size> {
        is_typed.then(|| shown_cost(self.0))
    }
}

#[derive(Default)]
struct Tally {
    bins: u64,
    items: u64,
    cost: Sum,
    penalties: Sum,
}

impl Tally {
    fn add(&mut self, booking: &Booking) {
        match booking {
            Booking::Release(.., penalties) => self.penalties.add(Some(*penalties)),
            Booking::Dispatch(Dispatch { shipment, .. }) => {
                (self.bins, self.items) = (self.bins + 1, self.items + shipment.items.len() as u64);
                self.cost.add(shipment.cost);
            }
        }
    }

    fn total(&self, name: Option<String>, is_typed: bool) -> Total {
        let [cost, penalties] = [self.cost, self.penalties].map(|own| own.shown(is_typed));
        Total { name, bins: self.bins, items: self.items, cost, penalties }
    }
}

pub(crate) fn shipments(source: &dyn Source, period: &Period) -> Result<Shipments, Error> {
    let is_typed = source.is_typed()?;
    let first_seq = Some(source.first_seq()).filter(|first| *first > 1);
    let pruned = first_seq.map(|_| source.pruned_times()).transpose()?.unwrap_or_default();
    let pruned_until = period.overlap(&pruned).cloned();
    if let Some((oldest, until)) =
        first_seq.zip(pruned_until.clone()).filter(|_| *period != Period::ALL)
    {
        return Err(Error::PeriodPruned { oldest, until });
    }

    let (mut all, mut shipments) = (Tally::default(), Vec::new());
    let (mut days, mut types) = (BTreeMap::<Day, Tally>::new(), BTreeMap::<String, Tally>::new());
    for booking in source.bookings(period)? {
        if matches!(booking, Booking::Release(.., Size::ZERO)) {
            continue;
        }
        all.add(&booking);
        days.entry(booking.at().map(day)).or_default().add(&booking);
        if let Booking::Dispatch(own) = &booking {
            own.shipment
                .bin_type
                .iter()
                .for_each(|name| types.entry(name.clone()).or_default().add(&booking));
            shipments.push(own.clone());
        }
    }
    let by_day = |(day, own): (Day, Tally)| own.total(day.map(|(_, name)| name), is_typed);
    let by_type =
        |(name, own): (String, Tally)| Total { penalties: None, ..own.total(Some(name), true) };
    let (days, types) =
        (days.into_iter().map(by_day).collect(), types.into_iter().map(by_type).collect());
    let Total { cost, penalties, .. } = all.total(None, is_typed);
    Ok(Shipments { shipments, cost, penalties, days, types, first_seq, pruned_until })
}

/// Numbers sort by their value, and then come the dates.
type Day = Option<(Moment, String)>;

pub(super) fn day(time: &Time) -> (Moment, String) {
    time.date().map_or_else(|| (time.moment(), time.to_string()), |date| (Moment::MAX, date.into()))
}
