//! Quadrature in the cells at a vertex where an integrand is singular.

use super::cell_values::Tables;
use super::{CellValues, Quadrature, Space};
use crate::base::memo::Memo;
use crate::base::parallel::{OnThreads, ranges};
use crate::base::plane::{length, sub, ulp};
use crate::element::quadrature::{Rule, singular_rule};
use crate::element::reference::corner;
use crate::formula::{BATCH, Batch};
use crate::mesh::Mesh;
use crate::problem::{Problem, Slot};
use std::collections::BTreeMap;

/// A vertex at which the reaction is infinite, as −1/r is at the origin. A plain rule would miss by O(h) there,
/// and no estimator would see it.
pub struct Pole {
    pub vertex: u32,
    pub is_attractive: bool,
}

pub fn poles(problem: &Problem, mesh: &Mesh) -> Vec<Pole> {
    let varies = |material: usize| problem.materials[material].operator.constant(Slot::Reaction).is_none();
    if !(0..problem.materials.len()).any(varies) {
        return Vec::new();
    }
    let star = mesh.star();
    let among = |vertices: std::ops::Range<usize>| {
        let materials_at = |vertex: usize| {
            star.of(vertex).iter().map(move |&side| (mesh.material(mesh.cell_of(side as usize)), vertex))
        };
        let mut pairs: Vec<(usize, usize)> = vertices.flat_map(materials_at).filter(|pair| varies(pair.0)).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let mut batch = Batch::default();
        let mut poles = Vec::new();
        for run in pairs.chunk_by(|a, b| a.0 == b.0) {
            batch.clear();
            run.iter().for_each(|&(_, vertex)| batch.push(mesh.points[vertex]));
            let reactions = problem.materials[run[0].0].operator.evaluate_unchecked(&mut batch).column(Slot::Reaction);
            for (&(_, vertex), &reaction) in run.iter().zip(reactions).filter(|(_, reaction)| !reaction.is_finite()) {
                poles.push(Pole { vertex: vertex as u32, is_attractive: reaction != f64::INFINITY });
            }
        }
        poles
    };
    ranges(mesh.points.len(), BATCH).map_on_threads(among).into_iter().flatten().collect()
}

/// Rules whose points crowd towards some vertices, for the cells at those.
pub struct SingularRules<'a> {
    space: &'a Space,
    /// A rule of more points than a batch holds is cut into pieces.
    pieces: BTreeMap<usize, Vec<Tables>>,
}

impl<'a> SingularRules<'a> {
    pub fn new(space: &'a Space, vertices: &[u32]) -> Self {
        let mesh = &*space.mesh;
        let mut singular_corners: BTreeMap<usize, u8> = BTreeMap::new();
        for (_, side) in mesh.sides_at(vertices) {
            *singular_corners.entry(mesh.cell_of(side)).or_default() |= 1 << mesh.local(side);
        }
        let pieces = |(cell, bits): (usize, u8)| {
            let rule = representable(space, cell, bits);
            (cell, rule.chunks(BATCH).map(|piece| Tables::of_cell(space, cell, piece.to_vec())).collect())
        };
        Self { space, pieces: singular_corners.into_iter().map_on_threads(pieces).into_iter().collect() }
    }

    /// The pieces of a cell's own rule, or else the `plain` one.
    #[inline(always)]
    pub fn or<'b>(&'b self, plain: &'b Quadrature, cell: usize) -> impl Iterator<Item = CellValues<'b>> {
        let pieces = self.pieces.get(&cell).map_or(std::slice::from_ref(&plain.tables), Vec::as_slice);
        pieces.iter().map(move |tables| tables.on(self.space, cell))
    }
}

/// Away from the origin, rounding would move the nearest points onto the vertex or across a crack. They are left out.
fn representable(space: &Space, cell: usize, bits: u8) -> Rule {
    /// A point is formed in a few roundings.
    const ULPS: f64 = 16.0;
    static RULES: Memo<(usize, u8), Rule> = Memo::new();
    let mesh = &*space.mesh;
    let map = space.map(cell);
    let mut rule = RULES.get((mesh.corners, bits), || singular_rule(mesh.corners, bits)).to_vec();
    for apex in (0..mesh.corners).filter(|apex| bits >> apex & 1 == 1) {
        let reach = ULPS * ulp(mesh.point(mesh.cell(cell)[apex])).max(ulp(map.origin));
        rule.retain(|&(p, _)| length(map.linear.apply(sub(p, corner(mesh.corners, apex)))) > reach);
    }
    rule
}
