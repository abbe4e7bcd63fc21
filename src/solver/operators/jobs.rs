//! Runs several searches at once. The jobs are chosen, and their savings taken, in a fixed order. So the
//! outcome does not depend on the number of threads.

use ordered_float::OrderedFloat;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::annealing::Annealing;
use super::choice::{self, Supply, Taken};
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
    pub bins: Vec<u64>,
    /// So many of the first of them have just changed.
    pub changed: usize,
    pub waiting: Vec<Packed>,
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

impl Job<'_> {
    pub fn run(
        mut self,
        values: &Values<'_>,
        terms: Terms,
        improve: impl FnOnce(&mut Annealing<'_>),
    ) -> Found {
        let (places, focus) = ((&self.bins[..], &self.waiting[..]), self.focus);
        let types = choice::types(values, places, focus, &mut self.random);
        let area = Neighbourhood::new(values, places, &types, focus, &terms);
        let mut annealing = Annealing::new(area, terms, self.random);
        annealing.changed = self.changed;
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

    /// Packs the items of each set of bins anew. The stock and the waiting items are dealt to the sets.
    pub fn rebuild(&mut self, values: &Values<'_>, sets: &[&[u64]], terms: Terms) -> Saving {
        self.work = 0;
        let (waiting, of) = (values.packing.items(DOCK), sets.len());
        let job = |(turn, bins): (usize, &&[u64])| Job {
            bins: bins.to_vec(),
            changed: 0,
            waiting: waiting[waiting.len() * turn / of..waiting.len() * (turn + 1) / of].to_vec(),
            focus: Focus { supply: Supply::Dealt { turn, of }, ..Focus::default() },
            random: self.random(),
        };
        let jobs = sets.iter().enumerate().map(job).collect();
        let found = self.run_all(jobs, u64::MAX, |job| job.run(values, terms, |own| own.rebuild()));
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
        let waiting = choice::waiting(values, focus, taken, &mut random);
        let memory = &mut self.memory;
        let (bins, changed, work) =
            choice::bins(values, focus, (&waiting, taken), most_bins, memory, &mut random);
        self.work += work;
        Job { bins, changed, waiting, focus, random }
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
