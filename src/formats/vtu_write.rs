//! Writes VTK's XML unstructured grids, in base64 so that the file stays well-formed XML.

use super::{numbers::write_pieces, text::escape};
use crate::base::plane::Point;
use crate::mesh::{Group, Mesh, Midpoints};
use base64::Engine;
use std::io::{Result, Write};

/// An array to write, with a row for each point or cell.
pub enum Values<'a> {
    Scalars(&'a [f64]),
    /// Written with a third component of 0, as ParaView needs.
    Vectors(&'a [Point]),
    /// Rows of so many numbers.
    Rows(&'a [f64], usize),
    Tags(&'a [i32]),
}

/// Cells of one kind: how many corners and nodes each has, and their nodes.
pub struct Cells<'a> {
    pub corners: usize,
    pub width: usize,
    pub nodes: &'a [u32],
    /// Where the nodes of each cell end, for Lagrange triangles of several degrees. Else empty.
    pub ends: &'a [u32],
}

#[derive(Default)]
pub struct Grid<'a> {
    pub points: &'a [Point],
    pub cells: Vec<Cells<'a>>,
    pub point_data: Vec<(String, Values<'a>)>,
    pub cell_data: Vec<(String, Values<'a>)>,
    pub groups: &'a [Group],
}

impl Cells<'_> {
    fn count(&self) -> usize {
        if self.ends.is_empty() { self.nodes.len() / self.width } else { self.ends.len() }
    }

    /// The nodes of so many first cells.
    fn nodes_in(&self, cells: usize) -> usize {
        cells.checked_sub(1).and_then(|last| self.ends.get(last)).map_or(cells * self.width, |&end| end as usize)
    }

    /// VTK's number for the type of cell.
    fn code(&self) -> u8 {
        match (self.corners, self.width) {
            (2, 2) => 3,
            (2, _) => 21,
            _ if !self.ends.is_empty() => 69,
            (3, 3) => 5,
            (3, 6) => 22,
            (3, _) => 69,
            (_, 4) => 9,
            (_, 8) => 23,
            (_, 9) => 28,
            _ => 70,
        }
    }

    /// The node at a place in VTK's list. There, the last two edges of a bicubic quadrilateral run against ours.
    fn listed(&self, place: usize) -> u32 {
        let is_reversed = self.width == 16 && (8..12).contains(&(place % 16));
        self.nodes[if is_reversed { place ^ 1 } else { place }]
    }
}

/// Writes `count` rows of `N` bytes, after their total size.
fn array<const N: usize>(
    out: &mut dyn Write,
    attributes: &str,
    count: usize,
    row: impl Fn(usize) -> [u8; N] + Sync,
) -> Result<()> {
    write!(out, "<DataArray {attributes} format=\"binary\">")?;
    // Pieces of a multiple of three bytes need no padding. With the header they start 8 bytes into a row.
    let header = ((count * N) as u64).to_le_bytes();
    write_pieces(out, 8 + count * N, 3 << 16, |range, text| {
        let first = range.start.saturating_sub(8);
        let mut bytes = Vec::with_capacity(range.len() + 2 * N);
        bytes.extend(header.get(range.start..).unwrap_or_default());
        (first / N..(range.end - 8).div_ceil(N)).for_each(|index| bytes.extend_from_slice(&row(index)));
        text.resize(range.len().div_ceil(3) * 4, 0);
        _ = base64::engine::general_purpose::STANDARD.encode_slice(&bytes[first % N..][..range.len()], text);
    })?;
    writeln!(out, "</DataArray>")
}

impl Values<'_> {
    fn write(&self, out: &mut dyn Write, name: &str) -> Result<()> {
        let attributes = |kind: &str| format!("Name=\"{}\" type={kind}", escape(name));
        match self {
            Self::Rows(values, width @ 2..) => {
                array(out, &attributes(&format!("\"Float64\" NumberOfComponents=\"{width}\"")), values.len(), |index| {
                    values[index].to_le_bytes()
                })
            }
            Self::Scalars(values) | Self::Rows(values, _) => {
                array(out, &attributes("\"Float64\""), values.len(), |index| values[index].to_le_bytes())
            }
            Self::Tags(tags) => array(out, &attributes("\"Int32\""), tags.len(), |index| tags[index].to_le_bytes()),
            Self::Vectors(vectors) => {
                array(out, &attributes("\"Float64\" NumberOfComponents=\"3\""), vectors.len(), |index| {
                    let mut bytes = [0; 24];
                    bytes[..16].copy_from_slice(vectors[index].map(f64::to_le_bytes).as_flattened());
                    bytes
                })
            }
        }
    }
}

impl Grid<'_> {
    pub fn write(&self, out: &mut dyn Write) -> Result<()> {
        writeln!(out, "<?xml version=\"1.0\"?>")?;
        writeln!(
            out,
            "<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n<UnstructuredGrid>"
        )?;
        if self.groups.iter().any(|group| group.name.is_some()) {
            writeln!(out, "<FieldData>")?;
            for (group, name) in self.groups.iter().filter_map(|group| Some(group).zip(group.name.as_ref())) {
                let name = escape(name);
                let tag = group.tag;
                let dimension = group.dimension;
                writeln!(
                    out,
                    "<DataArray Name=\"{name}\" type=\"Int32\" NumberOfTuples=\"2\" format=\"ascii\">{tag} {dimension}</DataArray>"
                )?;
            }
            writeln!(out, "</FieldData>")?;
        }
        let counts: Vec<usize> = self.cells.iter().map(Cells::count).collect();
        let total = counts.iter().sum();
        let nodes = self.cells.iter().map(|cells| cells.nodes.len()).sum();
        writeln!(out, "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{total}\">\n<Points>", self.points.len())?;
        Values::Vectors(self.points).write(out, "Points")?;
        writeln!(out, "</Points>\n<Cells>")?;
        let first = &self.cells[0];
        let last = &self.cells[self.cells.len() - 1];
        let node = |place: usize| match place.checked_sub(first.nodes.len()) {
            None => first.listed(place).to_le_bytes(),
            Some(place) => last.listed(place).to_le_bytes(),
        };
        let end = |cell: usize| {
            first.nodes_in((cell + 1).min(counts[0])) + last.nodes_in((cell + 1).saturating_sub(counts[0]))
        };
        array(out, "Name=\"connectivity\" type=\"Int32\"", nodes, node)?;
        array(out, "Name=\"offsets\" type=\"Int32\"", total, |cell| (end(cell) as u32).to_le_bytes())?;
        let codes = [first.code(), last.code()];
        array(out, "Name=\"types\" type=\"UInt8\"", total, |cell| [codes[usize::from(cell >= counts[0])]])?;
        writeln!(out, "</Cells>")?;
        for (section, arrays) in [("PointData", &self.point_data), ("CellData", &self.cell_data)] {
            writeln!(out, "<{section}>")?;
            arrays.iter().try_for_each(|(name, values)| values.write(out, name))?;
            writeln!(out, "</{section}>")?;
        }
        writeln!(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }
}

/// The first tag of each cell.
pub fn region_tags(mesh: &Mesh) -> Vec<i32> {
    crate::base::parallel::tabulate(mesh.cell_count(), |cell| mesh.labels.first_tag(&mesh.cell_label(cell).groups))
}

/// Cells, then tagged lines.
pub fn write_mesh(mesh: &Mesh, out: &mut dyn Write) -> Result<()> {
    let midpoints = Midpoints::if_curved_by_file(mesh);
    let order = if midpoints.points.is_empty() { 1 } else { 2 };
    let mut sides = mesh.labelled_edges();
    sides.retain(|&side| !mesh.edge_label(side).groups.is_empty());
    let cells: Vec<u32> = (0..mesh.cell_count()).flat_map(|cell| midpoints.of_cell(mesh, cell)).collect();
    let lines: Vec<u32> = sides.iter().flat_map(|&side| midpoints.of_side(mesh, side)).collect();
    let mut tags = region_tags(mesh);
    tags.extend(sides.iter().map(|&side| mesh.labels.first_tag(&mesh.edge_label(side).groups)));
    let grid = Grid {
        points: &[&mesh.points[..], &midpoints.points].concat(),
        cells: vec![
            Cells { corners: mesh.corners, width: order * mesh.corners, nodes: &cells, ends: &[] },
            Cells { corners: 2, width: order + 1, nodes: &lines, ends: &[] },
        ],
        cell_data: vec![("region".into(), Values::Tags(&tags))],
        groups: &mesh.labels.groups,
        ..Grid::default()
    };
    grid.write(out)
}
