//! What must hold for a whole batch.

/// Unless these hold, a batch is refused whole. See [`Pool::try_submit_batch_if`](crate::Pool::try_submit_batch_if).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Preconditions {
    pub(crate) key: Option<String>,
    pub(crate) if_seq: Option<Vec<u64>>,
    pub(crate) until_refused: bool,
}

impl Preconditions {
    /// This key is new or was sent with this very batch, and no command's own key belongs to a
    /// different command. Otherwise it is refused as [`KeyConflict`](crate::Code::KeyConflict).
    pub fn key(self, key: impl Into<String>) -> Preconditions {
        Preconditions { key: Some(key.into()), ..self }
    }

    /// The last step has one of these numbers, or the batch is a retry. Otherwise it is refused as
    /// [`Stale`](crate::Code::Stale).
    pub fn if_seq(self, any: impl IntoIterator<Item = u64>) -> Preconditions {
        Preconditions { if_seq: Some(any.into_iter().collect()), ..self }
    }

    /// For each command: none before it was refused. The batch then ends as in
    /// [`Pool::submit_until_refused`](crate::Pool::submit_until_refused), and is not refused whole.
    pub fn until_refused(self) -> Preconditions {
        Preconditions { until_refused: true, ..self }
    }
}
