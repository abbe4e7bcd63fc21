//! The paper's theorems on random programs that meet their premises, and the printed claims that
//! do not hold.

use fastrand::Rng;

use super::integral::{least_used, round, without};
use super::*;

const SLACK: f64 = 1e-5;

/// A program, its optimum, and a feasible x at a chosen ratio to it.
struct Case {
    rng: Rng,
    program: Program<Matrix>,
    columns: Vec<Column>,
    m: f64,
    lin: f64,
    delta: f64,
    alpha: f64,
    goal: Goal,
}

fn cases() -> impl Iterator<Item = Case> {
    (0..300).map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let rows = rng.usize(2..9);
        let mut columns: Vec<Column> = (0..rows).map(|row| Column::new([(row, 1.0)])).collect();
        for _ in 0..rng.usize(5..40) {
            let entries = (0..rng.usize(1..5))
                .map(|_| (rng.usize(..rows), 0.5 + f64::from(rng.u8(..6)) / 2.0));
            columns.push(Column::new(entries));
        }
        let demand = (0..rows).map(|_| f64::from(rng.u32(1_500..4_000))).collect();
        let mut program = Program::new(Matrix::new(rows, columns.clone()), demand).unwrap();
        let lin = program.solve().unwrap().objective();
        let (delta, alpha) = ([0.15, 0.25, 0.3, 0.5, 1.0][rng.usize(..5)], f64::from(rng.u8(1..4)));
        Case {
            rng,
            program,
            columns,
            m: rows as f64,
            lin,
            delta,
            alpha,
            goal: Goal::new(alpha, delta).unwrap(),
        }
    })
}

impl Case {
    /// A blend of the optimum and a wasteful solution, worth exactly (1 + excess)LIN.
    fn solution(&mut self, excess: f64) -> Fractional {
        let singles = self.columns.iter().cloned().zip(self.program.demand().iter().copied());
        let mut wasteful: Fractional = singles.collect();
        while wasteful.objective() < 3.5 * self.lin || self.rng.bool() {
            let column = self.columns[self.rng.usize(..self.columns.len())].clone();
            wasteful =
                wasteful.plus([(column, self.lin * self.rng.f64().powi(4))].into_iter().collect());
        }
        let share = excess * self.lin / (wasteful.objective() - self.lin);
        self.program.solve().unwrap().scaled(|_| 1.0 - share).plus(wasteful.scaled(|_| share))
    }

    /// Half the solutions lie right on the premise's edge, where the conclusion is tight.
    fn within_delta(&mut self) -> Fractional {
        let excess = if self.rng.bool() { self.delta } else { self.delta * self.rng.f64() };
        self.solution(excess)
    }

    /// x rounded up, and often padded until y is as large as `most` allows.
    fn pair(&mut self, x: &Fractional, most: f64) -> Paired {
        let mut pair = x.round_up();
        let columns: Vec<Column> = x.iter().map(|(column, _)| column.clone()).collect();
        let padded = self.rng.bool();
        while padded && pair.total() as f64 + 1.0 <= most {
            pair.add(columns[self.rng.usize(..columns.len())].clone(), 0.0, 1);
        }
        pair
    }

    fn reach(&self, extra: f64) -> f64 {
        self.alpha * (1.0 / self.delta + extra)
    }

    fn target(&self) -> f64 {
        (1.0 + self.delta) * self.lin - self.alpha + SLACK
    }

    fn assert_sound(&self, pair: &Paired, support: f64) {
        assert!(self.program.is_covered_by(&pair.fractional()));
        assert!(pair.iter().all(|(_, x, y)| x <= y as f64 + TOLERANCE));
        assert_eq!(pair.fractional().support(), pair.support());
        assert!(pair.support() as f64 <= support);
    }

    fn algorithm_5_distance(&self) -> f64 {
        2.0 * (self.m + 2.0) * (1.0 / self.delta + 2.0)
            + 2.0 * self.m
            + 2.0 * self.alpha * (2.0 / self.delta + 3.0)
            + 3.0
    }
}

fn distance(a: &Paired, b: &Paired) -> f64 {
    (a.lost_in(b) + b.lost_in(a)) as f64
}

#[test]
fn theorem_1_any_gain_up_to_the_whole_excess_is_near() {
    for mut case in cases() {
        let x = case.solution(case.delta);
        case.alpha = case.delta * case.lin * case.rng.f64().max(0.01);
        let better = case.program.improve(&x, Goal::new(case.alpha, case.delta).unwrap()).unwrap();
        assert!(case.program.is_covered_by(&better) && better.objective() <= case.target());
        let sharp = case.reach(1.0) * (x.objective() + case.lin) / x.objective();
        assert!(better.distance(&x) <= sharp + SLACK);
    }
}

