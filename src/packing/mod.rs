//! The real bins, and the books that hold every step to the contract. Nothing here knows a policy.

mod axis;
mod baseline;
mod bins;
mod books;
mod changes;
mod draft;
mod event;
mod index;
mod joint;
mod lookup;
mod matching;
mod moves;
mod rooms;
mod saved;
mod settling;
mod stock;
mod tally;
mod trial;
mod validation;
mod views;
mod wave;

pub(crate) use self::axis::Axis;
pub(crate) use self::bins::{DOCK, Opening, Packing};
pub(crate) use self::books::{Books, Incoming, OpenStep};
pub(crate) use self::draft::Draft;
pub(crate) use self::event::{Admitted, Entering, Event, Handle, Packed, Transaction, Violation};
pub(crate) use self::index::Vacancy;
pub(crate) use self::joint::{Joint, Objection};
pub(crate) use self::matching::{Held, Wanted, match_bins};
pub(crate) use self::moves::{MoveByHandle, Proposal, Relocation, sequence};
pub(crate) use self::rooms::{CELLS, RoomKey, Rooms, cell};
pub(crate) use self::saved::{NewBudget, SavedGoods, SavedItem, SavedState, Totals};
pub(crate) use self::tally::Tally;
pub(crate) use self::views::Figures;
pub(crate) use self::wave::{Release, Wave};
