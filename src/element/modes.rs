//! The orthonormal polynomials of the reference triangle (Dubiner, "Spectral methods on triangles and other domains",
//! 1991). They are ordered by degree, so those of a lower degree come first.
//!
//! ψ_ij = √(2(2i + 1)(i + j + 1)) · (1 − y)^i P_i((2x + y − 1)/(1 − y)) · P_j^(2i+1,0)(2y − 1)

use super::jet::Jet;
use crate::base::plane::Point;
use faer::Mat;
use std::sync::LazyLock;

/// How many have a degree below this one.
pub const fn below(degree: usize) -> usize {
    degree * (degree + 1) / 2
}

/// Calls `visit` with the number and the jet of each, up to this degree.
#[inline(always)]
pub fn visit(degree: usize, [x, y]: Point, mut visit: impl FnMut(usize, Jet)) {
    let across = Jet { value: 2.0 * x + y - 1.0, gradient: [2.0, 1.0] };
    let width = Jet { value: 1.0 - y, gradient: [0.0, -1.0] };
    let height = Jet { value: 2.0 * y - 1.0, gradient: [0.0, 2.0] };
    let factors = &*FACTORS;
    let mut legendre = Recurrence::START;
    for i in 0..=degree {
        let n = i as f64;
        let mut jacobi = Recurrence::START;
        for (j, own) in factors[i][..=degree - i].iter().enumerate() {
            visit(below(i + j) + j, legendre.current.times(jacobi.current).scaled(own.norm));
            jacobi.advance(height.scaled(own.slope).plus(own.offset, Jet::ONE), Jet::ONE.scaled(own.back));
        }
        // Legendre's recurrence, times (1 − y)^(i+1).
        legendre.advance(across.scaled((2.0 * n + 1.0) / (n + 1.0)), width.times(width).scaled(n / (n + 1.0)));
    }
}

struct Recurrence {
    current: Jet,
    previous: Jet,
}

impl Recurrence {
    const START: Self = Self { current: Jet::ONE, previous: Jet::ZERO };

    /// next = a·current − b·previous
    #[inline(always)]
    fn advance(&mut self, a: Jet, b: Jet) {
        let next = a.times(self.current).plus(-1.0, b.times(self.previous));
        self.previous = std::mem::replace(&mut self.current, next);
    }
}

/// Of ψ_ij: its norm, and P_(j+1) = (slope·z + offset) P_j − back·P_(j−1) for the Jacobi polynomials.
struct Factors {
    norm: f64,
    slope: f64,
    offset: f64,
    back: f64,
}

/// Above any degree that a basis has.
const DEGREES: usize = 16;
static FACTORS: LazyLock<[[Factors; DEGREES]; DEGREES]> =
    LazyLock::new(|| std::array::from_fn(|i| std::array::from_fn(|j| Factors::new(i as f64, j as f64))));

impl Factors {
    fn new(i: f64, j: f64) -> Self {
        let alpha = 2.0 * i + 1.0;
        let sum = 2.0 * j + alpha;
        let share = 1.0 / (2.0 * (j + 1.0) * (j + alpha + 1.0) * sum);
        Self {
            norm: (2.0 * alpha * (i + j + 1.0)).sqrt(),
            slope: sum * (sum + 1.0) * (sum + 2.0) * share,
            offset: alpha * alpha * (sum + 1.0) * share,
            back: 2.0 * j * (j + alpha) * (sum + 2.0) * share,
        }
    }
}

/// A row for each point, and a column for each mode.
pub fn values(degree: usize, points: &[Point]) -> Mat<f64> {
    let mut values = Mat::zeros(points.len(), below(degree + 1));
    for (row, &p) in points.iter().enumerate() {
        visit(degree, p, |mode, jet| values[(row, mode)] = jet.value);
    }
    values
}
