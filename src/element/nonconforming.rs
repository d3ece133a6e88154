//! The Crouzeix–Raviart triangle (CR), which is linear and continuous at the midpoints of edges only, and its
//! enrichment (ECR) by the bubble 2 − 36 |x − M|² / Σ|e|², with M the centroid (Hu and Ma, section 2.3).
//!
//! The bubble has mean 0 on each edge and mean 1 on the cell.

use super::reference::barycentric;
use crate::base::plane::{Point, Tensor, sub};

const CENTROID: Point = [1.0 / 3.0; 2];
pub const NODES: [Point; 4] = [[0.5, 0.0], [0.5, 0.5], [0.0, 0.5], CENTROID];

#[inline(always)]
pub fn linear(p: Point) -> [f64; 3] {
    let [a, b, c] = barycentric(p);
    [1.0 - 2.0 * c, 1.0 - 2.0 * a, 1.0 - 2.0 * b]
}

/// `metric` is JᵀJ of the cell.
#[inline(always)]
pub fn bubble(p: Point, metric: Tensor) -> f64 {
    let Tensor([g11, g12, g22]) = metric;
    let squared_sides = 2.0 * (g11 + g22 - g12);
    2.0 - 36.0 / squared_sides * metric.form(sub(p, CENTROID))
}
