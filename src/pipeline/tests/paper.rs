//! Arrivals alone, against the paper's invariants.

use fastrand::Rng;

use super::{CAPACITY, Trial, groups, with_epsilon};
use crate::afptas::SOLO;
use crate::model::{Command, Settings};
use crate::pipeline::Engine;

/// Sizes, each with the optimum so far where that is known.
fn stream(kind: &str, length: usize) -> Vec<(u64, Option<u64>)> {
    let mut rng = Rng::with_seed(5);
    let ramp = |at: usize| 310 + (at * 500 / length) as u64;
    match kind {
        "rising" => (0..length).map(|at| (ramp(at), None)).collect(),
        "falling" => (0..length).map(|at| (ramp(length - at), None)).collect(),
        "equal" => (1..=length as u64).map(|count| (370, Some(count.div_ceil(3)))).collect(),
        "uniform" => (0..length).map(|_| (rng.u64(160..=800), None)).collect(),
        // Full bins are cut up one after another, so every prefix needs exactly the bins begun.
        "cut" | "small" => {
            let mut sizes = Vec::new();
            for bin in 1..=length as u64 {
                let mut room = CAPACITY;
                while room > 0 {
                    let size = if kind == "small" && rng.u8(..4) > 0 {
                        rng.u64(1..140)
                    } else {
                        rng.u64(300..=700)
                    };
                    sizes.push((size.min(room), Some(bin)));
                    room -= size.min(room);
                }
            }
            sizes
        }
        _ => unreachable!(),
    }
}

/// |R⁰|, |R¹|, …, with the parts of R⁰ counted together.
fn group_sizes(engine: &Engine) -> Vec<u64> {
    let groups = &groups(engine).unwrap().groups;
    let sizes = |solo: bool| {
        groups
            .iter()
            .filter(move |group| (group.row == SOLO) == solo)
            .map(|group| group.items.len() as u64)
    };
    [sizes(true).sum()].into_iter().chain(sizes(false)).collect()
}

/// Lemma 14's shapes, for a phase that is `a` steps old.
fn has_the_papers_shape(sizes: &[u64], k: u64, m: usize) -> bool {
    let settled =
        |sizes: &[u64]| sizes.is_sorted() && sizes.iter().all(|size| *size == k || *size == 2 * k);
    let (a, rest) = (sizes[0].wrapping_sub(k), &sizes[1..]);
    let inserting = rest.len() == m && a <= k && settled(rest);
    let creating = rest.len() == m + 2
        && rest[0] == rest[1]
        && sizes[0] + rest[0] == 2 * k
        && settled(&rest[2..]);
    let uniting = rest.len() == m + 2
        && a <= k
        && (0..m - 1).any(|at| {
            rest[..at].iter().all(|size| *size == k)
                && rest[at..at + 4] == [k + a, k - a, k + a, k - a]
                && rest[at + 4..].iter().all(|size| *size == 2 * k)
        });
    inserting || creating || uniting
}

