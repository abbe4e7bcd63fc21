//! The limits a pool enforces. A later release may raise one, but never lowers it.

/// The longest item id, in bytes.
pub const ID_BYTES: usize = 256;

/// The longest retry key, in bytes.
pub const KEY_BYTES: usize = 256;

/// The longest JSON text of one command, in bytes.
pub const COMMAND_BYTES: usize = 65_536;

/// The longest JSON text of a transaction or a quote, in bytes.
pub const TRANSACTION_BYTES: usize = 1_048_576;

/// The most commands in a transaction or a quote.
pub const TRANSACTION_COMMANDS: usize = 1_000;

/// The most items in a sync's list.
pub const SYNC_ITEMS: usize = 100_000;

/// The longest JSON text of a sync, or of a transaction or a quote that has one, in bytes.
pub const SYNC_BYTES: usize = 32 << 20;

/// How many ids of the latest dispatched items a pool remembers, for a sync to pass over.
pub const REMEMBERED_SHIPPED: usize = 1_000_000;

/// The most items in a group.
pub const GROUP_ITEMS: usize = 100_000;

/// The highest `effort` of a rebalance.
pub const EFFORT: u32 = 100;

/// The most commands in one batch.
pub const BATCH_COMMANDS: usize = 10_000;

/// The most calls a pool holds before it pushes back.
pub const QUEUED_CALLS: usize = 256;

/// How many of the latest retry keys a pool remembers.
pub const REMEMBERED_KEYS: usize = 1_000_000;

/// How many of its latest steps a pool without a journal can give to a subscriber. They are fewer
/// if their syncs list over a million items in all.
pub const REMEMBERED_STEPS: usize = 65_536;

/// The most live items in one pool.
pub const LIVE_ITEMS: usize = 10_000_000;

/// The highest bin number that a command may name. It leaves the pool room to count on within
/// the integers that JavaScript reads exactly.
pub const NAMED_BIN: u64 = 1_000_000_000_000_000;

/// The most dimensions in a pool.
pub const DIMENSIONS: usize = 8;

/// The most bin types in a pool, and in an item's `types`.
pub const BIN_TYPES: usize = 4_096;

/// From this many types on, a new one replaces one that a command made and that has run out.
pub(crate) const REUSED_TYPES: usize = 256;

/// The most rules in a pool.
pub const RULES: usize = 8;

/// The most `values` of a rule, and the most pairs in its `apart`.
pub const RULE_VALUES: usize = 4_096;

/// The most labels on an item.
pub const LABELS: usize = 16;

/// The longest name of a dimension, a bin type or a label, and the longest label value, in bytes.
pub const NAME_BYTES: usize = 256;

/// The longest `note` in a command's meta, in bytes. Its `by` is a name.
pub const NOTE_BYTES: usize = 1_024;

/// The most bytes in all of a pool's notes, with their names and their items' ids.
pub const NOTES_BYTES: usize = 16 << 20;

/// The most bins of one type in stock.
pub const STOCK: u64 = 1_000_000_000_000_000;

/// The newest journal format that this release reads, and the one that it writes.
pub(crate) const JOURNAL_FORMAT: u32 = 4;
