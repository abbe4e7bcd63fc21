//! The `afptas` policy: Algorithms 6 to 8 of Jansen and Klein, *A Robust AFPTAS for Online Bin
//! Packing with Polynomial Migration*. Algorithms 1 to 5 are in [`covering`](crate::covering), and
//! `docs/afptas.md` lists where the code differs from the printed text.
//!
//! The paper keeps three things, and each belongs to one stage:
//!
//! | Paper | Type | Stage |
//! |---|---|---|
//! | The rounding function R | [`Groups`](groups::Groups) | rounding |
//! | The solutions x and y | [`Solutions`] | improvement |
//! | The packing B | [`Layout`] | reconciliation |
//!
//! What is done to them follows the paper's order:
//!
//! 1. [`algorithm_6`], the offline scheme
//! 2. [`operations`]: insertion, creation and union
//! 3. [`algorithm_7`], the phases
//! 4. [`algorithm_8`], where a step enters
//!
//! Beyond the paper, [`ghosts`] adds departures, [`start_up`] holds the default policy to the
//! guarantee while the instance is small, and [`shortcuts`] cancels moves that change nothing.

mod algorithm_6;
mod algorithm_7;
mod algorithm_8;
mod configured;
mod following;
mod ghosts;
mod groups;
mod layout;
mod operations;
mod shortcuts;
mod small_items;
mod solutions;
mod start_up;

pub(crate) use self::ghosts::{Grouping, GroupingMemory};
#[cfg(test)]
pub(crate) use self::groups::{Groups, SOLO};
pub(crate) use self::groups::{Regrouping, Update};
pub(crate) use self::layout::{Layout, LayoutMemory};
pub(crate) use self::solutions::{Reshaping, Solutions, SolutionsMemory};
pub(crate) use self::start_up::StartUp;
