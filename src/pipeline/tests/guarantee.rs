//! Departures, the start-up, and the guarantee where things go wrong.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{CAPACITY, Trial, groups, with_epsilon};
use crate::checker::Checker;
use crate::covering::Paired;
use crate::model::{Command, GapReason, Policy, Settings, SettingsBuilder};
use crate::pipeline::{Engine, Memory};

fn with_ratio(ratio: f64) -> Settings {
    Settings::builder(CAPACITY).policy(Policy::Afptas).ratio(ratio).build().unwrap()
}

/// Orders that each fill a bin exactly, and come, go or are cut anew one at a time. So the optimum
/// is always the number of orders that have any piece in the pool.
struct Orders {
    rng: Rng,
    small_share: f64,
    live: Vec<Vec<(String, u64)>>,
    pieces: u64,
}

impl Orders {
    fn arrive(&mut self, trial: &mut Trial) -> Result<(), String> {
        let (mut order, mut room) = (Vec::new(), CAPACITY);
        while room > 0 {
            let is_small = self.rng.f64() < self.small_share;
            let size =
                room.min(if is_small { self.rng.u64(0..200) } else { self.rng.u64(300..=800) });
            (room, self.pieces) = (room - size, self.pieces + 1);
            trial.step(
                Command::arrive(self.pieces.to_string(), size),
                Some(self.live.len() as u64 + 1),
            )?;
            order.push((self.pieces.to_string(), size));
        }
        self.live.push(order);
        Ok(())
    }

    fn depart(&mut self, trial: &mut Trial) -> Result<(), String> {
        let mut order = self.live.swap_remove(self.rng.usize(..self.live.len()));
        while let Some((id, _)) = order.pop() {
            let is_left = order.iter().any(|(_, size)| *size > 0);
            trial.step(Command::depart(id), Some(self.live.len() as u64 + u64::from(is_left)))?;
        }
        Ok(())
    }

    /// One piece gives some of its size to another.
    fn recut(&mut self, trial: &mut Trial) -> Result<(), String> {
        let (optimum, at) = (self.live.len() as u64, self.rng.usize(..self.live.len()));
        let [giver, .., taker] = &mut self.live[at][..] else { return Ok(()) };
        let given = self.rng.u64(..=giver.1);
        (giver.1, taker.1) = (giver.1 - given, taker.1 + given);
        [giver, taker].into_iter().try_for_each(|(id, size)| {
            trial.step(Command::resize(&**id, *size), Some(optimum)).map(drop)
        })
    }
}

/// Growth, churn, shrinking to nothing, and growth again.
fn live_a_life(trial: &mut Trial, seed: u64, small_share: f64, most: usize) -> Result<(), String> {
    let mut orders = Orders { rng: Rng::with_seed(seed), small_share, live: Vec::new(), pieces: 0 };
    (0..most).try_for_each(|_| orders.arrive(trial))?;
    for _ in 0..most / 4 {
        orders.depart(trial)?;
        orders.arrive(trial)?;
        orders.recut(trial)?;
    }
    (0..most).try_for_each(|_| orders.depart(trial))?;
    assert!(groups(&trial.engine).is_none() && trial.checker.bins.is_empty());
    (0..most * 3 / 4).try_for_each(|_| orders.arrive(trial))
}

#[test]
fn the_guarantee_holds_through_growth_churn_shrinking_and_growth() {
    let coarse = with_epsilon(0.5).groups(8).delta(0.5);
    for (seed, settings, small_share) in [
        (1, with_ratio(1.5), 0.0),
        (2, with_ratio(2.0), 0.5),
        (3, coarse.clone().build().unwrap(), 0.9),
        (4, coarse.always_improve(true).build().unwrap(), 0.3),
    ] {
        let (mut trial, volume) =
            (Trial::new(&settings), settings.scheme().unwrap().start_up_volume());
        let most = (volume * if small_share > 0.8 { 6.0 } else { 2.2 }) as usize;
        live_a_life(&mut trial, seed, small_share, most)
            .unwrap_or_else(|why| panic!("seed {seed}: {why}"));
        assert!(trial.rebuilds > 8 && groups(&trial.engine).is_some(), "seed {seed}");
    }
}

