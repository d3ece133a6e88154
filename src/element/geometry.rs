//! The maps from the reference cell to the cells of a mesh, apart from the basis of the functions on them.

use super::basis::Basis;
use super::map::{Bend, CellMap};
use super::quadrature::{cardinal, inner_lobatto};
use super::reference::barycentric;
use crate::base::NONE;
use crate::base::parallel::{filter, tabulate};
use crate::base::plane::{Point, distance, scale, step, sub};
use crate::mesh::Mesh;

/// Only the cells that are not affine are stored.
pub struct Geometry {
    basis: &'static Basis,
    /// For each cell, its place among those; empty if there are none.
    places: Vec<u32>,
    /// For each of those and each node of the basis.
    bends: Vec<Point>,
}

impl Geometry {
    /// Triangles follow the mesh's curves by polynomials of this degree. Quadrilaterals are bilinear.
    pub fn new(mesh: &Mesh, degree: usize) -> Self {
        if mesh.corners == 4 {
            let bent = filter(mesh.cell_count(), |cell| twist(mesh, cell) != [0.0; 2]);
            let bend = |cell: usize, node: usize| if node == 2 { twist(mesh, cell) } else { [0.0; 2] };
            return Self::of_cells(mesh, Basis::lagrange(4, 1), &bent, bend);
        }
        let basis = Basis::lagrange(3, degree);
        let can_bend = degree > 1 && mesh.labels.edges.iter().any(|label| label.curve.is_some());
        let bent = if can_bend { filter(mesh.cell_count(), |cell| mesh.is_curved(cell)) } else { Vec::new() };
        let lobatto = inner_lobatto(degree);
        Self::of_cells(mesh, basis, &bent, |cell, node| curved_bend(mesh, cell, &lobatto, basis.nodes[node]))
    }

    /// The maps through the `point` of each node of each cell. A node within its cell's `noise` of its place in the
    /// straight cell is taken to lie there.
    pub fn through(
        mesh: &Mesh,
        basis: &'static Basis,
        point: impl Fn(usize, usize) -> Point + Sync,
        noise: &[f64],
    ) -> Self {
        let bend = |cell: usize, node: usize| {
            let map = CellMap::affine(mesh, mesh.corners, cell);
            let [xi, eta] = basis.nodes[node];
            let given = sub(sub(point(cell, node), map.origin), map.linear.apply([xi, eta]));
            let straight = if mesh.corners == 4 { scale(xi * eta, twist(mesh, cell)) } else { [0.0; 2] };
            if distance(given, straight) <= noise[cell] { straight } else { given }
        };
        let bent = filter(mesh.cell_count(), |cell| (0..basis.len()).any(|node| bend(cell, node) != [0.0; 2]));
        Self::of_cells(mesh, basis, &bent, bend)
    }

    fn of_cells(mesh: &Mesh, basis: &'static Basis, bent: &[u32], bend: impl Fn(usize, usize) -> Point + Sync) -> Self {
        let mut places = vec![NONE; if bent.is_empty() { 0 } else { mesh.cell_count() }];
        bent.iter().zip(0..).for_each(|(&cell, place)| places[cell as usize] = place);
        let width = basis.len();
        let bends = tabulate(bent.len() * width, |index| bend(bent[index / width] as usize, index % width));
        Self { basis, places, bends }
    }

    /// That of the bends, if there are any.
    pub fn basis(&self) -> Option<&'static Basis> {
        (!self.bends.is_empty()).then_some(self.basis)
    }

    #[inline(always)]
    pub fn bend(&self, cell: usize) -> Option<Bend<'_>> {
        let place = *self.places.get(cell).filter(|&&place| place != NONE)? as usize;
        Some(Bend { basis: self.basis, at_nodes: &self.bends[place * self.basis.len()..][..self.basis.len()] })
    }
}

/// How far a quadrilateral's third corner lies from that of the parallelogram through the others.
fn twist(mesh: &Mesh, cell: usize) -> Point {
    let [a, b, c, d] = std::array::from_fn(|corner| mesh.point(mesh.cells[4 * cell + corner]));
    sub(sub(c, b), sub(d, a))
}

/// Σ λ_a λ_b L((1 + λ_b − λ_a)/2) over the curved sides from a to b, where t(1 − t)L(t) is the side's bend (Szabó and
/// Babuška, "Finite element analysis", 1991).
///
/// L is interpolated at the inner `lobatto` points. The cubic through them misses the area by h⁶; through evenly spaced
/// ones it would miss by h⁴, which swamps the error of an eigenvalue.
fn curved_bend(mesh: &Mesh, cell: usize, lobatto: &[f64], p: Point) -> Point {
    let lambda = barycentric(p);
    let mut bend = [0.0; 2];
    for (local, side) in mesh.sides(cell).enumerate() {
        let Some(curve) = &mesh.edge_label(side).curve else { continue };
        let [start, end] = mesh.end_points(side);
        let [a, b] = [lambda[local], lambda[(local + 1) % 3]];
        for (index, &t) in lobatto.iter().enumerate() {
            let share = a * b * cardinal(lobatto, index, 0.5 * (1.0 + b - a)) / (t * (1.0 - t));
            bend = step(bend, share, curve.bend(start, end, t));
        }
    }
    bend
}
