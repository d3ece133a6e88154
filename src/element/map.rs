//! The map from the reference cell to one cell of the mesh: an affine part, and a polynomial bend.
//!
//! Everything is formed from differences to the first vertex, so tiny cells far from the origin stay exact.

use super::basis::Basis;
use super::jet::Jet;
use super::reference::{SLOPES, barycentric};
use crate::base::plane::{Point, Tensor, cross, dot, scale, step, sub};
use crate::mesh::Mesh;

/// The derivatives of a map along the two reference axes.
#[derive(Clone, Copy)]
pub struct Jacobian {
    pub axes: [Point; 2],
    pub determinant: f64,
    /// The rows of the inverse.
    pub duals: [Point; 2],
}

impl Jacobian {
    #[inline(always)]
    pub fn new(a: Point, b: Point) -> Self {
        let determinant = cross(a, b);
        let inverse = 1.0 / determinant;
        Self {
            axes: [a, b],
            determinant,
            duals: [[inverse * b[1], -inverse * b[0]], [-inverse * a[1], inverse * a[0]]],
        }
    }

    /// The image of a reference vector.
    #[inline(always)]
    pub fn apply(&self, v: Point) -> Point {
        step(scale(v[0], self.axes[0]), v[1], self.axes[1])
    }

    /// The gradient in the mesh, given the one on the reference cell.
    #[inline(always)]
    pub fn gradient(&self, reference: Point) -> Point {
        step(scale(reference[0], self.duals[0]), reference[1], self.duals[1])
    }

    /// The reference vector that has this image.
    #[inline(always)]
    pub fn pull(&self, v: Point) -> Point {
        [dot(self.duals[0], v), dot(self.duals[1], v)]
    }

    /// det J · J⁻¹AJ⁻ᵀ, which gives ∫A∇u·∇v from the gradients on the reference cell.
    #[inline(always)]
    pub fn pull_tensor(&self, tensor: Tensor) -> Tensor {
        let [a, b] = self.duals;
        let volume = self.determinant;
        Tensor([volume * tensor.form(a), volume * dot(a, tensor.apply(b)), volume * tensor.form(b)])
    }

    /// JᵀJ
    #[inline(always)]
    pub fn metric(&self) -> Tensor {
        let [a, b] = self.axes;
        Tensor([dot(a, a), dot(a, b), dot(b, b)])
    }
}

#[derive(Clone, Copy)]
pub struct CellMap<'a> {
    pub origin: Point,
    /// The affine part of the map.
    pub linear: Jacobian,
    pub bend: Option<Bend<'a>>,
}

/// How far a map lies from its affine part.
#[derive(Clone, Copy)]
pub enum Bend<'a> {
    /// At each node of a basis.
    Nodes { basis: &'static Basis, at_nodes: &'a [Point] },
    /// Σ λ_a λ_b L(λ_b − λ_a) over a triangle's sides from a to b (Szabó and Babuška, "Finite element analysis", 1991).
    /// Each side's L is in Newton's form on the `knots`.
    Sides { knots: &'a [f64], lifts: &'a [Point] },
}

impl Bend<'_> {
    /// Calls `add` with the terms of the bend at a point: a function, and the vector that it multiplies.
    #[inline(always)]
    fn visit(self, p: Point, mut add: impl FnMut(Jet, Point)) {
        match self {
            Self::Nodes { basis, at_nodes } => {
                let mut vectors = at_nodes.iter();
                basis.visit(p, |shape| add(shape, vectors.next().copied().unwrap_or_default()));
            }
            Self::Sides { knots, lifts } => {
                let lambda = |corner: usize| Jet { value: barycentric(p)[corner % 3], gradient: SLOPES[corner % 3] };
                for (side, lift) in lifts.chunks_exact(knots.len()).enumerate() {
                    if lift.iter().all(|&coefficient| coefficient == [0.0; 2]) {
                        continue;
                    }
                    let along = lambda(side + 1).plus(-1.0, lambda(side));
                    let mut product = lambda(side).times(lambda(side + 1));
                    for (&knot, &coefficient) in knots.iter().zip(lift) {
                        add(product, coefficient);
                        product = product.times(along.plus(-knot, Jet::ONE));
                    }
                }
            }
        }
    }
}

/// A map at one point.
#[derive(Clone, Copy)]
pub struct Image {
    /// From the cell's first vertex.
    pub offset: Point,
    pub jacobian: Jacobian,
}

impl CellMap<'_> {
    /// Through the first vertex and its two neighbours, on a mesh whose cells have so many `corners`.
    #[inline(always)]
    pub fn affine(mesh: &Mesh, corners: usize, cell: usize) -> Self {
        let vertices = &mesh.cells[corners * cell..][..corners];
        let origin = mesh.point(vertices[0]);
        let linear =
            Jacobian::new(sub(mesh.point(vertices[1]), origin), sub(mesh.point(vertices[corners - 1]), origin));
        Self { origin, linear, bend: None }
    }

    #[inline(always)]
    pub fn is_affine(&self) -> bool {
        self.bend.is_none()
    }

    /// The image of `p`, less the first vertex.
    #[inline(always)]
    pub fn offset(&self, p: Point) -> Point {
        if self.is_affine() { self.linear.apply(p) } else { self.image(p).offset }
    }

    #[inline(always)]
    pub fn point(&self, p: Point) -> Point {
        step(self.origin, 1.0, self.offset(p))
    }

    #[inline(never)]
    pub fn image(&self, p: Point) -> Image {
        let mut offset = self.linear.apply(p);
        let [mut a, mut b] = self.linear.axes;
        if let Some(bend) = self.bend {
            bend.visit(p, |shape, vector| {
                offset = step(offset, shape.value, vector);
                a = step(a, shape.gradient[0], vector);
                b = step(b, shape.gradient[1], vector);
            });
        }
        Image { offset, jacobian: Jacobian::new(a, b) }
    }

    /// The reference point that `offset` from the first vertex is the image of.
    #[inline(always)]
    pub fn reference(&self, offset: Point) -> Point {
        let straight = self.linear.pull(offset);
        if self.is_affine() { straight } else { self.newton(offset, straight.map(|xi| xi.clamp(0.0, 1.0))) }
    }

    fn newton(&self, offset: Point, mut p: Point) -> Point {
        /// The digits double with each.
        const MOST_STEPS: usize = 6;
        /// The square of a step that leaves only rounding, and of one that has run away from the cell.
        const SETTLED: f64 = 1e-18;
        const ASTRAY: f64 = 4.0;
        for _ in 0..MOST_STEPS {
            let image = self.image(p);
            let change = image.jacobian.pull(sub(offset, image.offset));
            let square = dot(change, change);
            if square < ASTRAY {
                p = step(p, 1.0, change);
            }
            if !(SETTLED..ASTRAY).contains(&square) {
                break;
            }
        }
        p
    }
}
