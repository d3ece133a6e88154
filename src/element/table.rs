//! A basis tabulated at some points of the reference cell.

use super::basis::{Basis, Nodal};
use super::quadrature::{Rule, gauss, rule};
use super::reference::{on_side, within};
use crate::base::memo::Memo;
use crate::base::plane::Point;
use crate::base::vectorized;
use faer::{Mat, MatRef};
use std::sync::{Arc, OnceLock};

/// The sets of points that are used again and again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Points {
    /// A rule that is exact for this degree.
    Inside(usize),
    /// So many Gauss points on one side after another, with their weights on [0, 1].
    Sides(usize),
    /// Those points moved just within the cell, and then twice as far.
    WithinSides(usize),
    /// The nodes of this degree. Those of degree 1 are the corners.
    Nodes(usize),
}

impl Points {
    fn rule(self, corners: usize) -> Rule {
        let moved = |rule: &Rule| rule.iter().map(|&(p, weight)| (within(p), weight)).collect::<Rule>();
        match self {
            Self::Inside(degree) => rule(corners, degree),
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
        }
    }
}

pub struct Table {
    pub rule: Rule,
    /// A column for each function: its values at all points, then ∂ξ at all, then ∂η.
    columns: Vec<f64>,
    /// Made on first use. Small products are several times faster with it.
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
    pub fn map_gradients(&mut self, change: impl Fn(usize, Point) -> Point) {
        let (along_x, along_y) = self.column[self.points..].split_at_mut(self.points);
        for (point, (x, y)) in along_x.iter_mut().zip(along_y).enumerate() {
            [*x, *y] = change(point, [*x, *y]);
        }
    }
}

impl Table {
    pub fn new(basis: &Basis, rule: Rule) -> Self {
        let count = rule.len();
        let mut columns = vec![0.0; 3 * count * basis.len()];
        for (point, &(p, _)) in rule.iter().enumerate() {
            let mut place = point;
            basis.visit(p, |jet| {
                for part in [jet.value, jet.gradient[0], jet.gradient[1]] {
                    columns[place] = part;
                    place += count;
                }
            });
        }
        Self { rule, columns, transposed: OnceLock::new() }
    }

    pub fn shared(basis: &Basis, points: Points) -> Arc<Self> {
        static TABLES: Memo<(usize, usize, Points), Table> = Memo::new();
        TABLES.get((basis.corners, basis.degree, points), || Self::new(basis, points.rule(basis.corners)))
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.rule.len()
    }

    #[inline(always)]
    pub fn column(&self, function: usize) -> &[f64] {
        &self.columns[3 * self.len() * function..][..3 * self.len()]
    }

    #[inline(always)]
    pub fn value(&self, function: usize, point: usize) -> f64 {
        self.column(function)[point]
    }

    pub fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.columns, 3 * self.len(), self.columns.len() / (3 * self.len()))
    }

    pub fn transposed(&self) -> MatRef<'_, f64> {
        self.transposed.get_or_init(|| self.matrix().transpose().to_owned()).as_ref()
    }

    /// The function with these nodal values. It is formed from differences, so that an offset costs no digits.
    #[inline(always)]
    pub fn evaluate(&self, nodal: &[f64], jets: &mut Jets) {
        jets.points = self.len();
        jets.column.resize(3 * self.len(), 0.0);
        vectorized(
            #[inline(always)]
            || {
                let rise = nodal[1] - nodal[0];
                jets.column.iter_mut().zip(self.column(1)).for_each(|(sum, shape)| *sum = rise * shape);
                for function in 2..nodal.len() {
                    let rise = nodal[function] - nodal[0];
                    jets.column.iter_mut().zip(self.column(function)).for_each(|(sum, shape)| *sum += rise * shape);
                }
                jets.column[..self.len()].iter_mut().for_each(|value| *value += nodal[0]);
            },
        )
    }

    /// The same for each component of a vector field.
    #[inline(always)]
    pub fn evaluate_vectors(&self, nodal: &[Point], components: &mut [Jets; 2]) {
        let mut component = Nodal::new();
        for (axis, jets) in components.iter_mut().enumerate() {
            component.clear();
            component.extend(nodal.iter().map(|vector| vector[axis]));
            self.evaluate(&component, jets);
        }
    }

    /// Σ_q weights[q]·φ(q)
    #[inline(always)]
    pub fn moment(&self, function: usize, weights: &[f64]) -> f64 {
        weights.iter().zip(self.column(function)).map(|(weight, value)| weight * value).sum()
    }
}
