//! The bilinear quadrilateral.

use super::{Element, ElementKind};
use crate::base::plane::{Point, Tensor};

pub struct Q1;

impl Element<4> for Q1 {
    const KIND: ElementKind = ElementKind::Q1;
    const NODES: [Point; 4] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];

    #[inline(always)]
    fn values([x, y]: Point, _: Tensor) -> [f64; 4] {
        [(1.0 - x) * (1.0 - y), x * (1.0 - y), x * y, (1.0 - x) * y]
    }

    #[inline(always)]
    fn gradients([x, y]: Point, _: Tensor) -> [Point; 4] {
        [[y - 1.0, x - 1.0], [1.0 - y, -x], [y, x], [-y, 1.0 - x]]
    }
}
