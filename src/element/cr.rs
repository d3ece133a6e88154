//! The Crouzeix–Raviart triangle: linear, and continuous at the midpoints of edges only.

use super::{Element, ElementKind, barycentric};
use crate::base::plane::{Point, Tensor};

pub struct Cr;

impl Element<3> for Cr {
    const KIND: ElementKind = ElementKind::Cr;
    const NODES: [Point; 3] = [[0.5, 0.0], [0.5, 0.5], [0.0, 0.5]];

    #[inline(always)]
    fn values(p: Point, _: Tensor) -> [f64; 3] {
        let [a, b, c] = barycentric(p);
        [1.0 - 2.0 * c, 1.0 - 2.0 * a, 1.0 - 2.0 * b]
    }

    #[inline(always)]
    fn gradients(_: Point, _: Tensor) -> [Point; 3] {
        [[0.0, -2.0], [2.0, 2.0], [-2.0, 0.0]]
    }
}
