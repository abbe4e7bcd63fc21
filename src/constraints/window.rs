//! An item's `ready` and `due`, and a type's `leaves`: a bin needs one time at which all of it can
//! leave.

use super::{Bound, Constraint, Fill, Hints, Hold, Scope, Summarize};
use crate::model::{Certificate, Code, Fleet, Key, Moment, Multiset, Refusal, Service, Shape};

/// The bound looks at no more different windows than this, so that a step's time is bounded.
const MOST_WINDOWS: usize = 256;

pub(super) struct Window;

/// How many of a bin's items have each time, by rising time.
#[derive(Clone, Default)]
struct Times(Vec<(Moment, u32)>);

#[derive(Clone, Default)]
pub(super) struct Limits {
    ready: Times,
    latest: Times,
}

#[derive(Clone, Default)]
pub(super) struct Windows {
    /// The items with each window, by its end and its start.
    items: Multiset<(Moment, Moment)>,
    disjoint: u64,
}

impl Times {
    fn add(&mut self, time: Moment, items: u32) {
        match self.0.binary_search_by_key(&time, |(time, _)| *time) {
            Ok(at) => self.0[at].1 += items,
            Err(at) => self.0.insert(at, (time, items)),
        }
    }

    fn remove(&mut self, time: Moment) {
        let Ok(at) = self.0.binary_search_by_key(&time, |(time, _)| *time) else { return };
        self.0[at].1 -= 1;
        if self.0[at].1 == 0 {
            self.0.remove(at);
        }
    }
}

#[inline]
fn timed(item: &Shape) -> Option<&Service> {
    item.service.as_deref().filter(|service| service.has_window())
}

fn overlap(one: &Service, (ready, latest): (Moment, Moment)) -> bool {
    one.ready <= latest && ready <= one.latest
}

/// The list of the bins that must leave by this time. Small numbers name other lists.
fn list(latest: Moment) -> Option<Key> {
    (latest < Moment::MAX).then_some(latest as Key ^ 0x9E37_79B9_7F4A_7C15)
}

impl Limits {
    fn window(&self, hold: Hold<'_>) -> (Moment, Moment) {
        let ready = self.ready.0.last().map_or(Moment::MIN, |(time, _)| *time);
        let latest = self.latest.0.first().map_or(Moment::MAX, |(time, _)| *time);
        hold.spec.leaves.map_or((ready, latest), |leaves| (leaves, leaves))
    }
}

impl Summarize for Window {
    type Summary = Limits;

    #[inline]
    fn add(limits: &mut Limits, _: &Fleet, item: &Shape, copies: u32) {
        if let Some(service) = timed(item) {
            limits.ready.add(service.ready, copies);
            limits.latest.add(service.latest, copies);
        }
    }

    #[inline]
    fn remove(limits: &mut Limits, _: &Fleet, item: &Shape) {
        if let Some(service) = timed(item) {
            limits.ready.remove(service.ready);
            limits.latest.remove(service.latest);
        }
    }
}

impl Constraint for Window {
    #[inline]
    fn copies(limits: &Limits, hold: Hold<'_>, item: &Shape) -> u32 {
        let can_leave = timed(item).is_none_or(|service| overlap(service, limits.window(hold)));
        if can_leave { u32::MAX } else { 0 }
    }

    fn refusal(all: &Fill, hold: Hold<'_>, item: &Shape, bin: u64) -> Refusal {
        let why = if item.service().ready > all.window.window(hold).1 {
            "must leave before the item is ready"
        } else {
            "cannot leave until after the item is due"
        };
        Refusal::new(Code::BreaksRule, format!("bin {bin} {why}"))
    }

    fn is_blocked_by(_: &Limits, _: Hold<'_>, item: &Shape, other: &Shape) -> bool {
        !overlap(item.service(), (other.service().ready, other.service().latest))
    }

    fn concerns(item: &Shape) -> bool {
        timed(item).is_some()
    }
}

impl Hints for Window {
    fn deadline(_: &Fleet, item: &Shape) -> Option<Moment> {
        Some(item.service().due).filter(|due| *due < Moment::MAX)
    }

    /// Items that are due together are good company.
    fn affinities(_: &Fleet, item: &Shape, each: &mut impl FnMut(Key)) {
        list(item.service().latest).into_iter().for_each(each);
    }

    fn lists(limits: &Limits, hold: Hold<'_>, each: &mut impl FnMut(Key)) {
        list(limits.window(hold).1).into_iter().for_each(each);
    }
}

impl Bound for Window {
    type Need = Windows;

    fn count(windows: &mut Windows, _: Scope<'_>, item: &Shape, change: i64) {
        let Some(window) = timed(item).map(|service| (service.latest, service.ready)) else {
            return;
        };
        if windows.items.count(window, change) {
            let mut end = None;
            let is_later = |&&(latest, ready): &&(Moment, Moment)| {
                let is_later = Some(ready) > end;
                end = if is_later { Some(latest) } else { end };
                is_later
            };
            windows.disjoint =
                windows.items.keys().take(MOST_WINDOWS).filter(is_later).count() as u64;
        }
    }

    fn bins(windows: &Windows, _: &Fleet) -> u64 {
        windows.disjoint
    }

    fn certificate(_: &Windows, _: &Fleet) -> Certificate {
        Certificate::Windows
    }
}