#[test]
fn departures_that_leave_every_bin_half_empty_are_made_good() {
    let settings = with_ratio(1.5);
    let run = |trial: &mut Trial| {
        // Pairs, of which the larger halves then leave.
        for n in 0..6_000 {
            trial.step(
                Command::arrive(n.to_string(), [800, 400][n as usize % 2]),
                Some(n / 2 + 1),
            )?;
        }
        (0..3_000).try_for_each(|gone: u64| {
            let (pairs, single) = (2_999 - gone, gone + 1);
            trial
                .step(Command::depart((2 * gone).to_string()), Some(pairs + single.div_ceil(3)))
                .map(drop)
        })
    };
    run(&mut Trial::new(&settings)).unwrap();

    // A planner that never moves anything is caught.
    let still = Settings::builder(CAPACITY).migration(0.0).build().unwrap();
    let mut broken = Trial { promised: settings, ..Trial::new(&still) };
    let caught = run(&mut broken).unwrap_err();
    assert!(caught.starts_with("too many bins"), "{caught}");
}

#[test]
fn bins_are_dispatched_and_no_number_comes_into_use_twice() {
    let (mut trial, mut rng) = (Trial::new(&with_ratio(2.0)), Rng::with_seed(1));
    let (mut before, mut retired) = (BTreeSet::new(), BTreeSet::<u64>::new());
    for n in 0..6_000 {
        let bin = trial.checker.bins.keys().nth(rng.usize(..2_000)).copied();
        let command = bin
            .filter(|_| n > 2_000)
            .map_or(Command::arrive(n.to_string(), rng.u64(..700)), Command::dispatch);
        trial.step(command, None).unwrap();
        let now: BTreeSet<u64> = trial.checker.bins.keys().copied().collect();
        assert!(now.difference(&before).all(|bin| !retired.contains(bin)), "step {n}");
        retired.extend(before.difference(&now));
        before = now;
    }
    assert!(trial.rebuilds > 8);
}

#[test]
fn planners_that_are_broken_on_purpose_are_caught() {
    let catch = |built: SettingsBuilder, promised: Settings, each_step: fn(&mut Engine)| {
        let (mut trial, mut rng) =
            (Trial { promised, ..Trial::new(&built.build().unwrap()) }, Rng::with_seed(1));
        let mut run = (0..9_000).map(|n: u64| {
            each_step(&mut trial.engine);
            trial.step(Command::arrive(n.to_string(), rng.u64(300..420)), None)
        });
        run.find_map(Result::err).unwrap_or_default()
    };
    let coarse = with_epsilon(0.5).groups(2).delta(1.0);
    let promised = coarse.clone().build().unwrap();
    assert_eq!(catch(coarse.clone(), promised.clone(), |_| {}), "");
    // It rounds far more coarsely than was promised.
    assert!(catch(coarse.clone(), with_ratio(1.3), |_| {}).starts_with("too many bins at"));
    // It solves a far larger part anew.
    assert!(
        catch(coarse.clone().delta(0.02).groups(6), promised.clone(), |_| {})
            .starts_with("too many")
    );
    // It builds the structure anew when nothing has left.
    let hasty = |engine: &mut Engine| {
        engine.rounding.grouping.as_mut().unwrap().memory.departed = i128::MAX / 2
    };
    assert!(catch(coarse, promised, hasty).starts_with("a rebuild that is not paid for"));
}

#[test]
fn the_start_up_is_the_default_policy() {
    let [mut default, mut robust] = [Settings::builder(CAPACITY), with_epsilon(0.05)]
        .map(|settings| Engine::new(&settings.build().unwrap()));
    let mut rng = Rng::with_seed(1);
    for n in 0..900 {
        let command = match n {
            0..300 => Command::arrive(n.to_string(), CAPACITY / 20),
            _ if n % 3 == 0 => Command::depart((n - 1).to_string()),
            _ => Command::arrive(n.to_string(), rng.u64(100..700)),
        };
        let [ours, theirs] = [&mut robust, &mut default]
            .map(|engine| engine.decide(command.clone()).unwrap().step.outcome);
        assert_eq!((ours.bin, ours.bins, ours.moves), (theirs.bin, theirs.bins, theirs.moves));
        assert!(n != 299 || ours.bins == 15);
    }
}

