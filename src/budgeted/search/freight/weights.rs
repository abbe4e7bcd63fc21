//! How a search ranks its nodes. No one setting suits all freight: one that favours large gains
//! overlooks the easy savings, and the other way round. So attempts take turns.

use super::merges::Merge;

/// A credit below this worth is short.
const SHORT_CREDIT: f32 = 5.0;
/// With short credit, a saving must gain this much for each unit that it moves.
const LEAST_RETURN: f32 = 0.06;

/// What each counts for beside the excess.
#[derive(Clone, Copy)]
pub(super) struct Weights {
    /// Of the hand. The lower it is, the tighter the other bins are.
    value: f32,
    migration: f32,
    gain: f32,
    pub is_thrifty: bool,
}

impl Weights {
    /// Bins of many items waste little each, so there the many small savings count.
    pub fn of(credit: f32, attempt: u64, is_crowded: bool) -> Weights {
        let turn = |weights: &[f32]| weights[(attempt % weights.len() as u64) as usize];
        if credit < SHORT_CREDIT {
            let gain = if is_crowded { 2.0 } else { turn(&[2.0, 8.0, 8.0]) };
            Weights { value: 0.3, migration: 0.3, gain, is_thrifty: true }
        } else if is_crowded {
            Weights { value: 1.2, migration: 0.03, gain: turn(&[0.3, 0.3, 1.0]), is_thrifty: false }
        } else {
            Weights {
                value: turn(&[0.3, 1.2]),
                migration: 0.03,
                gain: turn(&[0.3, 1.5, 5.0]),
                is_thrifty: false,
            }
        }
    }

    /// Lower is better.
    pub fn rank(&self, merge: &Merge, value: f32, excess: f32, moved: f32) -> f32 {
        excess + self.value * (value - merge.holds) + self.migration * moved
            - self.gain * merge.gain
    }

    /// The most that is worth moving for a merge.
    pub fn most_migration(&self, merge: &Merge) -> f32 {
        if self.is_thrifty && !merge.is_rescue { merge.gain / LEAST_RETURN } else { f32::MAX }
    }
}
