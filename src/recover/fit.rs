//! Least-squares fits of a polynomial to nodal values (Wu, equation 1.1), eight patches at a time.
//!
//! Coordinates are centred and whitened, so the fit is as well conditioned on tiny or stretched cells as on
//! any. A patch is admissible if each pivot of its normal matrix keeps a share of its diagonal.

use crate::base::lanes::{LANES, Lanes, Octet};
use crate::base::plane::Point;
use pulp::{Arch, Simd, WithSimd};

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

/// One node of each of eight patches.
#[derive(Clone, Copy, Default)]
struct Sample {
    u: Octet,
    v: Octet,
    /// 1, or 0 where a patch has run out of nodes.
    weight: Octet,
    value: Octet,
    nodes: [u32; LANES],
}

/// Eight patches, and the factors of their normal matrices.
pub struct Fitter<const M: usize> {
    samples: Vec<Sample>,
    counts: [usize; LANES],
    centre: [Octet; 2],
    whiten: [Octet; 3],
    /// L of LDLᵀ, and the inverse of D; that is 0 where a pivot is too small.
    lower: [[Octet; M]; M],
    inverse: [Octet; M],
    coefficients: [Octet; M],
}

/// Adds first·u^i v^j to the sum of each monomial, up to this degree.
#[inline(always)]
fn add_monomials<S: Simd>(sums: &mut [Lanes<S>], degree: usize, first: Lanes<S>, u: Lanes<S>, v: Lanes<S>) {
    let mut column = first;
    for j in 0..degree + 1 {
        let mut term = column;
        for total in j..degree + 1 {
            sums[place(total, j)] = sums[place(total, j)] + term;
            term = term * u;
        }
        column = column * v;
    }
}

impl<const M: usize> Fitter<M> {
    const DEGREE: usize = POWERS[M - 1].0;
    /// Quartics are nearer to lower monomials than cubics are, even on the best patch.
    const LEAST_PIVOT: f64 = if Self::DEGREE < 4 { 1e-2 } else { 1e-3 };

    pub fn new() -> Self {
        let zero = Octet::default();
        Self {
            samples: Vec::new(),
            counts: [0; LANES],
            centre: [zero; 2],
            whiten: [zero; 3],
            lower: [[zero; M]; M],
            inverse: [zero; M],
            coefficients: [zero; M],
        }
    }

    #[inline(always)]
    pub fn load(&mut self, lane: usize, nodes: &[u32], offset: impl Fn(u32) -> Point) {
        if self.samples.len() < nodes.len() {
            self.samples.resize(nodes.len(), Sample::default());
        }
        self.counts[lane] = nodes.len();
        for (&node, sample) in nodes.iter().zip(&mut self.samples) {
            sample.nodes[lane % LANES] = node;
            [sample.u.0[lane % LANES], sample.v.0[lane % LANES]] = offset(node);
        }
    }

    fn len(&self) -> usize {
        self.counts.into_iter().max().unwrap_or(0)
    }

    /// Returns for each lane how many of the first monomials the patch tells apart.
    #[inline(never)]
    pub fn factor(&mut self) -> [usize; LANES] {
        Arch::new().dispatch(Factor(self));
        std::array::from_fn(|lane| self.inverse.iter().position(|inverse| inverse.0[lane] == 0.0).unwrap_or(M))
    }

    /// Keeps the highest degree whose monomials are all among the first `rank`.
    pub fn lower_degree(&mut self, lane: usize, rank: usize) {
        self.inverse[place(POWERS[rank].0, 0)..].iter_mut().for_each(|inverse| inverse.0[lane] = 0.0);
    }

    #[inline(never)]
    pub fn solve(&mut self, field: &[f64]) {
        let len = self.len();
        for sample in &mut self.samples[..len] {
            (0..LANES).for_each(|lane| sample.value.0[lane] = field[sample.nodes[lane] as usize]);
        }
        Arch::new().dispatch(Solve(self));
    }

    /// The fit of the field that was last solved for.
    #[inline(always)]
    pub fn polynomial(&self, lane: usize) -> Polynomial<M> {
        let of = |octet: &Octet| octet.0[lane % LANES];
        let mut polynomial = Polynomial { centre: [of(&self.centre[0]), of(&self.centre[1])], ..Polynomial::ZERO };
        (0..3).for_each(|index| polynomial.whiten[index] = of(&self.whiten[index]));
        (0..M).for_each(|index| polynomial.coefficients[index] = of(&self.coefficients[index]));
        polynomial
    }
}

