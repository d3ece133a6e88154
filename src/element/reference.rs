//! Points of the reference cells, which are told apart by their number of `corners`.

use crate::base::plane::{Point, lerp, scale, step};

const TRIANGLE: [Point; 3] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]];
const SQUARE: [Point; 4] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];

/// The gradients of the barycentric coordinates.
pub const SLOPES: [Point; 3] = [[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]];

#[inline(always)]
pub fn corner(corners: usize, index: usize) -> Point {
    if corners == 4 { SQUARE[index % 4] } else { TRIANGLE[index % 3] }
}

pub fn centroid(corners: usize) -> Point {
    [if corners == 4 { 0.5 } else { 1.0 / 3.0 }; 2]
}

/// The point a fraction `t` along a side.
#[inline(always)]
pub fn on_side(corners: usize, side: usize, t: f64) -> Point {
    lerp(corner(corners, side), corner(corners, side + 1), t)
}

/// A point of a side, moved just inside the cell: a coefficient may jump on the side itself.
pub fn within(p: Point) -> Point {
    /// Inside both cells.
    const TOWARDS: Point = [0.4, 0.4];
    /// Extrapolation from here and from twice as far is right to the square of this.
    const INSET: f64 = 1e-5;
    lerp(p, TOWARDS, INSET)
}

#[inline(always)]
pub fn barycentric([x, y]: Point) -> [f64; 3] {
    [1.0 - x - y, x, y]
}

/// Σ weights[i]·vectors[i]
#[inline(always)]
pub fn blend(weights: &[f64], vectors: &[Point]) -> Point {
    (1..weights.len()).fold(scale(weights[0], vectors[0]), |sum, node| step(sum, weights[node], vectors[node]))
}
