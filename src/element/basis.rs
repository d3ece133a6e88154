//! Lagrange bases of any degree k on the reference triangle and square.
//!
//! On evenly spaced nodes, with Silvester's polynomials R_m(λ) = Π_{n<m} (kλ − n)/(n + 1), the function of (i, j)/k is
//! R_i(x) R_j(y) R_{k−i−j}(1 − x − y) on the triangle, and R_i(x) R_j(y) R_{k−i}(1 − x) R_{k−j}(1 − y) on the square.
//!
//! Past cubics those lose digits, so the nodes of a triangle crowd like Lobatto's (Blyth and Pozrikidis, "A Lobatto
//! interpolation grid over the triangle", 2006), and the functions are sums of orthogonal polynomials.

use super::jet::Jet;
use super::quadrature::inner_lobatto;
use super::reference::barycentric;
use super::{modes, p2};
use crate::base::plane::{Point, scale};
use arrayvec::ArrayVec;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef};
use std::sync::OnceLock;

/// The richer space of the highest element.
pub const MOST_DEGREE: usize = 14;
const MOST_EVEN_DEGREE: usize = 3;

/// Something for each node of a cell, on the stack.
pub type Nodal<T> = ArrayVec<T, { modes::below(MOST_DEGREE + 1) }>;

/// Nodes are numbered corners first, then along each side, then inside row by row.
pub struct Basis {
    pub corners: usize,
    pub degree: usize,
    pub nodes: Vec<Point>,
    /// (i, j) of each node.
    pub lattice: Vec<[usize; 2]>,
    pub is_even: bool,
    to_modes: OnceLock<Mat<f64>>,
}

type ByDegree = [OnceLock<Basis>; MOST_DEGREE + 1];

impl Basis {
    #[inline(always)]
    pub fn lagrange(corners: usize, degree: usize) -> &'static Self {
        static BASES: ByDegree = [const { OnceLock::new() }; _];
        if corners == 4 || degree <= MOST_EVEN_DEGREE {
            return Self::evenly_spaced(corners, degree);
        }
        BASES[degree].get_or_init(|| {
            let line = [vec![0.0], inner_lobatto(degree), vec![1.0]].concat();
            let lattice = lattice(3, degree);
            let node = |&[i, j]: &[usize; 2]| {
                let excess = (line[i] + line[j] + line[degree - i - j] - 1.0) / 3.0;
                // On a side, the excess is rounding.
                if i == 0 || j == 0 { [line[i], line[j]] } else { [line[i] - excess, line[j] - excess] }
            };
            let nodes = lattice.iter().map(node).collect();
            Self { corners, degree, nodes, lattice, is_even: false, to_modes: OnceLock::new() }
        })
    }

    #[inline(always)]
    pub fn evenly_spaced(corners: usize, degree: usize) -> &'static Self {
        static BASES: [ByDegree; 2] = [const { [const { OnceLock::new() }; _] }; _];
        BASES[corners - 3][degree].get_or_init(|| {
            let lattice = lattice(corners, degree);
            let nodes = lattice.iter().map(|node| node.map(|index| index as f64 / degree as f64)).collect();
            Self { corners, degree, nodes, lattice, is_even: true, to_modes: OnceLock::new() }
        })
    }

    /// On a triangle, from nodal values to the coefficients of the orthogonal polynomials.
    pub fn to_modes(&self) -> MatRef<'_, f64> {
        self.to_modes.get_or_init(|| modes::values(self.degree, &self.nodes).partial_piv_lu().inverse()).as_ref()
    }

    /// The fractions at which the nodes of a side lie, its ends first.
    pub fn along_side(&self) -> Vec<f64> {
        self.side_nodes(0).map(|node| self.nodes[node][0]).collect()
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

    /// Adds those of a polynomial with these nodal values, as a sum of [`Self::terms`].
    pub fn push_coefficients(&self, nodal: &[f64], coefficients: &mut Vec<f64>) {
        if self.is_even {
            return coefficients.extend(nodal);
        }
        coefficients.extend((self.to_modes() * faer::ColRef::from_slice(nodal)).iter());
    }

    /// Replaces `terms` by the functions that are quickest at a point: the basis, or the orthogonal polynomials.
    pub fn terms(&self, p: Point, terms: &mut Nodal<f64>) {
        if self.is_even {
            return self.values(p, terms);
        }
        terms.clear();
        terms.extend(std::iter::repeat_n(0.0, self.len()));
        modes::visit(self.degree, p, |mode, jet| terms[mode] = jet.value);
    }

    /// Calls `visit` with each function at a point.
    #[inline(always)]
    pub fn visit(&self, p: Point, visit: impl FnMut(Jet)) {
        if self.is_even { self.visit_products(p, visit) } else { self.jets_from_modes(p).into_iter().for_each(visit) }
    }

    fn jets_from_modes(&self, p: Point) -> Vec<Jet> {
        let mut jets = vec![Jet::ZERO; self.len()];
        modes::visit(self.degree, p, |mode, jet| jets[mode] = jet);
        let sum = |shares: faer::ColRef<f64>| {
            shares.iter().zip(&jets).fold(Jet::ZERO, |sum, (&share, &jet)| sum.plus(share, jet))
        };
        self.to_modes().col_iter().map(sum).collect()
    }

    #[inline(always)]
    fn visit_products(&self, [x, y]: Point, mut visit: impl FnMut(Jet)) {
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
