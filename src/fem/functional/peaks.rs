//! The greatest value of a formula of the solution: sampled on every cell, then climbed to on the likely ones.

use super::integrand::{Within, load};
use crate::base::parallel::{OnThreads, map_in_order};
use crate::base::plane::{Point, Tensor, distance, scale, seen_from, step, sub};
use crate::element::reference::barycentric;
use crate::element::{Jet, Jets, Nodal, Points, modes};
use crate::fem::{CellValues, Space};
use crate::formula::Batch;
use crate::problem::Quantity;
use crate::problem::quantity::{SolutionFormula, Support};
use faer::ColRef;

/// Of a cell, or of one of its sides.
#[derive(Clone, Copy)]
pub struct Peak {
    pub at: Within,
    side: Option<usize>,
    pub high: f64,
    pub low: f64,
    /// The most by which the formula differs for each of two other fields.
    pub gaps: [f64; 2],
}

/// One for each selected cell or side.
pub struct Peaks(pub Vec<Peak>);

/// Along the sides of the reference triangle.
const DIRECTIONS: [Point; 3] = [[1.0, 0.0], [-1.0, 1.0], [0.0, -1.0]];

impl Peaks {
    /// At the nodes, of `fields[0]`; the gaps are to the other `fields`.
    pub fn sample(
        quantity: &Quantity,
        formula: &SolutionFormula,
        over: Support,
        space: &Space,
        fields: &[&[f64]],
    ) -> Self {
        /// On a low degree, so many more give a formula's own variation a chance.
        const LEAST_DEGREE: usize = 4;
        let mesh = &*space.mesh;
        let pieces: Vec<(usize, Option<usize>)> = match over {
            Support::Edges => quantity.sides(mesh).into_iter().map(|side| (side / 3, Some(side % 3))).collect(),
            _ => quantity.cells(mesh, over).into_iter().map(|cell| (cell as usize, None)).collect(),
        };
        let rule = space.quadrature(|degree| Points::Nodes(degree.max(LEAST_DEGREE)));
        let of_chunk = |pieces: &[(usize, Option<usize>)]| {
            let mut batch = Batch::default();
            let peaks =
                pieces.iter().map(|&(cell, side)| Peak::sample(formula, &rule.on(cell), side, fields, &mut batch));
            peaks.collect::<Vec<Peak>>()
        };
        Self(pieces.chunks(space.cells_to_a_task()).map_on_threads(of_chunk).concat())
    }

    /// Climbs on those that may hold the greatest value between their samples, and returns the highest.
    pub fn climb(&mut self, formula: &SolutionFormula, space: &Space, field: &[f64]) -> Peak {
        /// A polynomial passes its samples by less than this share of their spread.
        const BETWEEN: f64 = 0.1;
        /// With more, the formula is all but constant along a line.
        const MOST_CLIMBED: usize = 48;
        let peaks = &mut self.0;
        let best = peaks.iter().map(|peak| peak.high).fold(f64::NEG_INFINITY, f64::max);
        let mut likely: Vec<usize> = (0..peaks.len()).collect();
        likely.retain(|&index| peaks[index].high + BETWEEN * (peaks[index].high - peaks[index].low) > best);
        likely.sort_by(|&a, &b| peaks[b].high.total_cmp(&peaks[a].high));
        likely.truncate(MOST_CLIMBED);
        let climbed = map_in_order(likely.len(), |index| {
            let peak = peaks[likely[index]];
            Slope::new(formula, space, field, peak.at.cell).climb(peak)
        });
        likely.into_iter().zip(climbed).for_each(|(index, peak)| peaks[index] = peak);
        *peaks.iter().max_by(|a, b| a.high.total_cmp(&b.high)).expect("a quantity selects something")
    }
}

impl Peak {
    fn sample(
        formula: &SolutionFormula,
        on: &CellValues,
        side: Option<usize>,
        fields: &[&[f64]],
        batch: &mut Batch,
    ) -> Self {
        /// The rounding of a node on a side.
        const ON_SIDE: f64 = 1e-12;
        let is_own =
            |&point: &usize| side.is_none_or(|side| barycentric(on.reference(point))[(side + 2) % 3] < ON_SIDE);
        let points: Vec<usize> = (0..on.len()).filter(is_own).collect();
        let mut u = Jets::default();
        batch.clear();
        for &field in fields {
            on.field(field, &mut u);
            load(batch, on, &u, points.iter().copied());
        }
        let (values, others) = formula.values(batch).split_at(points.len());
        let at = Within { cell: on.cell, reference: on.reference(points[0]) };
        let mut peak = Self { at, side, high: f64::NEG_INFINITY, low: f64::INFINITY, gaps: [0.0; 2] };
        for (&point, &value) in points.iter().zip(values) {
            if value > peak.high {
                peak.high = value;
                peak.at.reference = on.reference(point);
            }
            peak.low = peak.low.min(value);
        }
        for (gap, others) in peak.gaps.iter_mut().zip(others.chunks(points.len())) {
            *gap = values.iter().zip(others).map(|(own, other)| (own - other).abs()).fold(0.0, f64::max);
        }
        peak
    }
}

