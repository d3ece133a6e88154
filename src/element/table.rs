//! A basis tabulated at some points of the reference cell.

use super::basis::Basis;
use super::jet::Jet;
use super::modes;
use super::quadrature::{Rule, askew_piece, askew_rule, gauss, rule};
use super::reference::{on_side, within};
use crate::base::memo::Memo;
use crate::base::plane::Point;
use crate::base::vectorized;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use std::sync::{Arc, OnceLock};

/// The sets of points that are used again and again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Points {
    /// A rule that is exact for this degree.
    Inside(usize),
    /// The same, but off the lines that data could be singular on.
    Askew(usize),
    /// That on one piece of the triangle.
    AskewPiece(usize, usize),
    /// So many Gauss points on one side after another, with their weights on [0, 1].
    Sides(usize),
    /// Those points moved just within the cell, and then twice as far.
    WithinSides(usize),
    /// The nodes of this degree. Those of degree 1 are the corners.
    Nodes(usize),
    /// Evenly spaced nodes of this degree.
    Lattice(usize),
}

impl Points {
    fn rule(self, corners: usize) -> Rule {
        let moved = |rule: &Rule| rule.iter().map(|&(p, weight)| (within(p), weight)).collect::<Rule>();
        match self {
            Self::Inside(degree) => rule(corners, degree),
            Self::Askew(degree) => askew_rule(degree),
            Self::AskewPiece(degree, piece) => askew_piece(degree, piece),
            Self::Sides(count) => {
                let of_side =
                    |side| gauss(count).into_iter().map(move |(t, weight)| (on_side(corners, side, t), weight));
                (0..corners).flat_map(of_side).collect()
            }
            Self::WithinSides(count) => {
                let near = moved(&Self::Sides(count).rule(corners));
                let far = moved(&near);
                [near, far].concat()
            }
            Self::Nodes(degree) => Basis::lagrange(corners, degree).nodes.iter().map(|&p| (p, 0.0)).collect(),
            Self::Lattice(degree) => Basis::evenly_spaced(corners, degree).nodes.iter().map(|&p| (p, 0.0)).collect(),
        }
    }
}

/// Its parts are made on first use, since those of a high degree take a megabyte.
pub struct Table {
    basis: &'static Basis,
    pub rule: Rule,
    /// A column for each function: its values at all points, then ∂ξ at all, then ∂η.
    columns: OnceLock<Vec<f64>>,
    /// The same with the values alone, which is all that a load needs.
    values: OnceLock<Vec<f64>>,
    /// Small products are several times faster with it.
    transposed: OnceLock<Mat<f64>>,
}

/// One function at all points of a table, laid out like a column of that.
#[derive(Default)]
pub struct Jets {
    points: usize,
    column: Vec<f64>,
}

impl Jets {
    #[inline(always)]
    pub fn value(&self, point: usize) -> f64 {
        self.column[point]
    }

    #[inline(always)]
    pub fn gradient(&self, point: usize) -> Point {
        [self.column[self.points + point], self.column[2 * self.points + point]]
    }

    #[inline(always)]
    pub fn jet(&self, point: usize) -> Jet {
        Jet { value: self.value(point), gradient: self.gradient(point) }
    }

    #[inline(always)]
    pub fn gradients(&self) -> impl Iterator<Item = Point> {
        let (along_x, along_y) = self.column[self.points..].split_at(self.points);
        along_x.iter().zip(along_y).map(|(&x, &y)| [x, y])
    }

    #[inline(always)]
    pub fn map_gradients(&mut self, change: impl Fn(usize, Point) -> Point) {
        let (along_x, along_y) = self.column[self.points..].split_at_mut(self.points);
        for (point, (x, y)) in along_x.iter_mut().zip(along_y).enumerate() {
            [*x, *y] = change(point, [*x, *y]);
        }
    }
}

/// The first `PARTS` of a value and its two derivatives, in a column for each function.
fn tabulate<const PARTS: usize>(basis: &Basis, rule: &Rule) -> Vec<f64> {
    let rows = PARTS * rule.len();
    // Row by row, in the order in which they are found.
    let mut terms = Mat::zeros(basis.len(), rows);
    for (point, &(p, _)) in rule.iter().enumerate() {
        let mut store = |term: usize, jet: Jet| {
            let parts = [jet.value, jet.gradient[0], jet.gradient[1]];
            (0..PARTS).for_each(|part| terms[(term, part * rule.len() + point)] = parts[part]);
        };
        if basis.is_even {
            let mut functions = 0..;
            basis.visit(p, |jet| store(functions.next().unwrap_or(0), jet));
        } else {
            modes::visit(basis.degree, p, store);
        }
    }
    let mut columns = vec![0.0; rows * basis.len()];
    let mut target = MatMut::from_column_major_slice_mut(&mut columns, rows, basis.len());
    if basis.is_even {
        target.copy_from(terms.transpose());
    } else {
        matmul(target, Accum::Replace, terms.transpose(), basis.to_modes(), 1.0, Par::Seq);
    }
    columns
}

