//! Quadrature rules on the unit interval and the reference cells.

use super::reference::{centroid, corner, on_side};
use crate::base::memo::Memo;
use crate::base::plane::{Point, lerp, step, sub, turn};
use std::f64::consts::PI;

/// Points with their weights.
pub type Rule = Vec<(Point, f64)>;

/// Newton's method doubles the digits with each step, and starts with one or two.
const NEWTON_STEPS: usize = 6;

/// P_n and its derivative at a point inside (−1, 1).
struct Legendre {
    value: f64,
    slope: f64,
}

impl Legendre {
    fn at(n: usize, x: f64) -> Self {
        let mut lower = 1.0;
        let mut value = x;
        for k in (1..n).map(|k| k as f64) {
            let next = ((2.0 * k + 1.0) * x * value - k * lower) / (k + 1.0);
            lower = std::mem::replace(&mut value, next);
        }
        Self { value, slope: n as f64 * (x * value - lower) / (x * x - 1.0) }
    }
}

/// Legendre's polynomials of degree 0 to `degree` at t, orthonormal on [0, 1].
pub fn legendre(degree: usize, t: f64) -> impl Iterator<Item = f64> {
    let mut last = [0.0, 1.0];
    (0..=degree).map(move |n| {
        let n = n as f64;
        let [before, own] = last;
        last = [own, ((2.0 * n + 1.0) * (2.0 * t - 1.0) * own - n * before) / (n + 1.0)];
        own * (2.0 * n + 1.0).sqrt()
    })
}

/// Gauss–Legendre on [0, 1], in rising order.
pub fn gauss(count: usize) -> Vec<(f64, f64)> {
    static RULES: Memo<usize, Vec<(f64, f64)>> = Memo::new();
    let node = |index: usize| {
        let mut x = -(PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos();
        for _ in 0..NEWTON_STEPS {
            let legendre = Legendre::at(count, x);
            x -= legendre.value / legendre.slope;
        }
        let slope = Legendre::at(count, x).slope;
        (0.5 * (1.0 + x), 1.0 / ((1.0 - x * x) * slope * slope))
    };
    RULES.get(count, || (0..count).map(node).collect()).to_vec()
}

/// The Gauss–Lobatto points of this degree on [0, 1], without the ends: the zeros of P_n′.
pub fn inner_lobatto(degree: usize) -> Vec<f64> {
    let n = degree as f64;
    let node = |index: usize| {
        let mut x = -(PI * index as f64 / n).cos();
        for _ in 0..NEWTON_STEPS {
            // The derivative of (x² − 1)P_n′ is n(n + 1)P_n.
            let legendre = Legendre::at(degree, x);
            x -= (x * x - 1.0) * legendre.slope / (n * (n + 1.0) * legendre.value);
        }
        0.5 * (1.0 + x)
    };
    (1..degree).map(node).collect()
}

/// At `t`, the polynomial that is 1 at `nodes[own]` and 0 at the others.
pub fn cardinal(nodes: &[f64], own: usize, t: f64) -> f64 {
    let others = (0..nodes.len()).filter(|&other| other != own);
    others.map(|other| (t - nodes[other]) / (nodes[own] - nodes[other])).product()
}

/// Those of the highest divided difference on these nodes, and of barycentric interpolation.
pub fn barycentric_weights(nodes: &[f64]) -> Vec<f64> {
    let weight =
        |&own: &f64| nodes.iter().filter(|&&other| other != own).map(|other| own - other).product::<f64>().recip();
    nodes.iter().map(weight).collect()
}

/// For products of two functions of this degree and a coefficient, with two degrees to spare for that and for a bend.
pub fn product_exactness(degree: usize) -> usize {
    2 * degree + 2
}

const THIRD: f64 = 1.0 / 3.0;

/// Dunavant's symmetric rules: a weight and two barycentric coordinates for each orbit.
fn dunavant(degree: usize) -> Option<&'static [[f64; 3]]> {
    Some(match degree {
        0..=2 => &[[THIRD, 1.0 / 6.0, 1.0 / 6.0]],
        3 | 4 => &[
            [0.223381589678011, 0.445948490915965, 0.445948490915965],
            [0.109951743655322, 0.091576213509771, 0.091576213509771],
        ],
        5 | 6 => &[
            [0.116786275726379, 0.249286745170910, 0.249286745170910],
            [0.050844906370207, 0.063089014491502, 0.063089014491502],
            [0.082851075618374, 0.053145049844817, 0.310352451033784],
        ],
        7 | 8 => &[
            [0.144315607677787, THIRD, THIRD],
            [0.095091634267285, 0.459292588292723, 0.459292588292723],
            [0.103217370534718, 0.170569307751760, 0.170569307751760],
            [0.032458497623198, 0.050547228317031, 0.050547228317031],
            [0.027230314174435, 0.008394777409958, 0.263112829634638],
        ],
        _ => return None,
    })
}

