//! The short cut of assembly for P1 with constant coefficients: each row straight from the fan of its vertex.

use super::cell_system::{Constants, Integrator};
use super::matrix::Rows;
use crate::base::NONE;
use crate::base::error::Result;
use crate::base::plane::{cross, dot, sub};
use crate::element::P1;
use crate::mesh::Mesh;

/// For each kind of cell, the diffusion, the factor of the mass and the source; `None` if it has a labelled edge.
pub(super) struct Fans<'a> {
    mesh: &'a Mesh,
    integrator: &'a Integrator<'a, 3>,
    kinds: Vec<Option<([f64; 3], f64, f64)>>,
}

impl<'a> Fans<'a> {
    /// `None` if a coefficient varies.
    pub fn new(mesh: &'a Mesh, integrator: &'a Integrator<'a, 3>) -> Option<Self> {
        let kinds = mesh.labels.kinds().iter().map(|kind| {
            let Constants { operator, source } =
                integrator.constants[mesh.labels.cells[kind.cell as usize].material as usize];
            Some(Some((operator?.0.0, operator?.1, source?)).filter(|_| !kind.has_edges()))
        });
        Some(Self { mesh, integrator, kinds: kinds.collect::<Option<_>>()? })
    }

    /// The rows from `first` on, with their diagonal, sums and load.
    pub fn rows(&self, first: usize, [diagonal, sums, load]: [&mut [f64]; 3]) -> Result<Rows> {
        let (star, mut entries) = (self.mesh.star(), Vec::new());
        let room: usize = (first..first + load.len()).map(|row| star.of(row).len() + 2).sum();
        let (mut columns, mut values, mut starts, mut len) = (vec![0; room], vec![0.0; room], vec![0], 0);
        for row in 0..load.len() {
            let sides = star.of(first + row);
            entries.resize(entries.len().max(sides.len()), (NONE, 0.0));
            let (own, count) = match self.closed_fan(sides, &mut entries) {
                Some(own) => (own, sides.len()),
                None => (self.any_fan(sides, &mut entries)?, entries.len()),
            };
            [diagonal[row], sums[row], load[row]] = own;
            for &(column, value) in &entries[..count] {
                (columns[len], values[len]) = (column, value);
                len += usize::from(value != 0.0);
            }
            starts.push(len as u32);
        }
        Ok(Rows::from_parts(starts, &columns[..len], &values[..len]))
    }

    /// Walks around a vertex whose cells have no labelled edge. Each neighbour gets a part from two cells in a row.
    #[inline(always)]
    fn closed_fan(&self, sides: &[u32], entries: &mut [(u32, f64)]) -> Option<[f64; 3]> {
        let (mesh, mut side) = (self.mesh, sides[0] as usize);
        let ([centre, head], mut column) = (mesh.end_points(side), mesh.ends(side)[1]);
        let (mut a, mut carried, mut own) = (sub(head, centre), 0.0, [0.0; 3]);
        for entry in &mut entries[..sides.len()] {
            let (cell, last) = (side / 3, side / 3 * 3 + [2, 0, 1][side % 3]);
            let ([a11, a12, a22], reaction, source) = self.kinds[mesh.kinds[cell] as usize]?;
            let b = sub(mesh.point(mesh.cells[last]), centre);
            // A gradient is a side turned by a right angle, so the adjugate of A acts on the sides.
            let (far, twice_area) = (sub(b, a), cross(a, b));
            let (flux, inverse) = ([a22 * far[0] - a12 * far[1], a11 * far[1] - a12 * far[0]], 0.5 / twice_area);
            let (to_a, to_b, mass) =
                (-inverse * dot(flux, b), inverse * dot(flux, a), reaction * twice_area * (1.0 / 24.0));
            *entry = (column, carried + (to_a + mass));
            own =
                [own[0] + (2.0 * mass - to_a - to_b), own[1] + 4.0 * mass, own[2] + source * twice_area * (1.0 / 6.0)];
            (a, carried, column, side) = (b, to_b + mass, mesh.cells[last], mesh.twins[last] as usize);
        }
        entries[0].1 += carried;
        Some(own)
    }

    #[cold]
    fn any_fan(&self, sides: &[u32], entries: &mut Vec<(u32, f64)>) -> Result<[f64; 3]> {
        let (mut systems, mut own) = (Vec::new(), [0.0; 3]);
        self.integrator.integrate::<P1>(&sides.iter().map(|side| side / 3).collect::<Vec<_>>(), &mut systems)?;
        entries.clear();
        for (side, system) in sides.iter().map(|&side| side as usize).zip(&systems) {
            let local = side % 3;
            own = [own[0] + system.matrix[local][local], own[1] + system.sums[local], own[2] + system.load[local]];
            entries.extend(
                [1, 2]
                    .map(|ahead| (local + ahead) % 3)
                    .map(|other| (self.mesh.cell(side / 3)[other], system.matrix[local][other])),
            );
        }
        entries.sort_by_key(|entry| entry.0);
        *entries =
            entries.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|entry| entry.1).sum())).collect();
        Ok(own)
    }
}
