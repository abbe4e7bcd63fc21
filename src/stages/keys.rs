//! The latest retry keys.

use std::collections::{HashMap, VecDeque};
use std::hash::BuildHasher;
use std::sync::Arc;

use crate::model::{Code, Command, Refusal, limits};

#[derive(Default)]
pub(super) struct Keys {
    /// For each key, its step and a fingerprint of its action. Fingerprints are never stored.
    steps: HashMap<Arc<str>, (u64, u64)>,
    oldest_first: VecDeque<Arc<str>>,
}

impl Keys {
    /// The step at which this very command was carried out, if it was.
    pub fn recall(&self, command: &Command) -> Result<Option<u64>, Refusal> {
        match command.key().and_then(|key| self.steps.get_key_value(key)) {
            None => Ok(None),
            Some((_, &(seq, print))) if print == self.fingerprint(command) => Ok(Some(seq)),
            Some((key, (seq, _))) => {
                let message = format!("key {key:?} belongs to a different command, step {seq}");
                Err(Refusal::new(Code::KeyConflict, message))
            }
        }
    }

    pub fn remember(&mut self, command: &Command, seq: u64) {
        let Some(key) = &command.key else { return };
        if self.oldest_first.len() == limits::REMEMBERED_KEYS
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.steps.remove(&oldest);
        }
        self.steps.insert(key.clone(), (seq, self.fingerprint(command)));
        self.oldest_first.push_back(key.clone());
    }

    fn fingerprint(&self, command: &Command) -> u64 {
        self.steps.hasher().hash_one(&command.action)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_last_million_keys_are_remembered() {
        let command = |seq: u64| Command::seal(1).with_key(seq.to_string());
        let mut keys = Keys::default();
        (1..=1_000_001).for_each(|seq| keys.remember(&command(seq), seq));
        assert_eq!(keys.recall(&command(1)), Ok(None));
        assert_eq!(keys.recall(&command(2)), Ok(Some(2)));
        assert_eq!(
            keys.recall(&Command::seal(2).with_key("2")).unwrap_err().code,
            Code::KeyConflict
        );
    }
}