/// The formula on one cell.
struct Slope<'a> {
    formula: &'a SolutionFormula,
    space: &'a Space,
    cell: usize,
    /// The field at the first vertex, and the rest by its modes.
    level: f64,
    modes: faer::Col<f64>,
    batch: Batch,
}

impl<'a> Slope<'a> {
    fn new(formula: &'a SolutionFormula, space: &'a Space, field: &[f64], cell: usize) -> Self {
        let mut nodal = Nodal::new();
        space.gather(field, cell, &mut nodal);
        let level = nodal[0];
        nodal.iter_mut().for_each(|value| *value -= level);
        let modes = space.basis(cell).to_modes() * ColRef::from_slice(&nodal);
        Self { formula, space, cell, level, modes, batch: Batch::default() }
    }

    fn values(&mut self, points: &[Point]) -> Vec<f64> {
        let map = self.space.map(self.cell);
        let centroid = self.space.mesh.centroid(self.cell);
        self.batch.clear();
        for &p in points {
            let mut u = Jet::ZERO;
            modes::visit(self.space.basis(self.cell).degree, p, |mode, jet| u = u.plus(self.modes[mode], jet));
            let image = map.image(p);
            let place = seen_from(step(map.origin, 1.0, image.offset), centroid);
            self.batch.push_with(place, self.level + u.value, image.jacobian.gradient(u.gradient));
        }
        self.batch.set_part(self.space.mesh.cell_label(self.cell).part);
        self.formula.values(&mut self.batch).to_vec()
    }

    /// A pattern search along the directions of the sides, which stays within the triangle or on its side.
    fn climb(&mut self, mut peak: Peak) -> Peak {
        /// Half the spacing of the samples, about.
        const FIRST_STRIDE: f64 = 0.125;
        /// The value is then off by the square of this.
        const LAST_STRIDE: f64 = 1e-8;
        const SHRINKAGE: f64 = 0.25;
        const MOST_STEPS: usize = 200;
        let directions = peak.side.map_or(&DIRECTIONS[..], |side| &DIRECTIONS[side..=side]);
        let mut stride = FIRST_STRIDE;
        for _ in 0..MOST_STEPS {
            let centre = peak.at.reference;
            let around = directions.iter().flat_map(|&along| [stride, -stride].map(|by| step(centre, by, along)));
            let free: Vec<Point> = around.collect();
            let mut trials: Vec<Point> = free.iter().map(|&p| clamped(centre, p)).collect();
            let mut values = self.values(&trials);
            if let Some(summit) = summit(peak.high, &values).filter(|_| trials == free) {
                trials.push(clamped(centre, step(centre, stride, summit)));
                values.extend(self.values(&trials[free.len()..]));
            }
            for (trial, value) in trials.into_iter().zip(values) {
                if value > peak.high {
                    peak.high = value;
                    peak.at.reference = trial;
                }
            }
            if distance(peak.at.reference, centre) < 0.5 * stride {
                stride *= SHRINKAGE;
            }
            if stride < LAST_STRIDE {
                break;
            }
        }
        peak
    }
}

/// The way from `start` to `end`, cut off where it leaves the reference triangle.
fn clamped(start: Point, end: Point) -> Point {
    /// A step along a side may leave it by its rounding.
    const SLACK: f64 = 1e-15;
    let leaving = barycentric(start).into_iter().zip(barycentric(end)).filter(|&(_, after)| after < -SLACK);
    let share = leaving.map(|(before, after)| before.max(0.0) / (before - after)).fold(1.0, f64::min);
    if share < 1.0 { step(start, share, sub(end, start)) } else { end }
}

/// Of the quadratic through a value and the six around it, in strides. Newton's step follows a ridge that no direction does.
fn summit(centre: f64, around: &[f64]) -> Option<Point> {
    let &[east, west, north_west, south_east, south, north] = around else { return None };
    let bend = |ahead: f64, behind: f64| 2.0 * centre - ahead - behind;
    let [along_x, along_y] = [bend(east, west), bend(north, south)];
    let curvature = Tensor([along_x, 0.5 * (along_x + along_y - bend(north_west, south_east)), along_y]);
    curvature.is_positive_definite().then(|| curvature.inverse().apply(scale(0.5, [east - west, north - south])))
}