impl Table {
    pub fn new(basis: &'static Basis, rule: Rule) -> Self {
        Self { basis, rule, columns: OnceLock::new(), values: OnceLock::new(), transposed: OnceLock::new() }
    }

    #[inline(always)]
    fn columns(&self) -> &[f64] {
        self.columns.get_or_init(|| tabulate::<3>(self.basis, &self.rule))
    }

    pub fn shared(basis: &'static Basis, points: Points) -> Arc<Self> {
        static TABLES: Memo<(usize, usize, bool, Points), Table> = Memo::new();
        TABLES
            .get((basis.corners, basis.degree, basis.is_even, points), || Self::new(basis, points.rule(basis.corners)))
    }

    /// The table of some of its points.
    pub fn at_some(&self, points: &[usize]) -> Self {
        let columns: Vec<f64> =
            self.columns().chunks(self.len()).flat_map(|part| points.iter().map(|&point| part[point])).collect();
        Self {
            columns: columns.into(),
            ..Self::new(self.basis, points.iter().map(|&point| self.rule[point]).collect())
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.rule.len()
    }

    #[inline(always)]
    pub fn column(&self, function: usize) -> &[f64] {
        &self.columns()[3 * self.len() * function..][..3 * self.len()]
    }

    #[inline(always)]
    pub fn value(&self, function: usize, point: usize) -> f64 {
        self.column(function)[point]
    }

    pub fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(self.columns(), 3 * self.len(), self.basis.len())
    }

    pub fn transposed(&self) -> MatRef<'_, f64> {
        self.transposed.get_or_init(|| self.matrix().transpose().to_owned()).as_ref()
    }

    /// The function with these nodal values.
    #[inline(always)]
    pub fn evaluate(&self, nodal: &[f64], jets: &mut Jets) {
        vectorized(
            #[inline(always)]
            || self.combine(nodal, 3 * self.len(), jets),
        )
    }

    /// The same without its gradient.
    #[inline(always)]
    pub fn evaluate_values(&self, nodal: &[f64], jets: &mut Jets) {
        self.combine(nodal, self.len(), jets)
    }

    /// The first `rows` of the columns' sum. It is formed from differences, so that an offset costs no digits.
    #[inline(always)]
    fn combine(&self, nodal: &[f64], rows: usize, jets: &mut Jets) {
        jets.points = self.len();
        jets.column.resize(rows, 0.0);
        let sums = &mut jets.column[..rows];
        let columns = self.columns();
        let term = |function: usize| (nodal[function] - nodal[0], &columns[3 * self.len() * function..][..rows]);
        let [(a, first), (b, second)] = [term(1), term(2)];
        (0..rows).for_each(|row| sums[row] = a * first[row] + b * second[row]);
        // Three at a time, which spares loads and stores of the sums.
        let mut function = 3;
        while function + 3 <= nodal.len() {
            let [(a, first), (b, second), (c, third)] = [term(function), term(function + 1), term(function + 2)];
            (0..rows).for_each(|row| sums[row] += a * first[row] + b * second[row] + c * third[row]);
            function += 3;
        }
        for (a, column) in (function..nodal.len()).map(term) {
            (0..rows).for_each(|row| sums[row] += a * column[row]);
        }
        sums[..self.len()].iter_mut().for_each(|value| *value += nodal[0]);
    }

    /// Σ_q weights[q]·φ(q)
    #[inline(always)]
    pub fn moment(&self, function: usize, weights: &[f64]) -> f64 {
        /// From so many points on, the wait for each addition is what costs, so several sums run side by side.
        const LONG: usize = 32;
        const SUMS: usize = 8;
        let values = self.values.get_or_init(|| tabulate::<1>(self.basis, &self.rule));
        let values = &values[self.len() * function..][..weights.len()];
        let plain = |weights: &[f64], values: &[f64]| {
            weights.iter().zip(values).map(|(weight, value)| weight * value).sum::<f64>()
        };
        if weights.len() < LONG {
            return plain(weights, values);
        }
        let [(weights, last_weights), (values, last_values)] = [weights, values].map(<[f64]>::as_chunks::<SUMS>);
        let mut sums = [0.0; SUMS];
        weights
            .iter()
            .zip(values)
            .for_each(|(weights, values)| (0..SUMS).for_each(|lane| sums[lane] += weights[lane] * values[lane]));
        sums.iter().sum::<f64>() + plain(last_weights, last_values)
    }
}
