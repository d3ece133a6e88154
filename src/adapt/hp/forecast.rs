//! What a cell's error would be with another degree, or after some bisections.

use crate::base::parallel::{OnThreads, ranges};
use crate::element::ElementKind;
use crate::estimate::Resolution;
use std::ops::Range;

/// Degree 1 saves few dofs, and its spectrum is too short to tell a decay.
pub(super) const LEAST_DEGREE: usize = 2;
const HIGHEST: usize = ElementKind::HIGHEST;

/// The squares of the parts of a gradient, up to some degrees past the highest.
type Parts = [f64; HIGHEST + 5];

/// Of some cells.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub dofs: f64,
    /// Ση²
    pub error: f64,
}

impl Outcome {
    pub const NONE: Self = Self { dofs: 0.0, error: 0.0 };

    pub fn plus(self, other: Self) -> Self {
        Self { dofs: self.dofs + other.dofs, error: self.error + other.error }
    }

    pub fn times(self, count: f64) -> Self {
        Self { dofs: count * self.dofs, error: count * self.error }
    }

    pub fn sum(cells: usize, of_cell: impl Fn(usize) -> Self + Sync) -> Self {
        /// Enough work for a thread.
        const CELLS_OF_TASK: usize = 2048;
        let part = |cells: Range<usize>| cells.map(&of_cell).fold(Self::NONE, Self::plus);
        ranges(cells, CELLS_OF_TASK).map_on_threads(part).into_iter().fold(Self::NONE, Self::plus)
    }
}

/// A degree for some cells, and what comes of it.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub degree: usize,
    pub outcome: Outcome,
}

impl Choice {
    /// `price` is the squared error that a dof is worth.
    pub fn cost(self, price: f64) -> f64 {
        self.outcome.error + price * self.outcome.dofs
    }
}

/// What a cell of this degree adds to a mesh.
pub(super) fn dofs_of_cell(degree: usize) -> f64 {
    0.5 * (degree * degree) as f64
}

/// The squared error for each degree. It is infinite for those that are not on offer.
#[derive(Clone, Copy)]
pub(super) struct Errors([f64; HIGHEST + 1]);

impl Errors {
    /// Of a function whose gradient has these parts.
    fn of_parts(parts: Parts) -> Self {
        Self(std::array::from_fn(|degree| parts[degree..].iter().rev().sum()))
    }

    /// `error` at `degree`, and falling by `decay` with each more.
    pub fn geometric(degree: usize, error: f64, decay: f64) -> Self {
        Self(std::array::from_fn(|own| error * decay.powi(own as i32 - degree as i32)))
    }

    /// The same from this degree on.
    pub fn from_degree(degree: usize, error: f64) -> Self {
        Self([error; HIGHEST + 1]).within(degree, HIGHEST)
    }

    fn within(self, least: usize, most: usize) -> Self {
        Self(std::array::from_fn(|own| if (least..=most).contains(&own) { self.0[own] } else { f64::INFINITY }))
    }

    /// For each degree, the larger.
    pub fn or_worse(self, other: Self) -> Self {
        Self(std::array::from_fn(|degree| self.0[degree].max(other.0[degree])))
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self(self.0.map(|error| factor * error))
    }

    /// The cheapest degree for so many cells.
    pub fn cheapest(&self, cells: f64, price: f64) -> Choice {
        let choice = |degree: usize| Choice {
            degree,
            outcome: Outcome { dofs: cells * dofs_of_cell(degree), error: self.0[degree] },
        };
        let mut best = choice(LEAST_DEGREE);
        for next in (LEAST_DEGREE + 1..=HIGHEST).map(choice) {
            if price * next.outcome.dofs >= best.cost(price) {
                break;
            }
            if next.cost(price) < best.cost(price) {
                best = next;
            }
        }
        best
    }
}

pub(super) struct Forecast {
    resolution: Resolution,
    degree: usize,
    decay: f64,
    /// From the least error that the spectrum allows to that of a Galerkin solution.
    scale: f64,
}

impl Forecast {
    /// `square` is the cell's indicator, and `usual` what the indicators of all cells are to their spectra's tails.
    pub fn new(resolution: Resolution, degree: usize, square: f64, usual: f64) -> Self {
        /// A cell's own excess is mostly its neighbours' doing. Counting this share keeps it from being passed over.
        const OWN_SHARE: f64 = 0.1;
        /// Beyond, the tail is only rounding.
        const MOST_SCALE: f64 = 1e6;
        let own = square / resolution.tail(degree).max(f64::MIN_POSITIVE);
        let scale = usual.max(OWN_SHARE * own).min(MOST_SCALE);
        Self { resolution, degree, decay: resolution.decay(degree), scale }
    }

    /// Whether the cell may hold a kink or an unresolved layer.
    pub fn is_rough(&self) -> bool {
        /// The parts of resolved functions fall by 0.01 to 0.2 for each degree, those of a kink by 0.4 and more.
        const SLOW: f64 = 0.35;
        self.decay > SLOW
    }

    /// The parts of the gradient: as measured, and falling on by the decay past that.
    fn parts(&self) -> Parts {
        /// Even parts that do not fall yet must do so in the end.
        const SLOWEST: f64 = 0.8;
        let decay = self.decay.min(SLOWEST);
        let last = self.degree + 1;
        // From both of the last two, since either may vanish.
        let at_last = self.resolution.tail(self.degree) * decay / (1.0 + decay);
        std::array::from_fn(|degree| match degree.checked_sub(last) {
            Some(more @ 1..) => at_last * decay.powi(more as i32),
            _ => self.resolution.above_noise(self.resolution.spectrum[degree]),
        })
    }

    /// Of all descendants together. The part of degree j shrinks like the area to the j, but at a kink no part does
    /// better than that of degree 2.
    pub fn after(&self, bisections: f64) -> Errors {
        let shrinkage = (-bisections).exp2();
        let order = |degree: usize| if self.is_rough() { degree.min(2) } else { degree };
        let parts = self.parts();
        Errors::of_parts(std::array::from_fn(|j| self.scale * parts[j] * shrinkage.powi(order(j) as i32)))
    }

    /// The same, for the degrees that the spectrum can vouch for.
    pub fn options_after(&self, bisections: f64) -> Errors {
        /// A decay that is measured holds for about so many more degrees.
        const SMOOTH_RISE: usize = 4;
        /// The richer space has these, so their gain is known.
        const ROUGH_RISE: usize = 2;
        /// With less, the next level could not tell whether a child is rough too.
        const LEAST_ROUGH: usize = 3;
        let errors = self.after(bisections);
        if self.is_rough() {
            errors.within(LEAST_ROUGH, self.degree + ROUGH_RISE)
        } else {
            errors.within(LEAST_DEGREE, self.degree + SMOOTH_RISE)
        }
    }
}
