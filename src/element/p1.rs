//! The linear triangle.

use super::{Element, ElementKind, barycentric};
use crate::base::plane::{Point, Tensor};

pub struct P1;

impl Element<3> for P1 {
    const KIND: ElementKind = ElementKind::P1;
    const NODES: [Point; 3] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]];

    #[inline(always)]
    fn values(p: Point, _: Tensor) -> [f64; 3] {
        barycentric(p)
    }

    #[inline(always)]
    fn gradients(_: Point, _: Tensor) -> [Point; 3] {
        [[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]]
    }
}