#[test]
fn theorem_3_algorithm_1() {
    for mut case in cases() {
        let x = case.within_delta();
        let better = case.program.improve(&x, case.goal).unwrap();
        assert!(case.program.is_covered_by(&better) && better.objective() <= case.target());
        assert!(better.distance(&x) <= 2.0 * case.reach(1.0) + SLACK);
        assert!(better.support() <= x.support() + case.m as usize);
    }
}

#[test]
fn theorem_4_and_corollary_5_algorithm_2() {
    for mut case in cases() {
        let excess = case.delta * (1.0 + case.rng.f64());
        let (near, far) = (case.within_delta(), case.solution(excess));
        for (x, target) in [(&near, case.target()), (&far, far.objective() - case.alpha + SLACK)] {
            let better = case.program.improve_approximately(x, case.goal).unwrap();
            assert!(case.program.is_covered_by(&better) && better.objective() <= target);
            assert!(better.distance(x) <= 4.0 * case.reach(1.0) + SLACK);
        }
    }
}

#[test]
fn corollary_2_follows_a_changed_demand() {
    for mut case in cases() {
        let x = case.within_delta();
        let old = case.program.demand().to_vec();
        let new: Vec<f64> = old.iter().map(|b| b + f64::from(case.rng.i8(-9..10))).collect();
        let widest = |row| case.columns.iter().map(|column| column.get(row)).fold(0.0, f64::max);
        let change: f64 = (0..old.len()).map(|row| (new[row] - old[row]).abs() / widest(row)).sum();

        let followed = case.program.follow(&x, new.clone(), case.delta).unwrap();
        assert!(case.program.demand() == new && case.program.is_covered_by(&followed));
        assert!(
            followed.objective()
                <= (1.0 + case.delta) * case.program.solve().unwrap().objective() + SLACK
        );
        assert!(followed.distance(&x) <= (2.0 / case.delta + 7.0) * change + SLACK);
    }
}

#[test]
fn theorem_6_algorithm_3() {
    for mut case in cases() {
        let x = case.within_delta();
        let most = (1.0 + case.delta) * case.lin + case.columns.len() as f64;
        let pair = case.pair(&x, most);
        let better = case.program.improve_integral(&pair, case.goal).unwrap();
        case.assert_sound(&better, case.columns.len() as f64);
        assert!(better.total() as f64 <= most - case.alpha + SLACK);
        assert!(pair.lost_in(&better) as f64 <= case.alpha + case.reach(1.0).ceil());
    }
}

#[test]
fn theorem_7_algorithm_4() {
    let mut met = 0;
    for mut case in cases() {
        let x = case.within_delta();
        let most = (1.0 + 2.0 * case.delta) * case.lin;
        let pair = case.pair(&x, most);
        let floor = (case.m + 1.0) * (1.0 / case.delta + 2.0);
        if pair.support() as f64 > case.delta * case.lin || (pair.total() as f64) < floor {
            continue;
        }
        met += 1;
        let better = case.program.improve_sparse(&pair, case.goal).unwrap();
        case.assert_sound(&better, case.delta * case.lin);
        assert!(better.fractional().objective() <= case.target());
        assert!(better.total() as f64 <= most - case.alpha + SLACK);
        assert!(
            distance(&pair, &better)
                <= 2.0 * floor + 2.0 * case.m + case.alpha * (2.0 / case.delta + 3.0) + 1.0
        );
    }
    assert!(met > 250, "only {met} cases met the premises");
}

#[test]
fn theorem_8_and_corollary_9_algorithm_5() {
    let mut met = 0;
    for mut case in cases() {
        let excess = case.delta * (1.0 + case.rng.f64());
        let (near, far) = (case.within_delta(), case.solution(excess));
        let far_target = far.objective() - case.alpha + SLACK;
        for (x, excess, target) in [(near, case.delta, case.target()), (far, excess, far_target)] {
            let c = (excess * case.lin).max(x.support() as f64);
            let pair = case.pair(&x, case.lin + 2.0 * c);
            if (pair.total() as f64) < (case.m + 2.0) * (1.0 / case.delta + 2.0) {
                continue;
            }
            met += 1;
            let better = case.program.improve_sparse_approximately(&pair, case.goal).unwrap();
            let (x, y) = (better.fractional().objective(), better.total() as f64);
            case.assert_sound(&better, c);
            assert!(x <= target);
            assert!(y <= pair.total() as f64 - case.alpha || y <= x + c);
            assert!(distance(&pair, &better) <= case.algorithm_5_distance());
        }
    }
    assert!(met > 500, "only {met} cases met the premises");
}

