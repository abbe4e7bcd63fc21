//! The simplex against an independent solver, and the pricer against brute force.

use fastrand::Rng;

use super::knapsack::{Knapsack, Piece};
use super::*;

fn independent_optimum(columns: &[Column], demand: &[f64]) -> f64 {
    let mut problem = microlp::Problem::new(microlp::OptimizationDirection::Minimize);
    let amounts: Vec<_> =
        columns.iter().map(|_| problem.add_var(1.0, (0.0, f64::INFINITY))).collect();
    for (row, demand) in demand.iter().enumerate().filter(|(_, demand)| **demand > 0.0) {
        let terms: Vec<_> = amounts.iter().zip(columns).map(|(x, a)| (*x, a.get(row))).collect();
        problem.add_constraint(terms.as_slice(), microlp::ComparisonOp::Ge, *demand);
    }
    problem.solve().unwrap().into_solution().unwrap().objective()
}

fn assert_optimal(solved: &Solved, columns: &[Column], demand: &[f64]) {
    let optimum = independent_optimum(columns, demand);
    assert!((solved.objective - optimum).abs() < 1e-6, "{} is not {optimum}", solved.objective);
    assert!((solved.bound - optimum).abs() < 1e-5, "{} is not {optimum}", solved.bound);
    assert!(solved.basis.len() <= demand.len());
    assert!(columns.iter().all(|column| column.worth(&solved.prices) < 1.0 + 1e-8));
    for (row, demand) in demand.iter().enumerate() {
        let cover: f64 = solved.basis.iter().map(|(column, x)| column.get(row) * x).sum();
        assert!(cover > demand - 1e-7, "row {row} has {cover} of {demand}");
    }
}

/// Every filling of a bin, as copies of each size.
fn every_filling(sizes: &[u64], room: u64) -> Vec<Vec<u64>> {
    let Some((last, rest)) = sizes.split_last() else { return vec![Vec::new()] };
    let with = |copies: u64| {
        every_filling(rest, room - copies * last)
            .into_iter()
            .map(move |f| [f, vec![copies]].concat())
    };
    (0..=room / last).flat_map(with).collect()
}

#[test]
fn the_diagonal_basis_is_feasible_under_limits_and_needs_a_lone_column_for_each_demand() {
    let demand = [4.0, 3.0, -1.0, 0.0];
    let limited = Column::new([(0, 2.0), (1, 1.0), (2, -1.0)]);
    let lone = |row| Column::new([(row, 1.0)]).costing(16.0);
    let mut simplex = Simplex::new(&demand, vec![limited.clone(), lone(0), lone(1)], 0).unwrap();
    assert!(simplex.start_from_diagonal());
    assert_eq!(simplex.amounts().collect::<Vec<_>>(), [(1, 4.0), (2, 3.0)]);
    assert_eq!(simplex.improve(Stop::default()), Ok(1.0 + 4.0 * 16.0));

    let both = Column::new([(0, 1.0), (1, 1.0)]);
    assert!(!Simplex::new(&demand, vec![limited, lone(0), both], 0).unwrap().start_from_diagonal());
}

#[test]
fn explicit_programs_match_an_independent_solver_cold_and_warm() {
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let rows = rng.usize(1..25);
        // Zero-one columns under equal or zero demands tie in nearly every ratio test.
        let degenerate = seed % 2 == 0;
        let mut columns: Vec<Column> = (0..rows).map(|row| Column::new([(row, 1.0)])).collect();
        for _ in 0..rng.usize(..80) {
            let entries = (0..rows).map(|row| {
                let value = if degenerate { 1.0 } else { 4.0 * rng.f64() };
                (row, if rng.f64() < 0.3 { value } else { 0.0 })
            });
            let column = Column::new(entries);
            columns.extend(vec![column; rng.usize(1..3)]);
        }
        let mut hints = Vec::new();
        for _ in 0..3 {
            let demand: Vec<f64> = (0..rows)
                .map(|_| if degenerate { f64::from(rng.u8(..8).min(1)) } else { 50.0 * rng.f64() })
                .collect();
            let mut matrix = Matrix::new(rows, columns.clone());
            let solved = solve(&mut matrix, &demand, &hints, Stop::default()).unwrap();
            assert_optimal(&solved, &columns, &demand);
            hints = solved.hints();
        }
    }
}