/// A rule that is exact for polynomials of this degree.
pub fn rule(corners: usize, degree: usize) -> Rule {
    if corners == 4 {
        let line = gauss(degree / 2 + 1);
        return line.iter().flat_map(|&(x, wx)| line.iter().map(move |&(y, wy)| ([x, y], wx * wy))).collect();
    }
    let Some(orbits) = dunavant(degree) else {
        return collapsed([0, 1, 2].map(|index| corner(3, index)), degree.div_ceil(2) + 1, degree / 2 + 1, 1);
    };
    let mut rule = Rule::new();
    for &[weight, a, b] in orbits {
        let c = 1.0 - a - b;
        let count = match (a == b, a == THIRD) {
            (true, true) => 1,
            (true, false) => 3,
            (false, _) => 6,
        };
        rule.extend([[a, b], [b, c], [c, a], [b, a], [c, b], [a, c]][..count].iter().map(|&p| (p, 0.5 * weight)));
    }
    rule
}

/// The same on the triangle, with no point on a median or at another rational place, where a singular line of the data
/// could pass right through it.
pub fn askew_rule(degree: usize) -> Rule {
    collapsed([0, 1, 2].map(|index| corner(3, index)), askew_count(degree), askew_count(degree), 1)
}

/// Its points each way. An odd number would put some in the middle.
pub fn askew_count(degree: usize) -> usize {
    (degree.div_ceil(2) + 1).next_multiple_of(2)
}

/// Of each side of the triangle. They take the error for a kink or a root to about a fifth.
const PARTS: usize = 4;
pub const ASKEW_PIECES: usize = PARTS * PARTS;

/// The same on one of the similar pieces of the triangle.
pub fn askew_piece(degree: usize, piece: usize) -> Rule {
    let [i, j] = [piece % PARTS, piece / PARTS];
    // The half of the square that lies outside is turned back, and gives the pieces that stand on their heads.
    let is_turned = i + j >= PARTS;
    let place =
        |[x, y]: [usize; 2]| [x, y].map(|index| if is_turned { PARTS - index } else { index } as f64 / PARTS as f64);
    collapsed([[i, j], [i + 1, j], [i, j + 1]].map(place), askew_count(degree), askew_count(degree), 1)
}

/// A product rule collapsed at the first corner, with radial variable s = t^power.
fn collapsed([apex, b, c]: [Point; 3], radial: usize, angular: usize, power: i32) -> Rule {
    let mut rule = Rule::new();
    let across = gauss(angular);
    for (t, weight) in gauss(radial) {
        let weight = weight * f64::from(power) * t.powi(2 * power - 1) * turn(apex, b, c).abs();
        rule.extend(
            across.iter().map(|&(u, share)| (step(apex, t.powi(power), sub(lerp(b, c, u), apex)), weight * share)),
        );
    }
    rule
}

/// A rule for integrands like r^(2β − 2) at the corners whose bits are set in `singular`, times two functions of this
/// degree.
pub fn singular_rule(corners: usize, singular: u8, degree: usize) -> Rule {
    /// With s = t⁵, the integrand is smooth in t for β a multiple of 0.1, and nearly so for any above.
    const POWER: usize = 5;
    /// Points along and across the rays. They give a power of r seven digits.
    const RADIAL: usize = 24;
    const ANGULAR: usize = 12;
    /// Points each way, where the integrand is smooth.
    const PLAIN: usize = 7;
    let radial = RADIAL.max(POWER * (degree + 1));
    let plain = PLAIN.max(degree + 2);
    let graded = |triangle| collapsed(triangle, radial, ANGULAR.max(plain), POWER as i32);
    if corners == 3 && singular.is_power_of_two() {
        return graded([0, 1, 2].map(|index| corner(3, singular.ilog2() as usize + index)));
    }
    let halves = (0..corners).flat_map(|side| [(side, side), ((side + 1) % corners, side)]);
    let half = |(apex, side): (usize, usize)| {
        let triangle = [corner(corners, apex), on_side(corners, side, 0.5), centroid(corners)];
        if singular >> apex & 1 == 1 { graded(triangle) } else { collapsed(triangle, plain, plain, 1) }
    };
    halves.flat_map(half).collect()
}