/// `count` columns that each cover the one row alike, but for a hair that tells them apart.
fn lookalikes(count: u32, x: f64, y: u64, demand: f64) -> (Program<Matrix>, Paired) {
    let columns: Vec<Column> =
        (0..count).map(|n| Column::new([(0, 1.0 + f64::from(n) * 1e-9)])).collect();
    let pair = Paired::new(columns.iter().map(|column| (column.clone(), x, y))).unwrap();
    (Program::new(Matrix::new(1, columns), vec![demand]).unwrap(), pair)
}

#[test]
fn printed_theorem_7_needs_the_premise_on_the_support_that_it_leaves_out() {
    let (mut program, pair) = lookalikes(100, 1.0, 1, 100.0);
    let better = program.improve_sparse(&pair, Goal::new(1.0, 0.5).unwrap()).unwrap();
    assert!(better.support() as f64 > 0.5 * 100.0);
}

#[test]
fn printed_theorem_8_has_equalities_that_are_only_upper_bounds() {
    let (mut program, pair) = lookalikes(1, 100.0, 100, 100.0);
    let better = program.improve_sparse_approximately(&pair, Goal::new(1.0, 0.5).unwrap()).unwrap();
    // Neither ‖y'‖ − α = 99, nor ‖x''‖ + C = 150.
    assert_eq!(better.total(), 100);
}

#[test]
fn printed_algorithm_4_trims_too_little() {
    // LIN is 100, so x and y are on the edge of the premises, and y must fall to 199.
    let broad = Column::new((0..4).map(|row| (row, 1.0)));
    let narrow = (0..4).map(|row| Column::new([(row, 6.0)]));
    let mut program =
        Program::new(Matrix::new(4, narrow.chain([broad.clone()])), vec![150.0; 4]).unwrap();
    let (pair, goal) = (Paired::new([(broad, 150.0, 200)]).unwrap(), Goal::new(1.0, 0.5).unwrap());

    let x = program.improve(&pair.fractional(), goal).unwrap();
    assert_eq!(round(&pair, &Default::default(), &x, goal.reach(1.0)).total(), 201);
    assert!(program.improve_sparse(&pair, goal).unwrap().total() <= 199);
}

#[test]
fn printed_algorithm_5_counts_the_variable_part_of_dropped_columns_twice() {
    let (mut program, pair) = lookalikes(12, 1.0, 1, 8.0);
    let (x, goal) = (pair.fractional(), Goal::new(1.0, 0.5).unwrap());
    let (fixed, variable) = program.better_parts(&x, goal, 1.25).unwrap().unwrap();
    let dropped = least_used(&pair, 12.0);
    let printed = without(&fixed, &dropped).objective()
        + variable.objective()
        + dropped.iter().map(|column| x.get(column)).sum::<f64>();
    assert!(printed > x.objective());
    assert!(
        program.improve_sparse_approximately(&pair, goal).unwrap().fractional().objective() <= 11.0
    );
}

#[test]
fn bad_arguments_are_errors() {
    let (mut program, pair) = lookalikes(2, 1.0, 1, 3.0);
    let goal = Goal::new(1.0, 0.5).unwrap();
    assert!(program.improve(&pair.fractional(), goal).is_err(), "x does not cover b");
    assert!(
        program
            .improve(&[(Column::new([(0, 3.0), (7, 1.0)]), 1.0)].into_iter().collect(), goal)
            .is_err()
    );
    assert!(program.follow(&Fractional::default(), vec![1.0, 2.0], 0.5).is_err());
    assert!(Program::new(Matrix::new(1, []), vec![f64::NAN]).is_err());
    assert_eq!(
        Program::new(Matrix::new(1, []), vec![1.0]).unwrap().solve(),
        Err(CoveringError::Uncovered(0))
    );
    assert!(Goal::new(0.0, 0.5).is_err() && Goal::new(1.0, f64::NAN).is_err());
    assert!(Paired::new([(Column::new([]), 1.5, 1)]).is_err());
}

#[test]
fn a_small_demand_beside_a_huge_one_is_covered() {
    for demand in [[1e10, 1.0], [1e15, 1e-3], [3.0, 1e12]] {
        let columns = [Column::new([(0, 2.0)]), Column::new([(1, 4.0)])];
        let solution =
            Program::new(Matrix::new(2, columns), demand.to_vec()).unwrap().solve().unwrap();
        for (row, demand) in demand.into_iter().enumerate() {
            let covered: f64 =
                solution.iter().map(|(column, amount)| column.get(row) * amount).sum();
            assert!((covered / demand - 1.0).abs() < 1e-9, "{covered} of {demand}");
        }
    }
}