#[test]
fn no_item_moves_where_that_would_change_nothing() {
    let mut rng = Rng::with_seed(1);
    for sizes in [CAPACITY..=CAPACITY, 601..=CAPACITY] {
        let mut trial = Trial::new(&with_epsilon(0.25).build().unwrap());
        for n in 0..1_000 {
            let outcome = trial
                .step(Command::arrive(n.to_string(), rng.u64(sizes.clone())), Some(n + 1))
                .unwrap();
            assert_eq!(outcome.moves, []);
        }
        assert_eq!(trial.rebuilds, 1);
    }
}

/// As another revision may have left it: one item in each bin.
fn inherited(settings: &Settings, items: u64) -> Trial {
    let plain = Settings::builder(CAPACITY).build().unwrap();
    let (mut engine, mut checker) = (Engine::new(&plain), Checker::new(settings));
    for n in 1..=items {
        let command = Command::arrive_in(format!("old{n}"), 300 + n % 100, n);
        checker.step(&command, &engine.decide(command.clone()).unwrap().step.outcome).unwrap();
    }
    let saved = engine.reconciliation.books().save();
    let volume = saved.items.len() as f64 / 3.0;
    Trial {
        engine: Engine::restore(settings, &saved, Memory::default()),
        checker,
        volume,
        ..Trial::new(settings)
    }
}

#[test]
fn a_packing_from_another_revision_is_repacked_once() {
    // The first is within the start-up, where Best Fit Decreasing restores the guarantee.
    for (items, rebuilds) in [(1_500, 0), (6_000, 1)] {
        let mut trial = inherited(&with_ratio(1.5), items);
        let commands = [Command::resize("old7", 1)]
            .into_iter()
            .chain((0..200).map(|n: u64| Command::arrive(n.to_string(), 350)));
        let moves: Vec<usize> =
            commands.map(|command| trial.step(command, None).unwrap().moves.len()).collect();
        assert!(moves[0] > items as usize / 2 && trial.rebuilds == rebuilds, "{items}");
        assert!(moves[1..].iter().sum::<usize>() < 5 * items as usize, "{items}");
    }
}

#[test]
fn a_failed_lp_is_shown_until_the_guarantee_is_restored() {
    let settings = with_epsilon(0.5).always_improve(true).build().unwrap();
    let (mut engine, mut rng) = (Engine::new(&settings), Rng::with_seed(1));
    let mut arrive = |engine: &mut Engine, size: u64| {
        let outcome = engine
            .decide(Command::arrive(rng.u64(..).to_string(), size + rng.u64(..200)))
            .unwrap()
            .step
            .outcome;
        (outcome.gap_reason, engine.reconciliation.books().state().guarantee)
    };
    let (holds, lapsed) = (
        (Some(GapReason::WithinTolerance), settings.guarantee()),
        (Some(GapReason::NoBetterFound), None),
    );
    assert_eq!((0..300).map(|_| arrive(&mut engine, 300)).last(), Some(holds));

    // An x that covers nothing is an error to every algorithm.
    let pair = &mut engine.improvement.solutions.as_mut().unwrap().pair;
    *pair =
        Paired::new(pair.iter().map(|(column, _, count)| (column.clone(), 1e-3, count))).unwrap();
    assert_eq!(
        [300, 0, 300, 300].map(|size| arrive(&mut engine, size)),
        [lapsed, lapsed, lapsed, holds]
    );
}

#[test]
fn a_ratio_gets_the_cheapest_settings_that_prove_it() {
    let mut last = u64::MAX;
    for ratio in [1.3, 1.301, 1.4, 1.5, 1.7, 2.0, 5.0, 1e9] {
        let guarantee = with_ratio(ratio).guarantee().unwrap();
        assert!(guarantee.ratio.to_f64() <= ratio && guarantee.migration <= last);
        last = guarantee.migration;
        let mut rng = Rng::with_seed(1);
        for _ in 0..20_000 {
            let other =
                with_epsilon(f64::from(rng.u32(5..=50)) / 100.0).groups(2 * rng.u32(1..=200));
            let other = other
                .delta(f64::from(rng.u32(10..=1_000)) / 1e3)
                .build()
                .unwrap()
                .guarantee()
                .unwrap();
            assert!(other.ratio.to_f64() > ratio || other.migration >= last);
            // The start-up's proof needs this many.
            assert!(other.additive_bins as f64 >= 5.0 + other.ratio.to_f64());
        }
    }
}
