//! Spaces out the solves of an LP, so that their work is a small part of each step's.

/// What each step pays off: this much, plus a share of the second that falls as the pool grows.
const WORK_PER_STEP: u64 = 200;
const SMALL_POOL_WORK: u64 = 20_000_000;
/// After solves that proved nothing new, the LP is solved up to this many times less often. It takes so
/// many of them for each time more, since stale prices mislead the search.
const MOST_BACKOFF: u64 = 8;
const PATIENCE: u64 = 4;

/// Work that later steps still have to pay for. Until they have, only a rebalance solves the LP again.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Debt {
    work: u64,
    /// The solves in a row that proved nothing new.
    fruitless: u64,
}

impl Debt {
    /// A step pays this many shares. A share is larger in a small pool, whose items change faster.
    pub fn pay(&mut self, shares: u64, items: u64) {
        let share = WORK_PER_STEP + SMALL_POOL_WORK / (items + 200);
        self.work = self.work.saturating_sub(shares * share);
    }

    pub fn is_paid(&self) -> bool {
        self.work == 0
    }

    /// What was still owed for earlier solves is forgiven.
    pub fn note_solve(&mut self, work: u64, is_fruitful: bool) {
        self.fruitless = if is_fruitful { 0 } else { self.fruitless + 1 };
        self.work = work * (1 + self.fruitless / PATIENCE).min(MOST_BACKOFF);
    }

    pub fn add(&mut self, work: u64) {
        self.work += work;
    }
}
