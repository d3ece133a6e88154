//! Least-squares fits of a polynomial to nodal values (Wu, equation 1.1), eight patches at a time.
//!
//! Coordinates are centred and whitened, so the fit is as well conditioned on tiny or stretched cells as on
//! any. A patch is admissible if each pivot of its normal matrix keeps a share of its diagonal.

use super::lanes::{LANES, Lanes};
use super::patch::Patches;
use crate::base::error::Result;
use crate::base::plane::Point;
use crate::base::vectorized;
use crate::element::Element;
use crate::fem::sampling::per_cell;

const LEAST_PIVOT: f64 = 1e-2;
/// A patch that is not admissible after so many rings lies in a thin layer, where more would not help.
const MOST_GROWTHS: usize = 4;

/// The place of u^(degree − j) v^j among the monomials.
const fn place(degree: usize, j: usize) -> usize {
    degree * (degree + 1) / 2 + j
}

/// The degree and the power of v of each monomial up to degree 8.
const POWERS: [(usize, usize); 45] = {
    let (mut powers, mut index) = ([(0, 0); 45], 1);
    while index < 45 {
        let (degree, j) = powers[index - 1];
        powers[index] = if j == degree { (degree + 1, 0) } else { (degree, j + 1) };
        index += 1;
    }
    powers
};

/// A fitted polynomial of `M` coefficients, as a function of the offset from its patch's origin.
#[derive(Clone, Copy)]
pub struct Polynomial<const M: usize> {
    centre: Point,
    /// u = w₀·dx and v = w₁·dx + w₂·dy.
    whiten: [f64; 3],
    coefficients: [f64; M],
}

impl<const M: usize> Polynomial<M> {
    pub const ZERO: Self = Self { centre: [0.0; 2], whiten: [0.0; 3], coefficients: [0.0; M] };

    #[inline(always)]
    pub fn gradient(&self, offset: Point) -> Point {
        let ([w0, w1, w2], dx, dy) = (self.whiten, offset[0] - self.centre[0], offset[1] - self.centre[1]);
        let (u, v) = (w0 * dx, w1 * dx + w2 * dy);
        let (u2, v2, mut c) = (u * u, v * v, [0.0; 15]);
        c[..M].copy_from_slice(&self.coefficients);
        let (mut du, mut dv) = (c[1] + 2.0 * c[3] * u + c[4] * v, c[2] + c[4] * u + 2.0 * c[5] * v);
        if M > 6 {
            du += 3.0 * c[6] * u2 + 2.0 * c[7] * (u * v) + c[8] * v2;
            dv += c[7] * u2 + 2.0 * c[8] * (u * v) + 3.0 * c[9] * v2;
        }
        if M > 10 {
            du += u2 * (4.0 * c[10] * u + 3.0 * c[11] * v) + v2 * (2.0 * c[12] * u + c[13] * v);
            dv += u2 * (c[11] * u + 2.0 * c[12] * v) + v2 * (3.0 * c[13] * u + 4.0 * c[14] * v);
        }
        [w0 * du + w1 * dv, w2 * dv]
    }
}

/// The nodes of eight patches, and the factors of their normal matrices.
struct Fitter<const M: usize> {
    /// For each sample: its node in each lane; its coordinates; and 1, or 0 where a lane has run out.
    nodes: Vec<[u32; LANES]>,
    samples: Vec<[Lanes; 3]>,
    counts: [usize; LANES],
    centre: [Lanes; 2],
    whiten: [Lanes; 3],
    /// L of LDLᵀ, and the inverse of D; that is 0 where a pivot is too small.
    lower: [[Lanes; M]; M],
    inverse: [Lanes; M],
}

#[inline(always)]
fn monomials(values: &mut [Lanes], [u, v, weight]: [Lanes; 3]) {
    values[0] = weight;
    for index in 1..values.len() {
        let (degree, j) = POWERS[index];
        values[index] = if j < degree { values[index - degree] * u } else { values[index - degree - 1] * v };
    }
}

impl<const M: usize> Fitter<M> {
    const MOMENTS: usize = place(2 * POWERS[M - 1].0 + 1, 0);

    fn new() -> Self {
        let zero = Lanes::ZERO;
        Self {
            nodes: Vec::new(),
            samples: Vec::new(),
            counts: [0; LANES],
            centre: [zero; 2],
            whiten: [zero; 3],
            lower: [[zero; M]; M],
            inverse: [zero; M],
        }
    }

