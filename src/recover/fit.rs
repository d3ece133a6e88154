//! Least-squares fits of a polynomial to nodal values (Wu, equation 1.1), eight patches at a time.
//!
//! Coordinates are centred and whitened, so the fit is as well conditioned on tiny or stretched cells as on
//! any. A patch is admissible if each pivot of its normal matrix keeps a share of its diagonal.

use crate::base::lanes::{LANES, Lanes, Octet};
use crate::base::plane::{Point, sub};
use pulp::{Arch, Simd, WithSimd};

/// The place of u^(degree − j) v^j among the monomials.
const fn place(degree: usize, j: usize) -> usize {
    degree * (degree + 1) / 2 + j
}

/// Quartics are fitted at most, and their normal matrix holds the moments up to degree 8.
const MOMENTS: usize = place(9, 0);
const QUARTICS: usize = place(5, 0);
/// Keeps the whitening finite on a patch of one point. Its inverse root can still be squared.
const LEAST_VARIANCE: f64 = 1e-280;
/// A patch that is 10¹⁴ times longer than wide is a line, and its rounding must not be stretched into a width.
const LEAST_VARIANCE_ACROSS: f64 = 1e-28;

/// u^(degree − of_v) v^of_v
#[derive(Clone, Copy)]
struct Monomial {
    degree: usize,
    of_v: usize,
}

const MONOMIALS: [Monomial; MOMENTS] = {
    let mut monomials = [Monomial { degree: 0, of_v: 0 }; MOMENTS];
    let mut index = 1;
    while index < MOMENTS {
        let Monomial { degree, of_v } = monomials[index - 1];
        monomials[index] =
            if of_v == degree { Monomial { degree: degree + 1, of_v: 0 } } else { Monomial { degree, of_v: of_v + 1 } };
        index += 1;
    }
    monomials
};

/// The place of the product of two monomials.
#[inline(always)]
const fn product(i: usize, j: usize) -> usize {
    place(MONOMIALS[i].degree + MONOMIALS[j].degree, MONOMIALS[i].of_v + MONOMIALS[j].of_v)
}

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
        let [w0, w1, w2] = self.whiten;
        let [dx, dy] = sub(offset, self.centre);
        let [du, dv] = self.whitened_gradient(w0 * dx, w1 * dx + w2 * dy);
        [w0 * du + w1 * dv, w2 * dv]
    }

    #[inline(always)]
    fn whitened_gradient(&self, u: f64, v: f64) -> Point {
        let mut c = [0.0; QUARTICS];
        c[..M].copy_from_slice(&self.coefficients);
        let u2 = u * u;
        let v2 = v * v;
        let mut du = c[1] + 2.0 * c[3] * u + c[4] * v;
        let mut dv = c[2] + c[4] * u + 2.0 * c[5] * v;
        if M > place(3, 0) {
            du += 3.0 * c[6] * u2 + 2.0 * c[7] * (u * v) + c[8] * v2;
            dv += c[7] * u2 + 2.0 * c[8] * (u * v) + 3.0 * c[9] * v2;
        }
        if M > place(4, 0) {
            du += u2 * (4.0 * c[10] * u + 3.0 * c[11] * v) + v2 * (2.0 * c[12] * u + c[13] * v);
            dv += u2 * (c[11] * u + 2.0 * c[12] * v) + v2 * (3.0 * c[13] * u + 4.0 * c[14] * v);
        }
        [du, dv]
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
    pub const DEGREE: usize = MONOMIALS[M - 1].degree;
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
        self.inverse[place(MONOMIALS[rank].degree, 0)..].iter_mut().for_each(|inverse| inverse.0[lane] = 0.0);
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
        let fitter = self.0;
        let len = fitter.len();
        let samples = &mut fitter.samples[..len];
        let counts = Lanes(Octet(fitter.counts.map(|count| count as i32 as f64)), simd);
        let share = counts.map(|count| 1.0 / if count > 1.0 { count } else { 1.0 });
        let centre = centroid(samples, counts, share);
        let whiten = whitening(centre_on(samples, centre), share);
        let moments = whitened_moments(samples, whiten, 2 * Fitter::<M>::DEGREE);
        fitter.centre = [centre[0].0, centre[1].0];
        fitter.whiten = [whiten[0].0, whiten[1].0, whiten[2].0];
        fitter.decompose(&moments);
    }
}

/// The mean of each patch's points. It also sets the samples' weights. `share` is 1 over the count.
#[inline(always)]
fn centroid<S: Simd>(samples: &mut [Sample], counts: Lanes<S>, share: Lanes<S>) -> [Lanes<S>; 2] {
    let simd = counts.1;
    let [mut x, mut y] = [Lanes::all(0.0, simd); 2];
    let mut left = counts;
    for sample in samples {
        let weight = left.map(|left| if left < 1.0 { left } else { 1.0 });
        sample.weight = weight.0;
        left = left - weight;
        x = x + weight * Lanes(sample.u, simd);
        y = y + weight * Lanes(sample.v, simd);
    }
    [x * share, y * share]
}

