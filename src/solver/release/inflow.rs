//! What a pool remembers of the freight that arrives between its releases.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::model::{Cost, Fleet, Moment, Service, Shape};

/// The number of lots is a mean over about this many releases.
const RELEASES: f32 = 8.0;
const MOST_LOTS: usize = 128;

/// Only freight with a due time counts, and only where no type is unlimited. No other pool has rollouts.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(in crate::solver) struct Inflow {
    /// These are sums, in which the earlier releases count for less and less.
    releases: f32,
    lots: f32,
    latest: Arc<VecDeque<Arrived>>,
}

/// A lot: items that are alike, and came one after another.
#[derive(Clone, Debug, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Arrived {
    pub shape: Shape,
    pub copies: u32,
    /// The times from the release before them until they were ready and due, and their penalty.
    terms: (Moment, Moment, Option<Cost>),
}

impl Arrived {
    /// Its times and price, if it came again after a release at this time.
    pub fn again(&self, at: Moment) -> Service {
        let (ready, due, penalty) = self.terms;
        Service { ready: at + ready, due: at + due, penalty, ..Service::NONE }
    }
}

impl Inflow {
    pub fn note_arrival(&mut self, fleet: &Fleet, item: &Shape) {
        let Service { ready, due, penalty, .. } = *item.service();
        let counts = due < Moment::MAX && fleet.unlimited.is_empty();
        let Some([last, _]) = fleet.released.as_ref().filter(|_| counts) else { return };
        let [ready, due] = [ready, due].map(|time| time.saturating_sub(last.moment()).max(0));
        let (shape, terms) = (item.simplified(), (ready, due, penalty));
        let latest = Arc::make_mut(&mut self.latest);
        match latest.back_mut().filter(|own| own.terms == terms && own.shape == *shape) {
            Some(alike) => alike.copies = alike.copies.saturating_add(1),
            None => {
                latest.drain(..(latest.len() + 1).saturating_sub(MOST_LOTS));
                latest.push_back(Arrived { shape: shape.into_owned(), copies: 1, terms });
                self.lots += 1.0;
            }
        }
    }

    pub fn note_release(&mut self) {
        let kept = 1.0 - 1.0 / RELEASES;
        (self.releases, self.lots) = (self.releases * kept + 1.0, self.lots * kept);
    }

    pub(super) fn latest(&self) -> &VecDeque<Arrived> {
        &self.latest
    }

    pub(super) fn lots_a_release(&self) -> f32 {
        self.lots / self.releases.max(1.0)
    }
}
