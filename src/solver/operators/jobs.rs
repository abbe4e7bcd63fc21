//! Runs several searches at once. The jobs are chosen, and their savings taken, in a fixed order. So the
//! outcome does not depend on the number of threads.

use ordered_float::OrderedFloat;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::annealing::Annealing;
use super::choice::{self, Places, Supply, Taken};
use super::neighbourhood::Neighbourhood;
use super::{Effort, Focus, Random, Search, Terms};
use crate::model::GapReason;
use crate::packing::{DOCK, Packed};
use crate::solver::saving::Saving;
use crate::solver::value::Values;

/// Of two searches about one focus, one is this many times as hot as was asked, and one as cold.
const SPREAD: f32 = 1.7;
/// Less work than this is done sooner than threads are started.
const LEAST_SHARED_WORK: u64 = 1_000_000;

/// One search, whose bins are chosen.
pub(super) struct Job<'a> {
    pub places: Places,
    pub focus: Focus<'a>,
    pub random: Random,
}

pub(super) struct Found {
    pub saving: Result<Saving, GapReason>,
    /// Lower is better.
    rank: (i128, OrderedFloat<f32>),
    pub work: u64,
}

/// They last no longer than a rebalance or a release, so an idle pool has none, and a host may fork.
#[derive(Default)]
pub(super) struct Threads(Option<ThreadPool>);

/// One of so many stretches of a list, which are about equally long.
pub(in crate::solver) fn portion<T>(all: &[T], turn: usize, of: usize) -> &[T] {
    &all[all.len() * turn / of..all.len() * (turn + 1) / of]
}

impl Job<'_> {
    pub fn run(
        self,
        values: &Values<'_>,
        terms: Terms,
        improve: impl FnOnce(&mut Annealing<'_>),
    ) -> Found {
        let Job { places, focus, mut random } = self;
        let types = choice::types(values, &places, focus, &mut random);
        let area = Neighbourhood::new(values, &places, &types, focus, &terms);
        let mut annealing = Annealing::new(area, terms, random);
        improve(&mut annealing);
        let (rank, work) = (annealing.rank(), annealing.work());
        Found { saving: annealing.best(focus.incoming), rank, work }
    }
}

impl Search {
    /// Searches about one focus twice, once colder and once hotter, and gives the better result.
    pub fn best_of_two(
        &mut self,
        values: &Values<'_>,
        focus: Focus<'_>,
        terms: Terms,
        effort: Effort,
    ) -> Result<Saving, GapReason> {
        self.work = 0;
        let jobs = [1.0 / SPREAD, SPREAD].map(|heat| {
            let job = self.job(values, focus, effort.bins, &mut Taken::default());
            (job, Effort { temperature: heat * effort.temperature, ..effort })
        });
        let found = self.run_all(jobs.into(), effort.work, |(job, effort)| {
            job.run(values, terms, |annealing| annealing.run(effort))
        });
        let best = found.into_iter().min_by_key(|own| (own.saving.is_err(), own.rank));
        best.map_or(Err(GapReason::NoBetterFound), |own| own.saving)
    }

    /// One search for each focus. No two share a bin or an item, but each numbers its new bins as if it
    /// were alone.
    pub fn side_by_side(
        &mut self,
        values: &Values<'_>,
        foci: &[Focus<'_>],
        terms: Terms,
        effort: Effort,
    ) -> Vec<Saving> {
        self.work = 0;
        let mut taken = Taken::by(foci);
        let jobs = foci.iter().map(|focus| self.job(values, *focus, effort.bins, &mut taken));
        let jobs = jobs.collect();
        let found = self.run_all(jobs, effort.work, |job| {
            job.run(values, terms, |annealing| annealing.run(effort))
        });
        found.into_iter().map(|own| own.saving.unwrap_or_default()).collect()
    }

    /// Packs the items of each set of bins anew. The waiting items are dealt to the sets.
    pub fn rebuild(&mut self, values: &Values<'_>, sets: Vec<Vec<u64>>, terms: Terms) -> Saving {
        let waiting = values.packing.items(DOCK);
        self.in_each(values, (sets, waiting), terms, |annealing| annealing.rebuild())
    }

    /// Anneals each set of bins, with its items' share of the work.
    pub fn anneal_each(
        &mut self,
        values: &Values<'_>,
        sets: Vec<Vec<u64>>,
        terms: Terms,
        effort: Effort,
    ) -> Saving {
        let items = values.packing.items_in(sets.iter().flatten());
        self.in_each(values, (sets, &[]), terms, |annealing| {
            let work = effort.work / items as u64 * annealing.area.members.len() as u64;
            annealing.run(Effort { work, ..effort })
        })
    }

    /// One job for each set. The stock is dealt to them, from another one each time.
    fn in_each(
        &mut self,
        values: &Values<'_>,
        (sets, waiting): (Vec<Vec<u64>>, &[Packed]),
        terms: Terms,
        improve: impl Fn(&mut Annealing<'_>) + Sync,
    ) -> Saving {
        self.work = 0;
        let (of, first) = (sets.len(), self.random().below(sets.len()));
        let job = |(turn, bins): (usize, Vec<u64>)| {
            let waiting = portion(waiting, turn, of).to_vec();
            let focus =
                Focus { supply: Supply::Dealt { turn: first + turn, of }, ..Focus::default() };
            Job {
                places: Places { bins, waiting, ..Places::default() },
                focus,
                random: self.random(),
            }
        };
        let jobs = sets.into_iter().enumerate().map(job).collect();
        let found = self.run_all(jobs, u64::MAX, |job| job.run(values, terms, &improve));
        Saving::joined(values.packing, found.into_iter().filter_map(|own| own.saving.ok()))
    }

    /// Chooses bins and waiting items that are not taken, and takes them.
    pub(super) fn job<'a>(
        &mut self,
        values: &Values<'_>,
        focus: Focus<'a>,
        most_bins: usize,
        taken: &mut Taken,
    ) -> Job<'a> {
        let mut random = self.random();
        let (places, work) =
            choice::places(values, focus, (most_bins, taken), &mut self.memory, &mut random);
        self.work += work;
        Job { places, focus, random }
    }

    /// Each of the jobs is expected to take this `work`.
    pub(super) fn run_all<T: Send>(
        &mut self,
        jobs: Vec<T>,
        work: u64,
        run: impl Fn(T) -> Found + Send + Sync,
    ) -> Vec<Found> {
        let is_shared = jobs.len() > 1 && work >= LEAST_SHARED_WORK;
        if is_shared && self.threads.0.is_none() {
            let builder = ThreadPoolBuilder::new().thread_name(|_| "restow-search".into());
            self.threads.0 = builder.build().ok();
        }
        let found: Vec<Found> = match self.threads.0.as_ref().filter(|_| is_shared) {
            Some(threads) => {
                threads.install(|| jobs.into_par_iter().with_max_len(1).map(run).collect())
            }
            None => jobs.into_iter().map(run).collect(),
        };
        self.work += found.iter().map(|own| own.work).sum::<u64>();
        found
    }
}
