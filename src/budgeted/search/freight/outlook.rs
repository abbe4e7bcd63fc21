//! What free room is worth to the arrivals to come, and so what a saving gains.
//!
//! Taking the cheapest bins for now fills a large pool with small dear ones, which then stay. But
//! whoever has sent one parcel expects the van. So room counts for more, the more the pool holds.

/// The share of free room that a saving may take for waste, however large the pool.
const LEFT_FREE: f32 = 0.1;
/// With this many bins' worth of items, it is an even chance that a bin's room is needed. The
/// first is for short credit, which cannot undo a wrong choice of type, the second for ample.
const EVEN_CHANCE: [f32; 2] = [0.05, 1.5];
/// The doubt for each unit of slack, and the most that comes from slack.
const SLACK_DOUBT: (f32, f32) = (5.0, 0.3);

/// What a search expects of the steps after its own.
#[derive(Clone, Copy)]
pub(in crate::budgeted) enum Foresight {
    NoArrivals,
    ShortCredit,
    /// With the share of the room that even the best packing leaves free.
    AmpleCredit {
        slack: f32,
    },
}

#[derive(Clone, Copy)]
pub(super) struct Outlook {
    /// The chance that room is never filled.
    doubt: f32,
}

impl Outlook {
    /// For items of a kind of which the pool holds so many bins.
    pub fn new(foresight: Foresight, held: f32) -> Outlook {
        let (even, least) = match foresight {
            Foresight::NoArrivals => return Outlook { doubt: 1.0 },
            Foresight::ShortCredit => (EVEN_CHANCE[0], 0.0),
            Foresight::AmpleCredit { slack } => {
                (EVEN_CHANCE[1], (SLACK_DOUBT.0 * slack).min(SLACK_DOUBT.1))
            }
        };
        Outlook { doubt: (even / (even + held)).max(1.0 - (1.0 - LEFT_FREE) * held).max(least) }
    }

    /// What it gains to save some cost and lose some room. A smaller bin at a worse rate is a gain
    /// only if the room that it lacks is unlikely to be needed.
    pub fn gain(self, saved: f32, lost: f32) -> f32 {
        let (left_free, dearer) = (self.doubt.max(LEFT_FREE), lost - saved);
        if dearer > 1e-4 && lost > 0.0 {
            left_free * (lost - dearer / self.doubt)
        } else {
            left_free * lost - dearer
        }
    }
}
