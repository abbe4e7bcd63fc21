//! The `afptas` policy: Algorithms 6 to 8 of Jansen and Klein, *A Robust AFPTAS for Online Bin
//! Packing with Polynomial Migration*. Algorithms 1 to 5 are in [`covering`](crate::covering), and
//! `docs/afptas.md` lists where the code departs from the printed text.
//!
//! The paper keeps three things, and each belongs to one stage:
//!
//! | Paper | Type | Stage |
//! |---|---|---|
//! | The rounding function R | [`Groups`] | rounding |
//! | The solutions x and y | [`Solutions`] | improvement |
//! | The packing B | [`Layout`] | reconciliation |
//!
//! What is done to them follows the paper's order:
//!
//! 1. [`algorithm_6`], the offline scheme
//! 2. [`operations`]: insertion, creation and union
//! 3. [`algorithm_7`], the phases
//! 4. [`algorithm_8`], the start-up, and where an arrival enters

mod algorithm_6;
mod algorithm_7;
mod algorithm_8;
mod configured;
mod groups;
mod layout;
mod operations;
mod small_items;
mod solutions;

pub(crate) use self::groups::{Groups, Ranked, Regrouping};
#[cfg(test)]
pub(crate) use self::groups::{Phase, SOLO};
pub(crate) use self::layout::{Layout, LayoutMemory};
pub(crate) use self::solutions::{Reshaping, Solutions, SolutionsMemory};
