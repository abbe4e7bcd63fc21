//! The parameters of the `afptas` policy, and what they prove. `docs/afptas.md` has the proofs.

use serde::{Deserialize, Serialize};

use super::{MILLION, factor};
use crate::model::{Fit, Size, Ticks};

pub(super) const MOST_GROUPS: u32 = 400;
/// Best Fit Decreasing uses at most this times the optimum, and four bins more (Johnson, Demers,
/// Ullman, Garey and Graham, 1974).
const DECREASING_RATIO: f64 = 11.0 / 9.0;

/// The parameters of [`Policy::Afptas`](super::Policy::Afptas).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scheme {
    /// ε. Items below half of it are small.
    pub epsilon_millionths: u64,
    /// m, the number of groups that the LP covers. It is even.
    pub groups: u32,
    /// δ, the accuracy of the LP.
    pub delta_millionths: u64,
    pub always_improve: bool,
}

/// What holds after every step, whatever the commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Guarantee {
    /// The bins are at most this times the optimum for the live items, plus `additive_bins`.
    pub ratio: Size,
    /// See `ratio`.
    pub additive_bins: u64,
    /// The size moved so far is at most this times the turnover, with one kerf added to each size.
    pub migration: u64,
}

impl Scheme {
    /// Of those that prove a ratio, the one with the least bound on migration.
    pub(super) fn cheapest(ratio: f64) -> Option<Scheme> {
        let choices = (2..=MOST_GROUPS).step_by(2).flat_map(|groups| {
            (40..=50).filter_map(move |hundredths: u64| {
                let with = |thousandths: u64| Scheme {
                    epsilon_millionths: hundredths * 10_000,
                    groups,
                    delta_millionths: thousandths * 1_000,
                    always_improve: false,
                };
                // A larger δ is cheaper, and proves less.
                let (mut fine, mut too_large) = (9, 1_001);
                while fine + 1 < too_large {
                    let middle = (fine + too_large) / 2;
                    let proves = with(middle).ratio_thousandths() as f64 / 1e3 <= ratio;
                    *if proves { &mut fine } else { &mut too_large } = middle;
                }
                (fine >= 10).then(|| with(fine))
            })
        });
        choices.min_by_key(Scheme::migration)
    }

    pub fn epsilon(&self) -> f64 {
        factor(self.epsilon_millionths)
    }

    pub fn delta(&self) -> f64 {
        factor(self.delta_millionths)
    }

    /// γ: the share of the live volume that may leave before the structure is built anew.
    pub fn gamma(&self) -> f64 {
        self.delta() / 4.0
    }

    /// q: the most large items in a bin.
    pub fn most_large(&self) -> u64 {
        2 * MILLION / self.epsilon_millionths
    }

    /// The volume of large items, in bins, at which the start-up ends. Algorithm 5's premises need it.
    pub fn start_up_volume(&self) -> f64 {
        f64::from(self.groups + 2) * (1.0 / self.delta() + 6.0)
    }

    /// The span from which an item is large: ε/2 of a bin.
    pub fn smallest_large(&self, fit: Fit) -> Ticks {
        (fit.full.span as u128 * u128::from(self.epsilon_millionths))
            .div_ceil(2 * u128::from(MILLION)) as Ticks
    }

    pub fn is_large(&self, fit: Fit, size: Ticks) -> bool {
        fit.load(size).span >= self.smallest_large(fit)
    }

    /// The ratio if nothing left: the worst of Theorem 16, Lemma 11 and the start-up.
    fn ratio_of_arrivals(&self) -> f64 {
        let rounding = 2.0 * self.most_large() as f64 / f64::from(self.groups + 1);
        let of_large = 2.0 * (1.0 + rounding) * (1.0 + self.delta()) - 1.0;
        of_large.max(1.0 / (1.0 - self.epsilon() / 2.0)).max(DECREASING_RATIO)
    }

    fn ratio_thousandths(&self) -> u64 {
        (1e3 * (1.0 + 2.0 * self.gamma()) * self.ratio_of_arrivals()).ceil() as u64
    }

    fn migration(&self) -> u64 {
        (24.0 * f64::from(self.groups + 5) * (1.0 / self.delta() + 5.0) / self.epsilon()).ceil()
            as u64
    }

    pub fn guarantee(&self) -> Guarantee {
        let m = u64::from(self.groups);
        let of_ghosts = self.ratio_of_arrivals() * (1 + m.div_ceil(self.most_large())) as f64;
        Guarantee {
            ratio: Size::from_parts(self.ratio_thousandths().into(), -3),
            additive_bins: m + of_ghosts.ceil() as u64,
            migration: self.migration(),
        }
    }
}
