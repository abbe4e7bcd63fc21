//! Commands as JSON.

mod read;
#[cfg(test)]
mod tests;
mod write;
