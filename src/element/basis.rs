//! Lagrange bases of any degree k on the reference triangle and square.
//!
//! With Silvester's polynomials R_m(λ) = Π_{n<m} (kλ − n)/(n + 1), the function of the node (i, j)/k is
//! R_i(x) R_j(y) R_{k−i−j}(1 − x − y) on the triangle, and R_i(x) R_j(y) R_{k−i}(1 − x) R_{k−j}(1 − y) on the square.

use super::p2;
use super::reference::barycentric;
use crate::base::plane::{Point, scale, step};
use arrayvec::ArrayVec;
use std::sync::OnceLock;

pub const MOST_DEGREE: usize = 14;

/// Something for each node of a cell, on the stack.
pub type Nodal<T> = ArrayVec<T, { (MOST_DEGREE + 1) * (MOST_DEGREE + 2) / 2 }>;

/// Nodes are numbered corners first, then along each side, then inside row by row.
pub struct Basis {
    pub corners: usize,
    pub degree: usize,
    pub nodes: Vec<Point>,
    /// (i, j) of each node.
    lattice: Vec<[usize; 2]>,
}

/// A function and its gradient at one point.
#[derive(Clone, Copy)]
pub struct Jet {
    pub value: f64,
    pub gradient: Point,
}

impl Jet {
    const ONE: Self = Self { value: 1.0, gradient: [0.0; 2] };

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let gradient = step(scale(other.value, self.gradient), self.value, other.gradient);
        Self { value: self.value * other.value, gradient }
    }
}

impl Basis {
    pub fn lagrange(corners: usize, degree: usize) -> &'static Self {
        static BASES: [[OnceLock<Basis>; MOST_DEGREE + 1]; 2] = [const { [const { OnceLock::new() }; _] }; _];
        BASES[corners - 3][degree].get_or_init(|| {
            let lattice = lattice(corners, degree);
            let nodes = lattice.iter().map(|node| node.map(|index| index as f64 / degree as f64)).collect();
            Self { corners, degree, nodes, lattice }
        })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Such as P3 or Q2.
    pub fn name(&self) -> String {
        format!("{}{}", if self.corners == 3 { 'P' } else { 'Q' }, self.degree)
    }

    /// The nodes of a side, its ends first.
    pub fn side_nodes(&self, side: usize) -> impl Iterator<Item = usize> {
        let first = self.corners + side * (self.degree - 1);
        [side, (side + 1) % self.corners].into_iter().chain(first..first + self.degree - 1)
    }

    /// For each node, its number in a cell whose corners go the other way round from the same first one.
    pub fn mirrored(&self) -> Vec<usize> {
        let place = |&[i, j]: &[usize; 2]| self.lattice.iter().position(|&node| node == [j, i]);
        self.lattice.iter().filter_map(place).collect()
    }

    /// Replaces `values` by those of the functions at a point.
    #[inline(always)]
    pub fn values(&self, p: Point, values: &mut Nodal<f64>) {
        values.clear();
        match (self.corners, self.degree) {
            (3, 1) => barycentric(p).into_iter().for_each(|value| values.push(value)),
            (3, 2) => p2::values(p).into_iter().for_each(|value| values.push(value)),
            _ => self.push_values(p, values),
        }
    }

    #[inline(never)]
    fn push_values(&self, p: Point, values: &mut Nodal<f64>) {
        self.visit(p, |jet| values.push(jet.value));
    }

    /// Calls `visit` with each function at a point.
    #[inline(always)]
    pub fn visit(&self, [x, y]: Point, mut visit: impl FnMut(Jet)) {
        let k = self.degree;
        let of_x = self.silvester(x, [1.0, 0.0]);
        let of_y = self.silvester(y, [0.0, 1.0]);
        if self.corners == 3 {
            let of_rest = self.silvester(1.0 - x - y, [-1.0, -1.0]);
            self.lattice.iter().for_each(|&[i, j]| visit(of_x[i].times(of_y[j]).times(of_rest[k - i - j])));
        } else {
            let of_left = self.silvester(1.0 - x, [-1.0, 0.0]);
            let of_below = self.silvester(1.0 - y, [0.0, -1.0]);
            for &[i, j] in &self.lattice {
                visit(of_x[i].times(of_y[j]).times(of_left[k - i]).times(of_below[k - j]));
            }
        }
    }

    /// R_0(λ) to R_k(λ).
    #[inline(always)]
    fn silvester(&self, lambda: f64, slope: Point) -> ArrayVec<Jet, { MOST_DEGREE + 1 }> {
        let k = self.degree as f64;
        let mut products = ArrayVec::new();
        products.push(Jet::ONE);
        for n in 0..self.degree {
            let share = 1.0 / (n + 1) as f64;
            let factor = Jet { value: (k * lambda - n as f64) * share, gradient: scale(k * share, slope) };
            products.push(factor.times(products[n]));
        }
        products
    }
}

fn lattice(corners: usize, degree: usize) -> Vec<[usize; 2]> {
    let vertices: &[[usize; 2]] =
        if corners == 3 { &[[0, 0], [1, 0], [0, 1]] } else { &[[0, 0], [1, 0], [1, 1], [0, 1]] };
    let on_side = |side: usize, along: usize| {
        [0, 1].map(|axis| (degree - along) * vertices[side][axis] + along * vertices[(side + 1) % corners][axis])
    };
    let mut lattice: Vec<[usize; 2]> = (0..corners).map(|corner| on_side(corner, 0)).collect();
    for side in 0..corners {
        lattice.extend((1..degree).map(|along| on_side(side, along)));
    }
    for j in 1..degree {
        let end = if corners == 3 { degree - j } else { degree };
        lattice.extend((1..end).map(|i| [i, j]));
    }
    lattice
}
