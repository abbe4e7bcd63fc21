//! The simplex basis, as a dense inverse that each pivot updates in place.
//!
//! The programs here have at most a few hundred rows, where that beats a sparse factorisation.

use super::Column;

/// A variable of the program in standard form, Ax − s = b. The order is the one Bland's rule uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Variable {
    /// Cover beyond the demand of this row. It costs nothing.
    Surplus(usize),
    /// The known column with this index.
    Column(usize),
}

/// No pivot smaller than this is trusted.
pub(super) const SMALLEST_PIVOT: f64 = 1e-7;

/// A fresh factorisation leaves out a column that is this close to depending on the others.
const SMALLEST_FRESH_PIVOT: f64 = 1e-4;

pub(super) struct Basis {
    /// The variable at each position.
    pub variables: Vec<Variable>,
    /// The value of the variable at each position, B⁻¹b.
    pub values: Vec<f64>,
    /// The dual price of each row, cᵀB⁻¹.
    pub prices: Vec<f64>,
    /// B⁻¹, column after column.
    inverse: Vec<f64>,
    /// The variable about to enter, in terms of the basis: B⁻¹a.
    pub direction: Vec<f64>,
    /// Pivots since the inverse was last built afresh.
    pub age: usize,
    pub work: u64,
}

impl Basis {
    /// The basis of surplus variables, in which nothing is covered and every price is zero.
    pub fn empty(demand: &[f64]) -> Basis {
        let rows = demand.len();
        let mut inverse = vec![0.0; rows * rows];
        inverse.iter_mut().step_by(rows + 1).for_each(|diagonal| *diagonal = -1.0);
        Basis {
            variables: (0..rows).map(Variable::Surplus).collect(),
            values: demand.iter().map(|demand| -demand).collect(),
            prices: vec![0.0; rows],
            inverse,
            direction: vec![0.0; rows],
            age: 0,
            work: (rows * rows / 8) as u64,
        }
    }

    /// Factorises afresh, with as many of the `wanted` variables as are independent. This both
    /// sheds the error of many updates and starts warm from another program's columns.
    pub fn holding(wanted: &[Variable], columns: &[Column], demand: &[f64]) -> Basis {
        let mut basis = Basis::empty(demand);
        let mut open = vec![true; demand.len()];
        for variable in wanted {
            if let Variable::Surplus(row) = *variable {
                open[row] = false;
            }
        }
        for &variable in wanted.iter().filter(|wanted| matches!(wanted, Variable::Column(_))) {
            basis.aim(variable, columns);
            let strength = |position: &usize| basis.direction[*position].abs();
            let strongest = (0..open.len())
                .filter(|position| open[*position])
                .max_by(|a, b| strength(a).total_cmp(&strength(b)));
            if let Some(position) = strongest.filter(|at| strength(at) > SMALLEST_FRESH_PIVOT) {
                open[position] = false;
                basis.pivot(position, variable, columns);
            }
        }
        basis.age = 0;
        basis
    }

    pub fn reduced_cost(&self, variable: Variable, columns: &[Column]) -> f64 {
        match variable {
            Variable::Surplus(row) => self.prices[row],
            Variable::Column(index) => columns[index].cost() - columns[index].worth(&self.prices),
        }
    }

    /// One row of B⁻¹.
    pub fn inverse_row(&self, position: usize) -> Vec<f64> {
        self.inverse.iter().skip(position).step_by(self.values.len()).copied().collect()
    }

    /// Sets `direction` for the variable that is to enter.
    pub fn aim(&mut self, entering: Variable, columns: &[Column]) {
        let rows = self.values.len();
        self.direction.fill(0.0);
        let mut add = |row: usize, factor: f64| {
            add_multiple(&mut self.direction, factor, &self.inverse[row * rows..][..rows]);
        };
        match entering {
            Variable::Surplus(row) => add(row, -1.0),
            Variable::Column(index) => columns[index].entries().for_each(|(row, a)| add(row, a)),
        }
    }

    /// Puts the variable last aimed at in place of the one at `position`.
    pub fn pivot(&mut self, position: usize, entering: Variable, columns: &[Column]) {
        let rows = self.values.len();
        let (pivot, reduced_cost) =
            (self.direction[position], self.reduced_cost(entering, columns));
        let eliminate = |vector: &mut [f64]| {
            let scaled = vector[position] / pivot;
            add_multiple(vector, -scaled, &self.direction);
            vector[position] = scaled;
            scaled
        };
        eliminate(&mut self.values);
        for (column, price) in self.inverse.chunks_exact_mut(rows).zip(&mut self.prices) {
            if column[position].abs() > 1e-14 {
                *price += reduced_cost * eliminate(column);
                self.work += rows as u64 / 8;
            }
        }
        self.variables[position] = entering;
        self.age += 1;
        self.work += rows as u64 * 2;
    }

    pub fn objective(&self, columns: &[Column]) -> f64 {
        self.amounts().map(|(index, amount)| amount * columns[index].cost()).sum()
    }

    /// The index and amount of each basic column.
    pub fn amounts(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.variables.iter().zip(&self.values).filter_map(|(variable, value)| match variable {
            Variable::Surplus(_) => None,
            Variable::Column(index) => Some((*index, value.max(0.0))),
        })
    }
}

fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}
