//! Checkpoints, as the rest of the journal sees them.

use super::format::Hash;
use crate::model::Settings;
use crate::packing::SavedState;
use crate::stages::REVISION;

/// What a volume starts with: all that is needed to go on without the volumes before it.
pub(super) struct Checkpoint {
    pub settings: Settings,
    /// The algorithm revision that decided this volume's steps.
    pub revision: u32,
    /// The chain up to here.
    pub chain: Hash,
    /// The earlier volumes that hold remembered retry keys, each with how many.
    pub keyed: Vec<(u64, u64)>,
    pub saved: SavedState,
    /// That revision's own state. Empty where it started afresh.
    pub memory: Vec<u8>,
}

impl Checkpoint {
    pub fn first(settings: &Settings) -> Checkpoint {
        Checkpoint {
            settings: settings.clone(),
            revision: REVISION,
            chain: blake3::hash(&serde_json::to_vec(settings).unwrap_or_default()).into(),
            keyed: Vec::new(),
            saved: SavedState::default(),
            memory: Vec::new(),
        }
    }
}
