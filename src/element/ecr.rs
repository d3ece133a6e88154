//! The enriched Crouzeix–Raviart triangle: CR and the bubble 2 − 36 |x − M|² / Σ|e|² (Hu and Ma, section 2.3).
//!
//! The bubble has mean 0 on each edge and mean 1 on the cell; M is the centroid.

use super::{Cr, Element, ElementKind};
use crate::base::plane::{Point, Tensor, scale, sub};

pub struct Ecr;

const CENTROID: Point = [1.0 / 3.0; 2];

#[inline(always)]
fn curvature(Tensor([g11, g12, g22]): Tensor) -> f64 {
    18.0 / (g11 + g22 - g12)
}

impl Element<4> for Ecr {
    const KIND: ElementKind = ElementKind::Ecr;
    const NODES: [Point; 4] = [Cr::NODES[0], Cr::NODES[1], Cr::NODES[2], CENTROID];

    #[inline(always)]
    fn values(p: Point, metric: Tensor) -> [f64; 4] {
        let [a, b, c] = Cr::values(p, metric);
        [a, b, c, 2.0 - curvature(metric) * metric.form(sub(p, CENTROID))]
    }

    #[inline(always)]
    fn gradients(p: Point, metric: Tensor) -> [Point; 4] {
        let [a, b, c] = Cr::gradients(p, metric);
        [a, b, c, scale(-2.0 * curvature(metric), metric.apply(sub(p, CENTROID)))]
    }
}
