//! The maps from the reference cell to the cells of a mesh, apart from the basis of the functions on them.

use super::basis::Basis;
use super::map::{Bend, CellMap};
use super::quadrature::inner_lobatto;
use crate::base::NONE;
use crate::base::parallel::{filter, tabulate};
use crate::base::plane::{Point, distance, scale, sub};
use crate::mesh::Mesh;

/// Only the cells that are not affine are stored.
#[derive(Clone)]
pub struct Geometry {
    form: Form,
    /// For each cell, its place among those; empty if there are none.
    places: Vec<u32>,
    /// The vectors of the bends, `width` for each.
    vectors: Vec<Point>,
    width: usize,
}

/// As in [`Bend`].
#[derive(Clone)]
enum Form {
    Nodes(&'static Basis),
    Sides { knots: Vec<f64> },
}

impl Geometry {
    /// Triangles follow the mesh's curves by polynomials of this degree. Quadrilaterals are bilinear.
    pub fn new(mesh: &Mesh, degree: usize) -> Self {
        if mesh.corners == 4 {
            let bent = filter(mesh.cell_count(), |cell| twist(mesh, cell) != [0.0; 2]);
            let bend = |cell: usize, node: usize| if node == 2 { twist(mesh, cell) } else { [0.0; 2] };
            return Self::at_nodes(mesh, Basis::lagrange(4, 1), &bent, bend);
        }
        let can_bend = degree > 1 && mesh.labels.edges.iter().any(|label| label.curve.is_some());
        let bent = if can_bend { filter(mesh.cell_count(), |cell| mesh.is_curved(cell)) } else { Vec::new() };
        let knots: Vec<f64> = inner_lobatto(degree).iter().map(|t| 2.0 * t - 1.0).collect();
        let sides = bent.iter().flat_map(|&cell| mesh.sides(cell as usize));
        let vectors = sides.flat_map(|side| lift(mesh, side, &knots)).collect();
        Self { places: places(mesh, &bent), vectors, width: 3 * knots.len(), form: Form::Sides { knots } }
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
        Self::at_nodes(mesh, basis, &bent, bend)
    }

    fn at_nodes(mesh: &Mesh, basis: &'static Basis, bent: &[u32], bend: impl Fn(usize, usize) -> Point + Sync) -> Self {
        let width = basis.len();
        let vectors = tabulate(bent.len() * width, |index| bend(bent[index / width] as usize, index % width));
        Self { form: Form::Nodes(basis), places: places(mesh, bent), vectors, width }
    }

    /// That of the bends, if they have one.
    pub fn basis(&self) -> Option<&'static Basis> {
        if let Form::Nodes(basis) = self.form { Some(basis) } else { None }
    }

    #[inline(always)]
    pub fn bend(&self, cell: usize) -> Option<Bend<'_>> {
        let place = *self.places.get(cell).filter(|&&place| place != NONE)? as usize;
        let vectors = &self.vectors[place * self.width..][..self.width];
        Some(match &self.form {
            Form::Nodes(basis) => Bend::Nodes { basis, at_nodes: vectors },
            Form::Sides { knots } => Bend::Sides { knots, lifts: vectors },
        })
    }
}

fn places(mesh: &Mesh, bent: &[u32]) -> Vec<u32> {
    let mut places = vec![NONE; if bent.is_empty() { 0 } else { mesh.cell_count() }];
    bent.iter().zip(0..).for_each(|(&cell, place)| places[cell as usize] = place);
    places
}

/// How far a quadrilateral's third corner lies from that of the parallelogram through the others.
fn twist(mesh: &Mesh, cell: usize) -> Point {
    let [a, b, c, d] = std::array::from_fn(|corner| mesh.point(mesh.cells[4 * cell + corner]));
    sub(sub(c, b), sub(d, a))
}

/// The divided differences of a side's bend over t(1 − t), at the `knots` 2t − 1.
///
/// A cubic through the Lobatto points misses the area by h⁶; through evenly spaced ones it would miss by h⁴, which
/// swamps the error of an eigenvalue.
fn lift(mesh: &Mesh, side: usize, knots: &[f64]) -> Vec<Point> {
    let Some(curve) = &mesh.edge_label(side).curve else { return vec![[0.0; 2]; knots.len()] };
    let [start, end] = mesh.end_points(side);
    let at = |t: f64| scale(1.0 / (t * (1.0 - t)), curve.bend(start, end, t));
    let mut differences: Vec<Point> = knots.iter().map(|knot| at(0.5 * (1.0 + knot))).collect();
    for order in 1..knots.len() {
        for last in (order..knots.len()).rev() {
            let rise = sub(differences[last], differences[last - 1]);
            differences[last] = scale(1.0 / (knots[last] - knots[last - order]), rise);
        }
    }
    differences
}