#[test]
fn column_generation_matches_the_written_out_program() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let capacity = if seed % 2 == 0 { 60 } else { 999_999_999_999_989 };
        let sizes: Vec<u64> =
            (0..rng.usize(1..9)).map(|_| rng.u64(capacity / 7..=capacity)).collect();
        let demand: Vec<f64> = sizes.iter().map(|_| f64::from(rng.u8(..40))).collect();
        let columns: Vec<Column> = every_filling(&sizes, capacity)
            .iter()
            .map(|filling| Column::new(filling.iter().map(|n| *n as f64).enumerate()))
            .collect();
        let mut oracle = Configurations::new(capacity, sizes);
        let solved = solve(&mut oracle, &demand, &[], Stop::default()).unwrap();
        assert_optimal(&solved, &columns, &demand);
        assert!(solved.basis.iter().all(|(column, _)| columns.contains(column)));
    }
}

#[test]
fn early_stops_and_warm_starts_save_work_and_keep_their_word() {
    let mut rng = Rng::with_seed(7);
    let demand: Vec<f64> = (20..=100).map(|_| f64::from(rng.u8(1..30))).collect();
    let run = |hints: &[Column], stop| {
        solve(&mut Configurations::new(150, 20..=100), &demand, hints, stop).unwrap()
    };
    let cold = run(&[], Stop::default());
    let rough = run(&[], Stop { ratio: 1.05, ..Stop::default() });
    let warm = run(&cold.hints(), Stop::default());
    let hurried = run(&[], Stop { work: cold.work / 10, ..Stop::default() });

    assert!(rough.objective <= 1.05 * cold.objective && rough.work < cold.work);
    assert!((warm.objective - cold.objective).abs() < 1e-6 && warm.work < cold.work / 3);
    assert!(hurried.bound <= cold.objective && hurried.objective > cold.objective);
}

/// Many close sizes with a dozen to a bin make bases that are nearly singular.
#[test]
fn a_long_chain_of_warm_starts_on_close_sizes_stays_stable() {
    let mut rng = Rng::with_seed(1);
    let (mut items, mut hints) = (Vec::new(), Vec::<Column>::new());
    for _ in 0..500 {
        items.extend((0..2).map(|_| rng.u64(12_000_000..36_000_000)));
        items.sort_unstable_by(|a, b| b.cmp(a));
        let groups = || items.chunks(items.len().div_ceil(100));
        let sizes: Vec<u64> = groups().map(|group| group[0]).collect();
        let demand: Vec<f64> = groups().map(|group| group.len() as f64).collect();
        let lengths: Vec<f64> = sizes.iter().map(|size| *size as f64).collect();
        hints.retain(|hint| hint.is_valid(sizes.len()) && hint.worth(&lengths) <= 240e6);

        let stop = Stop { ratio: 1.006, ..Stop::default() };
        let solved =
            solve(&mut Configurations::new(240_000_000, sizes), &demand, &hints, stop).unwrap();
        for (row, demand) in demand.iter().enumerate() {
            assert!(
                solved.basis.iter().map(|(column, x)| column.get(row) * x).sum::<f64>()
                    > demand - 1e-6
            );
        }
        hints = solved.hints();
    }
}

#[test]
fn impossible_programs_say_why() {
    let attempt = |entry| {
        let mut matrix = Matrix::new(2, [Column::new([(0, 1.0), entry])]);
        solve(&mut matrix, &[1.0, 1.0], &[], Stop::default()).unwrap_err()
    };
    assert_eq!(attempt((0, 1.0)), Failure::Uncovered(1));
    assert_eq!(attempt((2, 1.0)), Failure::InvalidColumn);
    assert_eq!(attempt((1, f64::NAN)), Failure::InvalidColumn);
}

