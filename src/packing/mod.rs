//! The real bins, and the books that hold every step to the contract. Nothing here knows a policy.

mod baseline;
mod bins;
mod books;
mod draft;
mod event;
mod matching;
mod moves;
mod rooms;
mod saved;
mod vetting;
mod views;

pub(crate) use self::bins::{Packed, Packing};
pub(crate) use self::books::{Books, OpenStep};
pub(crate) use self::draft::Draft;
pub(crate) use self::event::{Admitted, Event, Handle, Violation};
pub(crate) use self::matching::{Held, Wanted, match_bins};
pub(crate) use self::moves::{MoveByHandle, Proposal, Relocation, sequence};
pub(crate) use self::rooms::{RoomKey, Rooms};
pub(crate) use self::saved::{SavedItem, SavedState, Totals};
