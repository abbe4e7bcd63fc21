//! An exact knapsack in integers, by Nemhauser and Ullmann's list of undominated fillings.
//!
//! The list holds at most one filling for each total value and for each total size that occurs.
//! So the cost depends on how the sizes combine and never on how many digits they have.

/// Something to put in, up to `copies` times.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    /// Positive, unless the pieces in a filling are limited.
    pub size: u64,
    pub value: u64,
    pub copies: u64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Knapsack {
    pub capacity: u64,
    /// The most pieces in a filling. The search is exact for a limit up to [`MOST_COUNTED`].
    pub most_pieces: u64,
    /// Fillings worth no more than this are of no interest, which prunes most of the search.
    pub floor: u64,
    /// The search gives up after this much work.
    pub work: u64,
}

#[derive(Debug)]
pub(crate) struct Best {
    /// The value of the best filling, or the floor if that is higher.
    pub value: u64,
    /// False if the search gave up, so that a better filling may exist.
    pub complete: bool,
    /// Some fillings above the floor, the best first, as pairs of piece and copies.
    pub fillings: Vec<Vec<(usize, u64)>>,
    pub work: u64,
}

const MOST_FILLINGS: usize = 24;
/// Up to this limit on the pieces, a filling dominates only those that have as many or more.
pub(crate) const MOST_COUNTED: u64 = 256;

#[derive(Clone, Copy)]
struct Filling {
    size: u64,
    value: u64,
    pieces: u32,
    /// The last link of its trail.
    link: u32,
}

/// Some copies of a piece, added to the filling that ends in `previous`. Link 0 is the empty one.
#[derive(Clone, Copy)]
struct Link {
    previous: u32,
    bundle: u32,
}

/// Copies of one piece that are taken or left together.
#[derive(Clone, Copy)]
struct Bundle {
    piece: usize,
    copies: u64,
    size: u64,
    value: u64,
    /// The value beyond what its places are worth, and the size that it takes to get that.
    rate: (u64, u64),
}

impl Knapsack {
    pub fn solve(&self, pieces: &[Piece]) -> Best {
        let place_value = self.place_value(pieces);
        let bundles = self.bundles(pieces, place_value.unwrap_or(0));
        let counts = if place_value.is_some() { self.most_pieces as usize + 1 } else { 1 };
        let mut search = Search {
            knapsack: self,
            list: vec![Filling { size: 0, value: 0, pieces: 0, link: 0 }],
            next: Vec::new(),
            links: vec![Link { previous: 0, bundle: 0 }],
            found: Vec::new(),
            best: self.floor,
            place_value: place_value.unwrap_or(0),
            dominating: vec![None; counts],
        };
        let mut work = 8 * bundles.len() as u64;
        let mut complete = true;
        for index in 0..bundles.len() {
            if search.list.is_empty() {
                break;
            }
            if work >= self.work {
                complete = false;
                break;
            }
            work += 6 * search.list.len() as u64;
            search.offer(&bundles, index);
        }
        search.found.sort_by_key(|filling| std::cmp::Reverse(filling.value));
        let best_few = search.found.iter().take(MOST_FILLINGS);
        let fillings = best_few.map(|filling| search.trace(filling.link, &bundles)).collect();
        Best { value: search.best, complete, fillings, work }
    }

    /// What one place in a filling is worth, if the limit on pieces can bind. No filling is worth
    /// more than its places plus its room at the best rate beyond them, whatever this is. It is
    /// chosen to make that Lagrangian bound tight.
    fn place_value(&self, pieces: &[Piece]) -> Option<u64> {
        let useful = || pieces.iter().filter(|piece| piece.value > 0 && piece.copies > 0);
        let smallest = useful().map(|piece| piece.size).min()?;
        if self.most_pieces > MOST_COUNTED
            || product(smallest, self.most_pieces + 1) > self.capacity.into()
        {
            return None;
        }
        let bound = |place: u64| {
            let filled = |piece: &Piece| {
                product(piece.value.saturating_sub(place), self.capacity)
                    / u128::from(piece.size.max(1))
            };
            product(place, self.most_pieces) + useful().map(filled).max().unwrap_or(0)
        };
        let sizeless = useful().filter(|piece| piece.size == 0).map(|piece| piece.value).max();
        let (mut low, mut high) = (sizeless.unwrap_or(0), useful().map(|piece| piece.value).max()?);
        // The bound is convex in the place's value.
        while high - low > high / 64 {
            let middle = low + (high - low) / 2;
            if bound(middle + 1) < bound(middle) { low = middle + 1 } else { high = middle }
        }
        Some(low)
    }