#[test]
fn the_pricer_matches_brute_force_at_a_cost_that_ignores_digits() {
    for seed in 0..1_000 {
        let mut rng = Rng::with_seed(seed);
        let capacity = rng.u64(20..200);
        let pieces: Vec<Piece> = (0..rng.usize(..7))
            .map(|_| {
                let size = rng.u64(capacity / 9..capacity + 5);
                // Values close to sizes are the hard case, and the usual one.
                let value = if seed % 2 == 0 { 10 * size + rng.u64(..4) } else { rng.u64(..50) };
                Piece { size, value, copies: rng.u64(..10) }
            })
            .collect();
        let sizes: Vec<u64> = pieces.iter().map(|piece| piece.size).collect();
        let expected = every_filling(&sizes, capacity)
            .iter()
            .filter(|filling| filling.iter().zip(&pieces).all(|(n, piece)| *n <= piece.copies))
            .map(|filling| filling.iter().zip(&pieces).map(|(n, piece)| n * piece.value).sum())
            .max()
            .unwrap_or(0);

        let knapsack = Knapsack { capacity, most_pieces: u64::MAX, floor: 0, work: u64::MAX };
        let best = knapsack.solve(&pieces);
        assert_eq!(best.value, expected, "seed {seed}");
        let total = |filling: &[(usize, u64)], of: fn(&Piece) -> u64| {
            filling.iter().map(|(at, n)| n * of(&pieces[*at])).sum::<u64>()
        };
        assert!(best.fillings.iter().all(|filling| total(filling, |piece| piece.size) <= capacity));
        assert_eq!(best.fillings.first().map_or(0, |f| total(f, |piece| piece.value)), expected);

        let long = 1_000_000_000_007;
        let scaled: Vec<Piece> =
            pieces.iter().map(|p| Piece { size: p.size * long, ..*p }).collect();
        let same = Knapsack { capacity: capacity * long, ..knapsack }.solve(&scaled);
        assert_eq!((same.value, same.work), (best.value, best.work));
    }
}

/// Every way to take at most `most` of the sizes into the capacity, as copies of each.
fn fillings(sizes: &[u64], capacity: u64, most: u64) -> Vec<Vec<u64>> {
    let Some((size, rest)) = sizes.split_last() else { return vec![Vec::new()] };
    let copies = (0..=most).take_while(|copies| copies * size <= capacity);
    let with = |copies: u64| {
        let others = fillings(rest, capacity - copies * size, most - copies);
        others.into_iter().map(move |filling| [filling, vec![copies]].concat())
    };
    copies.flat_map(with).collect()
}

#[test]
fn the_knapsack_and_the_table_are_exact_under_a_limit_on_pieces() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let (capacity, most) = (rng.u64(10..40), rng.u64(1..7));
        let mut sizes: Vec<u64> = (0..6).map(|_| rng.u64(..=capacity).pow(2) / capacity).collect();
        sizes.sort_unstable();
        sizes.dedup();
        let all = fillings(&sizes, capacity, most);

        let piece =
            |size: &u64| Piece { size: *size, value: rng.u64(..30) + size * 3, copies: u64::MAX };
        let pieces: Vec<Piece> = sizes.iter().map(piece).collect();
        let value =
            |filling: &Vec<u64>| filling.iter().zip(&pieces).map(|(n, p)| n * p.value).sum();
        let best =
            Knapsack { capacity, most_pieces: most, floor: 0, work: u64::MAX }.solve(&pieces);
        assert_eq!(Some(best.value), all.iter().map(value).max(), "seed {seed}");

        let column =
            |filling: &Vec<u64>| Column::new(filling.iter().map(|n| *n as f64).enumerate());
        let columns: Vec<Column> = all.iter().map(column).collect();
        let demand: Vec<f64> = sizes.iter().map(|_| f64::from(rng.u32(1..50))).collect();
        let sizes = sizes.iter().map(|size| *size as usize).collect();
        let mut table = Table::new(capacity as usize, sizes, Some(most as usize));
        let solved = solve(&mut table, &demand, &[], Stop::default()).unwrap();
        assert_optimal(&solved, &columns, &demand);
        assert!(solved.basis.iter().all(|(column, _)| columns.contains(column)), "seed {seed}");
    }
}