/// Moves the origin to `centre`. Returns Σx², Σxy and Σy².
#[inline(always)]
fn centre_on<S: Simd>(samples: &mut [Sample], centre: [Lanes<S>; 2]) -> [Lanes<S>; 3] {
    let simd = centre[0].1;
    let [mut xx, mut xy, mut yy] = [Lanes::all(0.0, simd); 3];
    for sample in samples {
        let weight = Lanes(sample.weight, simd);
        let x = weight * (Lanes(sample.u, simd) - centre[0]);
        let y = weight * (Lanes(sample.v, simd) - centre[1]);
        sample.u = x.0;
        sample.v = y.0;
        xx = xx + x * x;
        xy = xy + x * y;
        yy = yy + y * y;
    }
    [xx, xy, yy]
}

/// The inverse of the Cholesky factor of the points' covariance.
#[inline(always)]
fn whitening<S: Simd>([xx, xy, yy]: [Lanes<S>; 3], share: Lanes<S>) -> [Lanes<S>; 3] {
    let simd = share.1;
    let inverse_root = |variance: f64| 1.0 / (variance.abs() + LEAST_VARIANCE).sqrt();
    let w0 = (xx * share).map(inverse_root);
    // The line of regression of y on x, and what it leaves of the variance of y.
    let slope = xy * share * w0 * w0;
    let across = (yy - slope * xy) * share + Lanes::all(LEAST_VARIANCE_ACROSS, simd) * xx;
    let w2 = across.map(inverse_root);
    let w1 = Lanes::all(0.0, simd) - slope * w2;
    [w0, w1, w2]
}

/// Whitens the samples. Returns Σu^i v^j up to this degree, which are the entries of the normal matrix.
#[inline(always)]
fn whitened_moments<S: Simd>(
    samples: &mut [Sample],
    [w0, w1, w2]: [Lanes<S>; 3],
    degree: usize,
) -> [Lanes<S>; MOMENTS] {
    let simd = w0.1;
    let mut moments = [Lanes::all(0.0, simd); MOMENTS];
    for sample in samples {
        let u = w0 * Lanes(sample.u, simd);
        let v = w1 * Lanes(sample.u, simd) + w2 * Lanes(sample.v, simd);
        sample.u = u.0;
        sample.v = v.0;
        add_monomials(&mut moments, degree, Lanes(sample.weight, simd), u, v);
    }
    moments
}

struct Solve<'a, const M: usize>(&'a mut Fitter<M>);

impl<const M: usize> WithSimd for Solve<'_, M> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let right_side = self.0.right_side(simd);
        self.0.substitute(right_side);
    }
}

/// The normal equations.
impl<const M: usize> Fitter<M> {
    /// LDLᵀ of the normal matrix, row by row.
    #[inline(always)]
    fn decompose<S: Simd>(&mut self, moments: &[Lanes<S>; MOMENTS]) {
        let simd = moments[0].1;
        // The row of LD.
        let mut scaled = [Lanes::all(0.0, simd); M];
        for i in 0..M {
            let diagonal = moments[product(i, i)];
            let mut pivot = diagonal;
            for j in 0..i {
                let mut entry = moments[product(i, j)];
                for k in 0..j {
                    entry = entry - scaled[k] * Lanes(self.lower[j][k], simd);
                }
                let factor = entry * Lanes(self.inverse[j], simd);
                scaled[j] = entry;
                self.lower[i][j] = factor.0;
                pivot = pivot - entry * factor;
            }
            let invert = |pivot: f64, diagonal| if pivot > Self::LEAST_PIVOT * diagonal { 1.0 / pivot } else { 0.0 };
            self.inverse[i] = pivot.zip(diagonal, invert).0;
        }
    }

    /// Σ(value − first value)·u^i v^j. A gradient does not see the constant, and an offset would cost digits.
    #[inline(always)]
    fn right_side<S: Simd>(&self, simd: S) -> [Lanes<S>; M] {
        let first = Lanes(self.samples[0].value, simd);
        let mut sums = [Lanes::all(0.0, simd); M];
        for sample in &self.samples[1..self.len()] {
            let rise = Lanes(sample.weight, simd) * (Lanes(sample.value, simd) - first);
            add_monomials(&mut sums, Self::DEGREE, rise, Lanes(sample.u, simd), Lanes(sample.v, simd));
        }
        sums
    }

    /// Solves with L, and then with DLᵀ.
    #[inline(always)]
    fn substitute<S: Simd>(&mut self, mut x: [Lanes<S>; M]) {
        let simd = x[0].1;
        for i in 0..M {
            for j in 0..i {
                x[i] = x[i] - Lanes(self.lower[i][j], simd) * x[j];
            }
        }
        for i in (0..M).rev() {
            let mut sum = x[i] * Lanes(self.inverse[i], simd);
            for j in i + 1..M {
                sum = sum - Lanes(self.lower[j][i], simd) * x[j];
            }
            x[i] = sum;
            self.coefficients[i] = sum.0;
        }
    }
}
