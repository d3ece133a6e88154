//! The cubic triangle.

use super::{Element, ElementKind, lagrange};
use crate::base::plane::{Point, Tensor};

pub struct P3;

const LATTICE: [[usize; 3]; 10] =
    [[3, 0, 0], [0, 3, 0], [0, 0, 3], [2, 1, 0], [1, 2, 0], [0, 2, 1], [0, 1, 2], [1, 0, 2], [2, 0, 1], [1, 1, 1]];
const ONE: f64 = 1.0 / 3.0;
const TWO: f64 = 2.0 / 3.0;

impl Element<10> for P3 {
    const KIND: ElementKind = ElementKind::P3;
    const NODES: [Point; 10] = [
        [0.0, 0.0],
        [1.0, 0.0],
        [0.0, 1.0],
        [ONE, 0.0],
        [TWO, 0.0],
        [TWO, ONE],
        [ONE, TWO],
        [0.0, TWO],
        [0.0, ONE],
        [ONE, ONE],
    ];

    #[inline(always)]
    fn values(p: Point, _: Tensor) -> [f64; 10] {
        let factors = lagrange::Factors::new(3, p);
        std::array::from_fn(|node| factors.value(LATTICE[node]))
    }

    #[inline(always)]
    fn gradients(p: Point, _: Tensor) -> [Point; 10] {
        let factors = lagrange::Factors::new(3, p);
        std::array::from_fn(|node| factors.gradient(LATTICE[node]))
    }
}