    /// Bundles of 1, 2, 4, … copies, which add up to any number. The densest come first.
    fn bundles(&self, pieces: &[Piece], place_value: u64) -> Vec<Bundle> {
        let mut bundles = Vec::new();
        for (index, piece) in pieces.iter().enumerate().filter(|(_, piece)| piece.value > 0) {
            let fitting = self.capacity.checked_div(piece.size).unwrap_or(u64::MAX);
            let mut left = piece.copies.min(fitting).min(self.most_pieces);
            let rate = (piece.value.saturating_sub(place_value), piece.size.max(1));
            let mut step = 1;
            while left > 0 {
                let copies = left.min(step);
                let (size, value) = (piece.size * copies, piece.value.saturating_mul(copies));
                bundles.push(Bundle { piece: index, copies, size, value, rate });
                (left, step) = (left - copies, step * 2);
            }
        }
        bundles.sort_by(|a, b| product(b.rate.0, a.rate.1).cmp(&product(a.rate.0, b.rate.1)));
        bundles
    }
}

struct Search<'a> {
    knapsack: &'a Knapsack,
    /// By rising size.
    list: Vec<Filling>,
    next: Vec<Filling>,
    links: Vec<Link>,
    found: Vec<Filling>,
    best: u64,
    place_value: u64,
    /// For each number of pieces, the best value so far in this merge with at most that many.
    dominating: Vec<Option<u64>>,
}

impl Search<'_> {
    /// Merges the list with a copy of itself that also holds the bundle at `index`.
    fn offer(&mut self, bundles: &[Bundle], index: usize) {
        let (bundle, Knapsack { capacity, most_pieces, floor, .. }) =
            (bundles[index], *self.knapsack);
        let (rate_value, rate_size) = bundles.get(index + 1).map_or((0, 1), |next| next.rate);
        let growing = self.list.partition_point(|filling| filling.size + bundle.size <= capacity);
        let (mut without, mut with) = (0, 0);
        let mut newest: Option<Filling> = None;
        self.dominating.fill(None);
        self.next.clear();

        while without < self.list.len() || with < growing {
            let grown = self.list[..growing].get(with).map(|base| Filling {
                size: base.size + bundle.size,
                value: base.value.saturating_add(bundle.value),
                pieces: base.pieces.saturating_add(bundle.copies as u32),
                link: base.link,
            });
            let (mut filling, is_new) = match (self.list.get(without), grown) {
                (Some(old), Some(new)) if (new.size, old.value) < (old.size, new.value) => {
                    (new, true)
                }
                (Some(old), _) => (*old, false),
                (None, Some(new)) => (new, true),
                (None, None) => break,
            };
            *(if is_new { &mut with } else { &mut without }) += 1;
            let count = (filling.pieces as usize).min(self.dominating.len() - 1);
            if Some(filling.value) <= self.dominating[count]
                || u64::from(filling.pieces) > most_pieces
            {
                continue;
            }
            for dominating in &mut self.dominating[count..] {
                *dominating = Some(filling.value).max(*dominating);
            }
            self.best = self.best.max(filling.value);

            // Could the rest, filled at the best rate still to come, beat the best?
            let places = self.place_value.saturating_mul(most_pieces - u64::from(filling.pieces));
            let lacking = (self.best - filling.value).saturating_add(1).saturating_sub(places);
            let promising =
                product(capacity - filling.size, rate_value) >= product(lacking, rate_size);
            let notable = is_new && filling.value > newest.map_or(floor, |newest| newest.value);
            if is_new && (promising || notable) {
                self.links.push(Link { previous: filling.link, bundle: index as u32 });
                filling.link = (self.links.len() - 1) as u32;
            }
            if notable {
                newest = Some(filling);
            }
            if promising {
                self.next.push(filling);
            }
        }
        self.found.extend(newest);
        std::mem::swap(&mut self.list, &mut self.next);
    }

    fn trace(&self, mut link: u32, bundles: &[Bundle]) -> Vec<(usize, u64)> {
        let mut filling = Vec::new();
        while link != 0 {
            let Link { previous, bundle } = self.links[link as usize];
            filling.push((bundles[bundle as usize].piece, bundles[bundle as usize].copies));
            link = previous;
        }
        filling
    }
}

fn product(a: u64, b: u64) -> u128 {
    u128::from(a) * u128::from(b)
}
