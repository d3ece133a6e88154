//! Medit's `.mesh` and `.meshb`, which FreeFEM and Mmg write too. It has tags, but no names.

use super::cursor::Cursor;
use super::numbers::{Scalar, write_rows};
use super::three_dimensional;
use crate::base::error::Result;
use crate::mesh::{Mesh, Midpoints, RawMesh};
use std::io::Write;

/// The keywords of cells and lines: name, code in binary files, corners, nodes.
const SHAPES: [(&str, i64, usize, usize); 6] = [
    ("EDGES", 5, 2, 2),
    ("EDGESP2", 25, 2, 3),
    ("TRIANGLES", 6, 3, 3),
    ("TRIANGLESP2", 24, 3, 6),
    ("QUADRILATERALS", 7, 4, 4),
    ("QUADRILATERALSQ2", 27, 4, 9),
];
const SOLIDS: [(&str, i64); 5] =
    [("TETRAHEDRA", 8), ("PRISMS", 9), ("HEXAHEDRA", 10), ("TETRAHEDRAP2", 30), ("PYRAMIDS", 49)];

struct Reader<'a> {
    cursor: Cursor<'a>,
    raw: RawMesh,
    dimension: usize,
    real: Scalar,
    whole: Scalar,
}

impl<'a> Reader<'a> {
    fn new(cursor: Cursor<'a>, version: i64) -> Self {
        let (real, whole) =
            (Scalar::Float(if version == 1 { 4 } else { 8 }), Scalar::Signed(if version == 4 { 8 } else { 4 }));
        Self { cursor, raw: RawMesh::default(), dimension: 2, real, whole }
    }

    fn count(&mut self, numbers: usize) -> Result<usize> {
        let count = self.cursor.whole(self.whole)?;
        self.cursor.room_for(count, numbers)
    }

    /// Reads a section, if it is one of those that `is` knows by name and code.
    fn section(&mut self, is: impl Fn(&str, i64) -> bool) -> Result<()> {
        if is("DIMENSION", 3) {
            self.dimension = self.cursor.integer()?.clamp(2, 3) as usize;
        } else if is("VERTICES", 4) {
            for _ in 0..self.count(self.dimension + 1)? {
                let mut point = [0.0; 3];
                for coordinate in &mut point[..self.dimension] {
                    *coordinate = self.cursor.number(self.real)?;
                }
                self.raw.points.push(point);
                self.cursor.number(self.whole)?;
            }
        } else if let Some(&(_, _, corners, nodes)) = SHAPES.iter().find(|shape| is(shape.0, shape.1)) {
            let count = self.count(nodes + 1)?;
            read_tagged_cells(&mut self.cursor, &mut self.raw, count, (corners, nodes), self.whole)?;
        } else if SOLIDS.iter().any(|solid| is(solid.0, solid.1)) && self.count(5)? > 0 {
            return Err(self.cursor.error(three_dimensional("it holds tetrahedra or other solid cells")));
        }
        Ok(())
    }
}

/// Rows of vertex numbers from 1, each with a tag.
pub(super) fn read_tagged_cells(
    cursor: &mut Cursor,
    raw: &mut RawMesh,
    count: usize,
    (corners, nodes): (usize, usize),
    whole: Scalar,
) -> Result<()> {
    let (mut vertices, mut last) = (vec![0; nodes], (0, 0));
    for number in 1..=count {
        for vertex in &mut vertices {
            *vertex = cursor.vertex(whole, 1, raw.points.len())?;
        }
        let tag = cursor.whole(whole)?;
        if tag != last.0 {
            last = (tag, raw.tagged(corners.min(3) as u8 - 1, tag as i32));
        }
        (if corners == 2 { &mut raw.lines } else { &mut raw.cells }).push(&vertices, corners, last.1, number as u64);
    }
    Ok(())
}

pub fn read(bytes: &[u8]) -> Result<RawMesh> {
    let mut reader = Reader::new(Cursor::new(bytes), 2);
    // The numbers of unknown sections are passed over like unknown keywords.
    while let Some(keyword) = reader.cursor.with_comments().keyword() {
        reader.section(|name, _| name == keyword)?;
    }
    Ok(reader.raw)
}

pub fn read_binary(bytes: &[u8]) -> Result<RawMesh> {
    const END: i64 = 54;
    let mut cursor = Cursor::new(bytes);
    (cursor.binary, cursor.big_endian, cursor.position) = (true, bytes[0] == 0, 4);
    let version = cursor.integer()?;
    let mut reader = Reader::new(cursor, version);
    loop {
        let keyword = reader.cursor.integer()?;
        if keyword == END {
            return Ok(reader.raw);
        }
        let next = reader.cursor.whole(Scalar::Signed(if version >= 3 { 8 } else { 4 }))?;
        reader.section(|_, code| code == keyword)?;
        if next < reader.cursor.position as i64 {
            return Err(reader.cursor.error("a section points backwards; the file is damaged"));
        }
        reader.cursor.position = next as usize;
    }
}

pub fn write(mesh: &Mesh, out: &mut dyn Write) -> std::io::Result<()> {
    let midpoints = if mesh.corners == 3 { Midpoints::if_curved_by_file(mesh) } else { Midpoints::default() };
    let (count, order) =
        (mesh.points.len() + midpoints.points.len(), if midpoints.points.is_empty() { "" } else { "P2" });
    writeln!(out, "MeshVersionFormatted 2\nDimension\n2\nVertices\n{count}")?;
    write_rows(out, count, |node, row| {
        let [x, y] = midpoints.node(mesh, node);
        row.real(x).real(y).integer(0);
    })?;
    let sides = mesh.labelled_edges();
    writeln!(out, "Edges{order}\n{}", sides.len())?;
    write_rows(out, sides.len(), |index, row| {
        midpoints.of_side(mesh, sides[index]).for_each(|node| _ = row.integer(node + 1));
        row.integer(mesh.labels.first_tag(&mesh.edge_label(sides[index]).groups));
    })?;
    writeln!(out, "{}{order}\n{}", if mesh.corners == 3 { "Triangles" } else { "Quadrilaterals" }, mesh.cell_count())?;
    write_rows(out, mesh.cell_count(), |cell, row| {
        midpoints.of_cell(mesh, cell).for_each(|node| _ = row.integer(node + 1));
        row.integer(mesh.labels.first_tag(&mesh.cell_label(cell).groups));
    })?;
    writeln!(out, "End")
}