    #[inline(always)]
    fn load(&mut self, lane: usize, nodes: &[u32], offset: impl Fn(u32) -> Point) {
        if self.nodes.len() < nodes.len() {
            self.nodes.resize(nodes.len(), [0; LANES]);
            self.samples.resize(nodes.len(), [Lanes::ZERO; 3]);
        }
        self.counts[lane] = nodes.len();
        for ((&node, slot), sample) in nodes.iter().zip(&mut self.nodes).zip(&mut self.samples) {
            slot[lane] = node;
            [sample[0].0[lane], sample[1].0[lane]] = offset(node);
        }
    }

    /// Returns for each lane how many of the first monomials the patch tells apart.
    #[inline(never)]
    fn factor(&mut self) -> [usize; LANES] {
        vectorized(
            #[inline(always)]
            || self.factor_lanes(),
        )
    }

    #[inline(always)]
    fn factor_lanes(&mut self) -> [usize; LANES] {
        let (counts, len) = (Lanes(self.counts.map(|count| count as f64)), self.counts.into_iter().max().unwrap_or(0));
        let (samples, share) = (&mut self.samples[..len], counts.map(|count| 1.0 / count.max(1.0)));
        let mut sums = [Lanes::ZERO; 2];
        for (index, [x, y, weight]) in samples.iter_mut().enumerate() {
            *weight = counts.map(|count| if (index as f64) < count { 1.0 } else { 0.0 });
            sums = [sums[0] + *weight * *x, sums[1] + *weight * *y];
        }
        self.centre = [sums[0] * share, sums[1] * share];
        let [mut xx, mut xy, mut yy] = [Lanes::ZERO; 3];
        for [x, y, weight] in samples.iter_mut() {
            (*x, *y) = (*weight * (*x - self.centre[0]), *weight * (*y - self.centre[1]));
            (xx, xy, yy) = (xx + *x * *x, xy + *x * *y, yy + *y * *y);
        }
        let inverse_root = |value: f64| if value > 0.0 { 1.0 / value.sqrt() } else { 0.0 };
        let w0 = (xx * share).map(inverse_root);
        let slope = xy * share * w0 * w0;
        let w2 = ((yy - slope * xy) * share).map(inverse_root);
        self.whiten = [w0, Lanes::ZERO - slope * w2, w2];

        let (mut moments, mut values) = ([Lanes::ZERO; 45], [Lanes::ZERO; 45]);
        for sample in samples {
            *sample = [w0 * sample[0], self.whiten[1] * sample[0] + w2 * sample[1], sample[2]];
            monomials(&mut values[..Self::MOMENTS], *sample);
            for index in 0..Self::MOMENTS {
                moments[index] = moments[index] + values[index];
            }
        }
        let normal = |i: usize, j: usize| moments[place(POWERS[i].0 + POWERS[j].0, POWERS[i].1 + POWERS[j].1)];
        let mut rank = Lanes([M as f64; LANES]);
        for i in 0..M {
            let (mut scaled, mut pivot) = ([Lanes::ZERO; M], normal(i, i));
            for j in 0..i {
                let mut entry = normal(i, j);
                for k in 0..j {
                    entry = entry - scaled[k] * self.lower[j][k];
                }
                (scaled[j], self.lower[i][j]) = (entry, entry * self.inverse[j]);
                pivot = pivot - entry * self.lower[i][j];
            }
            self.inverse[i] = pivot
                .zip(normal(i, i), |pivot, diagonal| if pivot > LEAST_PIVOT * diagonal { 1.0 / pivot } else { 0.0 });
            rank = rank.zip(
                self.inverse[i],
                |rank, inverse| if inverse == 0.0 && (i as f64) < rank { i as f64 } else { rank },
            );
        }
        rank.0.map(|rank| rank as usize)
    }

    /// Keeps the highest degree whose monomials are all among the first `rank`.
    fn lower_degree(&mut self, lane: usize, rank: usize) {
        self.inverse[place(POWERS[rank].0, 0)..].iter_mut().for_each(|inverse| inverse.0[lane] = 0.0);
    }

    #[inline(never)]
    fn solve(&self, field: &[f64]) -> [Lanes; M] {
        vectorized(
            #[inline(always)]
            || self.solve_lanes(field),
        )
    }

    #[inline(always)]
    fn solve_lanes(&self, field: &[f64]) -> [Lanes; M] {
        let gather = |nodes: &[u32; LANES]| {
            let mut values = Lanes::ZERO;
            (0..LANES).for_each(|lane| values.0[lane] = field[nodes[lane] as usize]);
            values
        };
        let (first, len) = (gather(&self.nodes[0]), self.counts.into_iter().max().unwrap_or(0));
        let (mut sums, mut values) = ([Lanes::ZERO; M], [Lanes::ZERO; M]);
        for (nodes, &[u, v, weight]) in self.nodes[1..len].iter().zip(&self.samples[1..len]) {
            monomials(&mut values, [u, v, weight * (gather(nodes) - first)]);
            for index in 0..M {
                sums[index] = sums[index] + values[index];
            }
        }
        for i in 0..M {
            for j in 0..i {
                sums[i] = sums[i] - self.lower[i][j] * sums[j];
            }
        }
        for i in (0..M).rev() {
            sums[i] = sums[i] * self.inverse[i];
            for j in i + 1..M {
                sums[i] = sums[i] - self.lower[j][i] * sums[j];
            }
        }
        sums
    }