/// Runs until K has doubled so often.
fn check_doublings(kind: &str, settings: Settings, doublings: u32) {
    let scheme = settings.scheme().unwrap();
    let (m, delta) = (f64::from(scheme.groups), scheme.delta());
    let small = (scheme.epsilon() / 2.0 * CAPACITY as f64 * 1e6) as i64;
    let (mut trial, mut first_unit) = (Trial::new(&settings), None);

    let length = (4.5 * f64::from(1 << doublings) * scheme.start_up_volume()) as usize;
    for (size, optimum) in stream(kind, length) {
        let at = format!("{kind}, {scheme:?}, step {}", trial.checker.seq + 1);
        let command = Command::arrive(format!("i{}", trial.checker.seq), size);
        let outcome = trial.step(command, optimum).unwrap_or_else(|why| panic!("{why}: {at}"));
        let Trial { engine, checker, .. } = &trial;
        let Some(groups) = groups(engine) else { continue };

        let ends = groups
            .groups
            .iter()
            .rev()
            .flat_map(|group| group.items.first().into_iter().chain(group.items.last()));
        assert!(ends.is_sorted(), "property (D): {at}");
        let sizes = group_sizes(engine);
        assert!(has_the_papers_shape(&sizes, groups.unit, m as usize), "{sizes:?}: {at}");

        // The properties only get easier as the optimum rises, so a lower bound may stand in for it.
        assert!(optimum.is_none_or(|optimum| optimum == outcome.lower_bound), "{at}");
        let optimum = outcome.lower_bound as f64;
        let solutions = engine.improvement.solutions.as_ref().unwrap();
        let (pair, solo) = (&solutions.pair, solutions.instance.solo as f64);
        let limit = (1.0 + delta) * (optimum + 2.0 * solutions.instance.unit as f64);
        let support = limit - optimum + m;
        assert!(pair.total() as f64 + solo <= limit + support, "property 1: {at}");
        assert!(pair.fractional().objective() + solo <= limit + 1e-6, "property 2: {at}");
        assert!(pair.iter().all(|(_, x, y)| x <= y as f64 + 1e-6), "property 3: {at}");
        assert!(
            pair.fractional().support() == pair.support() && pair.support() as f64 <= support,
            "property 4: {at}"
        );

        if kind == "small"
            && checker.bins.keys().any(|bin| checker.sizes(*bin).all(|size| size < small))
        {
            let free = |bin: &u64| CAPACITY as i64 * 1_000_000 - checker.sizes(*bin).sum::<i64>();
            assert!(
                checker.bins.keys().filter(|bin| free(bin) >= small).count() <= 1,
                "small items: {at}"
            );
        }
        if groups.unit == *first_unit.get_or_insert(groups.unit) << doublings {
            return;
        }
    }
    panic!("{kind} ended before the last doubling");
}

#[test]
fn every_step_keeps_the_papers_invariants_when_improve_is_skipped() {
    for kind in ["uniform", "cut", "rising", "falling", "equal", "small"] {
        check_doublings(kind, with_epsilon(0.5).build().unwrap(), 3);
    }
    for kind in ["cut", "rising", "falling"] {
        check_doublings(kind, with_epsilon(0.25).build().unwrap(), 2);
    }
}

#[test]
fn every_step_keeps_the_papers_invariants_when_improve_always_runs() {
    for kind in ["uniform", "cut", "rising", "falling", "equal", "small"] {
        check_doublings(kind, with_epsilon(0.5).always_improve(true).build().unwrap(), 3);
    }
    check_doublings("uniform", with_epsilon(0.25).always_improve(true).build().unwrap(), 2);
}

#[test]
fn every_step_keeps_the_papers_invariants_with_many_groups_and_a_fine_lp() {
    check_doublings("cut", with_epsilon(0.5).groups(40).delta(0.1).build().unwrap(), 2);
}

#[test]
fn the_papers_table_of_group_sizes() {
    let settings = with_epsilon(0.5).always_improve(true).groups(6).build().unwrap();
    let mut engine = Engine::new(&settings);
    let (mut table, mut phase, mut unit) = (String::new(), "StartUp".to_owned(), 0);
    for (at, (size, _)) in stream("uniform", 1_000).into_iter().enumerate() {
        engine.decide(Command::arrive(format!("i{at}"), size)).unwrap();
        let Some(groups) = groups(&engine) else { continue };
        let now: String =
            format!("{:?}", groups.phase).chars().take_while(char::is_ascii_alphabetic).collect();
        if now != phase {
            if unit == 0 {
                unit = groups.unit;
                table += &format!("K = {unit}\nafter       R0  R1  R2  R3  R4  R5  R6  R7  R8\n");
            }
            // The next phase's new groups are there already, and still empty.
            let mut sizes: Vec<u64> =
                group_sizes(&engine).into_iter().filter(|size| *size > 0).collect();
            sizes.resize(9, 0);
            let cell = |size: &u64| match (size / unit, size % unit) {
                (0, 0) => "   0".to_owned(),
                (1, 0) => "   K".to_owned(),
                (times, 0) => format!("  {times}K"),
                _ => format!("{size:4}"),
            };
            table += &format!("{phase:10}{}\n", sizes.iter().map(cell).collect::<String>());
            phase = now;
            if groups.unit > unit {
                break;
            }
        }
    }
    insta::with_settings!({ snapshot_path => "../../../snapshots", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!("afptas-group-sizes", table);
    });
}
