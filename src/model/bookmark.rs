//! A place in one history.

use std::fmt;

/// A step's number, and the start of the hash of the history up to it.
///
/// As text it is both with a dash between them, such as `7-03c5e1f2a9b84d60`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bookmark {
    seq: u64,
    hash: u64,
}

impl Bookmark {
    pub(crate) fn new(seq: u64, chain: &[u8; 32]) -> Bookmark {
        Bookmark { seq, hash: u64::from_be_bytes(std::array::from_fn(|at| chain[at])) }
    }

    /// Reads one from its text.
    pub fn parse(text: &str) -> Option<Bookmark> {
        let (seq, hash) = text.split_once('-')?;
        Some(Bookmark { seq: seq.parse().ok()?, hash: u64::from_str_radix(hash, 16).ok()? })
    }

    /// The step's number, or 0 for the start.
    pub fn seq(self) -> u64 {
        self.seq
    }
}

impl fmt::Display for Bookmark {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}-{:016x}", self.seq, self.hash)
    }
}