    #[inline(always)]
    fn polynomial(&self, coefficients: &[Lanes; M], lane: usize) -> Polynomial<M> {
        let mut polynomial =
            Polynomial { centre: [self.centre[0].0[lane], self.centre[1].0[lane]], ..Polynomial::ZERO };
        (0..3).for_each(|index| polynomial.whiten[index] = self.whiten[index].0[lane]);
        (0..M).for_each(|index| polynomial.coefficients[index] = coefficients[index].0[lane]);
        polynomial
    }
}

/// A fit that waits for its turn.
#[derive(Default)]
struct Job {
    index: usize,
    origin: Point,
    cells: Vec<u32>,
    /// How many cells the patch started with, and how often it has grown.
    seeds: usize,
    growths: usize,
    is_last_try: bool,
}

pub struct Fits<T> {
    /// For each job and field.
    pub results: Vec<T>,
    /// The jobs whose degree had to be lowered.
    pub lowered: Vec<usize>,
}

impl Patches<'_> {
    /// Fits each field on `count` patches. `seed` lists a patch's first cells and gives its origin, or `None` to
    /// pass it over. `keep` takes what is wanted from a fit, and sees the patch's final cells.
    pub fn fit<E: Element<N>, const N: usize, const M: usize, T: Copy + Send + Sync>(
        &self,
        (count, fields, nothing): (usize, &[&[f64]], T),
        seed: impl Fn(usize, &mut Vec<u32>) -> Option<Point> + Sync,
        keep: impl Fn(usize, &Polynomial<M>, &[u32]) -> T + Sync,
    ) -> Result<Fits<T>> {
        let fill = |range: std::ops::Range<usize>, results: &mut [T]| {
            let (mut fitter, mut scratch, mut lowered) = (Fitter::<M>::new(), Default::default(), Vec::new());
            let (mut jobs, mut busy, mut next): ([Job; LANES], _, _) =
                (Default::default(), [false; LANES], range.clone());
            loop {
                for (lane, job) in jobs.iter_mut().enumerate() {
                    while !busy[lane] {
                        let Some(index) = next.next() else { break };
                        job.cells.clear();
                        let Some(origin) = seed(index, &mut job.cells) else { continue };
                        (job.index, job.origin, job.seeds, job.growths, job.is_last_try) =
                            (index, origin, job.cells.len(), 0, false);
                        busy[lane] = true;
                    }
                    fitter.counts[lane] = 0;
                    if busy[lane] {
                        // Too few nodes need no fit to fail.
                        if self.nodes::<E, N>(&job.cells, 0, &mut scratch).len() < M && !job.is_last_try {
                            let known = job.cells.len();
                            self.grow(&mut job.cells);
                            self.nodes::<E, N>(&job.cells, known, &mut scratch);
                        }
                        fitter.load(lane, scratch.items(), |node| self.space.offset::<E, N>(node, job.origin));
                    }
                }
                if !busy.contains(&true) {
                    return Ok(lowered);
                }
                let (ranks, mut done) = (fitter.factor(), [false; LANES]);
                for (lane, job) in jobs.iter_mut().enumerate().filter(|(lane, _)| busy[*lane]) {
                    done[lane] = ranks[lane] == M || job.is_last_try;
                    if ranks[lane] < M && job.is_last_try {
                        fitter.lower_degree(lane, ranks[lane]);
                        lowered.push(job.index);
                    } else if !done[lane] {
                        job.growths += 1;
                        if job.growths > MOST_GROWTHS || !self.grow(&mut job.cells) {
                            job.cells.truncate(job.seeds);
                            job.is_last_try = true;
                        }
                    }
                }
                for (index, field) in fields.iter().enumerate() {
                    let coefficients = fitter.solve(field);
                    for (lane, job) in jobs.iter().enumerate() {
                        if done[lane] {
                            results[(job.index - range.start) * fields.len() + index] =
                                keep(job.index, &fitter.polynomial(&coefficients, lane), &job.cells);
                        }
                    }
                }
                (0..LANES).for_each(|lane| busy[lane] &= !done[lane]);
            }
        };
        per_cell(count, fields.len(), nothing, fill)
            .map(|(results, lowered)| Fits { results, lowered: lowered.concat() })
    }
}
