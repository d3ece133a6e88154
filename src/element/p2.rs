//! The quadratic triangle.

use super::{Element, ElementKind, barycentric};
use crate::base::plane::{Point, Tensor};

pub struct P2;

impl Element<6> for P2 {
    const KIND: ElementKind = ElementKind::P2;
    const NODES: [Point; 6] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.5, 0.0], [0.5, 0.5], [0.0, 0.5]];

    #[inline(always)]
    fn values(p: Point, _: Tensor) -> [f64; 6] {
        let [a, b, c] = barycentric(p);
        [a * (2.0 * a - 1.0), b * (2.0 * b - 1.0), c * (2.0 * c - 1.0), 4.0 * a * b, 4.0 * b * c, 4.0 * c * a]
    }

    #[inline(always)]
    fn gradients(p: Point, _: Tensor) -> [Point; 6] {
        let [a, b, c] = barycentric([p[0], p[1]]);
        let [a, b, c] = [4.0 * a, 4.0 * b, 4.0 * c];
        [[1.0 - a, 1.0 - a], [b - 1.0, 0.0], [0.0, c - 1.0], [a - b, -b], [c, b], [-c, a - c]]
    }
}
