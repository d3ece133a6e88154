//! The short cut of assembly for P1 with constant coefficients: each row straight from the fan of cells at its vertex.

use super::cell_system::{CellSystems, RowHead, RowHeads};
use super::form::{Coefficients, Constants};
use super::integrator::Integrator;
use super::matrix::Rows;
use crate::base::error::Result;
use crate::base::plane::{Point, Tensor, cross, dot, sub};
use crate::mesh::Mesh;

#[derive(Clone, Copy)]
struct Data {
    operator: Coefficients,
    source: f64,
}

/// An entry of a row, off the diagonal.
#[derive(Clone, Copy, Default)]
struct Entry {
    column: u32,
    value: f64,
}

/// What a triangle adds to the row of one of its vertices.
struct Share {
    head: RowHead,
    /// To the columns of the next vertex and of the previous one.
    next: f64,
    previous: f64,
}

impl Data {
    /// For the triangle with the sides `a` and `b` from the vertex, counterclockwise.
    #[inline(always)]
    fn share(self, a: Point, b: Point) -> Share {
        let Coefficients { diffusion: Tensor([a11, a12, a22]), reaction, .. } = self.operator;
        let twice_area = cross(a, b);
        // A gradient is the opposite side turned by a right angle, so the adjugate of A acts on the sides.
        let opposite = sub(b, a);
        let flux = [a22 * opposite[0] - a12 * opposite[1], a11 * opposite[1] - a12 * opposite[0]];
        let inverse = 0.5 / twice_area;
        let to_next = -inverse * dot(flux, b);
        let to_previous = inverse * dot(flux, a);
        // ∫φᵢφⱼ = |K|(1 + δᵢⱼ)/12 and ∫φᵢ = |K|/3.
        let mass = reaction * twice_area * (1.0 / 24.0);
        let load = self.source * twice_area * (1.0 / 6.0);
        let head = RowHead { diagonal: 2.0 * mass - to_next - to_previous, sum: 4.0 * mass, load };
        Share { head, next: to_next + mass, previous: to_previous + mass }
    }
}

pub(super) struct Fans<'a> {
    mesh: &'a Mesh,
    integrator: &'a Integrator<'a>,
    /// For each kind of cell; `None` if it has a labelled edge, as all cells at the boundary do.
    kinds: Vec<Option<Data>>,
}

impl<'a> Fans<'a> {
    /// `None` if a coefficient varies, or if there is convection.
    pub fn new(mesh: &'a Mesh, integrator: &'a Integrator<'a>) -> Option<Self> {
        let mut kinds = Vec::new();
        for kind in mesh.labels.kinds() {
            let material = mesh.labels.cells[kind.cell as usize].material;
            let Constants { operator, source } = integrator.constants[material as usize];
            let operator = operator.filter(|operator| operator.convection == [0.0; 2])?;
            kinds.push((!kind.has_edges()).then_some(Data { operator, source: source? }));
        }
        Some(Self { mesh, integrator, kinds })
    }

    /// The rows from `first` on.
    pub fn rows(&self, first: usize, mut heads: RowHeads) -> Result<Rows> {
        let star = self.mesh.star();
        // An open fan has more neighbours than cells.
        let room: usize = (first..first + heads.len()).map(|row| star.of(row).len() + 2).sum();
        let mut columns = vec![0; room];
        let mut values = vec![0.0; room];
        let mut starts = vec![0];
        let mut entries = Vec::new();
        let mut len = 0;
        for row in 0..heads.len() {
            let sides = star.of(first + row);
            entries.resize(entries.len().max(sides.len()), Entry::default());
            let (head, count) = match self.closed_fan(sides, &mut entries) {
                Some(head) => (head, sides.len()),
                None => (self.any_fan(sides, &mut entries)?, entries.len()),
            };
            heads.set(row, head);
            // Right angles give exact zeros, which need no storing.
            for entry in &entries[..count] {
                columns[len] = entry.column;
                values[len] = entry.value;
                len += usize::from(entry.value != 0.0);
            }
            starts.push(len as u32);
        }
        Ok(Rows::from_parts(starts, &columns[..len], &values[..len]))
    }

    /// Walks around a vertex whose cells have no labelled edge. Each neighbour gets a part from two cells in a row.
    #[inline(always)]
    fn closed_fan(&self, sides: &[u32], entries: &mut [Entry]) -> Option<RowHead> {
        let mesh = self.mesh;
        let mut side = sides[0] as usize;
        let [centre, next] = mesh.end_points(side);
        let mut column = mesh.ends(side)[1];
        let mut a = sub(next, centre);
        let mut carried = 0.0;
        let mut head = RowHead::default();
        for entry in &mut entries[..sides.len()] {
            let cell = side / 3;
            let side_before = 3 * cell + [2, 0, 1][side % 3];
            let previous = mesh.cells[side_before];
            let b = sub(mesh.point(previous), centre);
            let share = self.kinds[mesh.kinds[cell] as usize]?.share(a, b);
            *entry = Entry { column, value: carried + share.next };
            head.add(share.head);
            // The next cell lies across the side that leads back to the centre.
            side = mesh.twins[side_before] as usize;
            column = previous;
            a = b;
            carried = share.previous;
        }
        entries[0].value += carried;
        Some(head)
    }

    #[cold]
    fn any_fan(&self, sides: &[u32], entries: &mut Vec<Entry>) -> Result<RowHead> {
        let cells: Vec<u32> = sides.iter().map(|side| side / 3).collect();
        let mut systems = CellSystems::default();
        self.integrator.integrate(&cells, &mut systems)?;
        let mut head = RowHead::default();
        entries.clear();
        for (index, &side) in sides.iter().enumerate() {
            let vertices = self.mesh.cell(side as usize / 3);
            let local = side as usize % 3;
            let own = systems.row(index, 3, local);
            head.add(own.head);
            for other in [(local + 1) % 3, (local + 2) % 3] {
                entries.push(Entry { column: vertices[other], value: own.entries[other] });
            }
        }
        entries.sort_by_key(|entry| entry.column);
        let merge = |run: &[Entry]| Entry { column: run[0].column, value: run.iter().map(|entry| entry.value).sum() };
        *entries = entries.chunk_by(|a, b| a.column == b.column).map(merge).collect();
        Ok(head)
    }
}
