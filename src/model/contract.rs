//! How a pool reads sizes and labels, which a journal's older steps did in another way.

/// The first algorithm revision under the present contract.
const PRESENT_REVISION: u32 = 6;

/// Recorded steps are followed under the contract that they were decided by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Contract {
    /// Sizes are rounded up to whole ticks, and labels must match exactly.
    Earlier,
    /// Sizes are rounded down, and case and outer spaces do not count in labels.
    #[default]
    Present,
}

impl Contract {
    pub fn of_revision(revision: u32) -> Contract {
        if revision < PRESENT_REVISION { Contract::Earlier } else { Contract::Present }
    }
}
