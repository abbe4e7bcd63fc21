//! Commands as JSON.

pub(super) mod labels;
mod read;
#[cfg(test)]
mod tests;
mod write;
