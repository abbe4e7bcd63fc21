//! A program that uses every item of `restow::covering` in release 0.1.0.

use restow::covering::{
    Column, Configurations, CoveringError, Fractional, Goal, Matrix, Oracle, Paired, Priced,
    Program,
};

/// An oracle of the user's own, with one column that covers its one row twice.
struct Pairs;

impl Oracle for Pairs {
    fn rows(&self) -> usize {
        1
    }

    fn widest(&self, row: usize) -> Option<Column> {
        Some(Column::new([(row, 2.0f64)]))
    }

    fn price(&mut self, prices: &[f64]) -> Priced {
        Priced::new(Vec::<Column>::new(), 2.0 * prices[0])
    }
}

#[test]
fn columns_and_oracles() {
    let column: Column = Column::new([(1usize, 2.0f64)]);
    let entries: Vec<(usize, f64)> = column.entries().collect();
    let read: [f64; 2] = [column.get(1usize), column.worth(&[9.0, 0.25])];
    assert_eq!((entries, read), (vec![(1, 2.0)], [2.0, 0.5]));

    let oracles: [Box<dyn Oracle>; 2] = [
        Box::new(Matrix::new(2usize, [column.clone()])),
        Box::new(Configurations::new(10u64, [3u64, 5])),
    ];
    for oracle in oracles {
        assert_eq!((oracle.rows(), oracle.widest(1)), (2, Some(column.clone())));
    }
}

#[test]
fn programs_and_solutions() -> Result<(), CoveringError> {
    let (column, goal): (Column, Goal) = (Pairs.widest(0).unwrap(), Goal::new(1.0f64, 0.5f64)?);
    let mut program: Program<Pairs> = Program::new(Pairs, vec![9.0f64])?;
    let demand: &[f64] = program.demand();
    assert_eq!(demand, [9.0]);

    let x: Fractional = program.solve()?;
    let amounts: Vec<(&Column, f64)> = x.iter().collect();
    let figures: (f64, f64, usize, f64) =
        (x.get(&column), x.objective(), x.support(), x.distance(&Fractional::default()));
    assert_eq!((amounts, figures), (vec![(&column, 4.5)], (4.5, 4.5, 1, 4.5)));

    let y: Paired = x.round_up();
    assert_eq!(Paired::new([(column.clone(), 4.5f64, 5u64)])?, y);
    let triples: Vec<(&Column, f64, u64)> = y.iter().collect();
    let figures: (u64, u64, usize, u64) =
        (y.count(&column), y.total(), y.support(), y.lost_in(&Paired::default()));
    assert_eq!((triples, figures), (vec![(&column, 4.5, 5)], (5, 5, 1, 5)));

    let pairs: [Paired; 3] = [
        program.improve_integral(&y, goal)?,
        program.improve_sparse(&y, goal)?,
        program.improve_sparse_approximately(&y, goal)?,
    ];
    let solutions: [Fractional; 3] = [
        program.improve(&x, goal)?,
        program.improve_approximately(&x, goal)?,
        program.follow(&x, vec![9.0f64], 0.5f64)?,
    ];
    for solution in pairs.iter().map(Paired::fractional).chain(solutions) {
        let covered: bool = program.is_covered_by(&solution);
        assert!(covered && (solution.objective() - 4.5).abs() < 1e-9);
    }

    let uncovered = Program::new(Matrix::new(1, []), vec![1.0])?.solve();
    assert_eq!(uncovered, Err(CoveringError::Uncovered(0usize)));
    let Err(CoveringError::Invalid(why)) = Goal::new(0.0, 0.5) else { panic!("a gain of 0") };
    let why: &'static str = why;
    assert_ne!(why, CoveringError::Unstable.to_string());
    Ok(())
}