struct Factor<'a, const M: usize>(&'a mut Fitter<M>);

impl<const M: usize> WithSimd for Factor<'_, M> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (fitter, lanes, zero) = (self.0, |octet| Lanes(octet, simd), Lanes(Octet::default(), simd));
        let (counts, len) = (lanes(Octet(fitter.counts.map(|count| count as i32 as f64))), fitter.len());
        let (samples, share) =
            (&mut fitter.samples[..len], counts.zip(zero, |count, _| 1.0 / if count > 1.0 { count } else { 1.0 }));
        let (mut x0, mut y0, mut left) = (zero, zero, counts);
        for sample in samples.iter_mut() {
            let weight = left.zip(zero, |left, _| if left < 1.0 { left } else { 1.0 });
            (sample.weight, left) = (weight.0, left - weight);
            (x0, y0) = (x0 + weight * lanes(sample.u), y0 + weight * lanes(sample.v));
        }
        (x0, y0) = (x0 * share, y0 * share);
        let (mut xx, mut xy, mut yy) = (zero, zero, zero);
        for sample in samples.iter_mut() {
            let (x, y) = (lanes(sample.weight) * (lanes(sample.u) - x0), lanes(sample.weight) * (lanes(sample.v) - y0));
            (sample.u, sample.v, xx, xy, yy) = (x.0, y.0, xx + x * x, xy + x * y, yy + y * y);
        }
        let inverse_root = |value: f64, _| 1.0 / (value.abs() + 1e-280).sqrt();
        let w0 = (xx * share).zip(zero, inverse_root);
        let slope = xy * share * w0 * w0;
        let w2 = ((yy - slope * xy) * share + lanes(Octet([1e-28; LANES])) * xx).zip(zero, inverse_root);
        let w1 = zero - slope * w2;
        (fitter.centre, fitter.whiten) = ([x0.0, y0.0], [w0.0, w1.0, w2.0]);

        let mut moments = [zero; 45];
        for sample in samples {
            let (u, v) = (w0 * lanes(sample.u), w1 * lanes(sample.u) + w2 * lanes(sample.v));
            (sample.u, sample.v) = (u.0, v.0);
            add_monomials(&mut moments, 2 * Fitter::<M>::DEGREE, lanes(sample.weight), u, v);
        }
        let mut scaled = [zero; M];
        for i in 0..M {
            let normal = |j: usize| moments[place(POWERS[i].0 + POWERS[j].0, POWERS[i].1 + POWERS[j].1)];
            let mut pivot = normal(i);
            for j in 0..i {
                let mut entry = normal(j);
                for k in 0..j {
                    entry = entry - scaled[k] * lanes(fitter.lower[j][k]);
                }
                let factor = entry * lanes(fitter.inverse[j]);
                (scaled[j], fitter.lower[i][j], pivot) = (entry, factor.0, pivot - entry * factor);
            }
            fitter.inverse[i] = pivot
                .zip(
                    normal(i),
                    |pivot, diagonal| if pivot > Fitter::<M>::LEAST_PIVOT * diagonal { 1.0 / pivot } else { 0.0 },
                )
                .0;
        }
    }
}

struct Solve<'a, const M: usize>(&'a mut Fitter<M>);

impl<const M: usize> WithSimd for Solve<'_, M> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (fitter, lanes) = (self.0, |octet| Lanes(octet, simd));
        let (first, mut sums) = (lanes(fitter.samples[0].value), [lanes(Octet::default()); M]);
        for sample in &fitter.samples[1..fitter.len()] {
            let rise = lanes(sample.weight) * (lanes(sample.value) - first);
            add_monomials(&mut sums, Fitter::<M>::DEGREE, rise, lanes(sample.u), lanes(sample.v));
        }
        for i in 0..M {
            for j in 0..i {
                sums[i] = sums[i] - lanes(fitter.lower[i][j]) * sums[j];
            }
        }
        for i in (0..M).rev() {
            let mut sum = sums[i] * lanes(fitter.inverse[i]);
            for j in i + 1..M {
                sum = sum - lanes(fitter.lower[j][i]) * sums[j];
            }
            (sums[i], fitter.coefficients[i]) = (sum, sum.0);
        }
    }
}
