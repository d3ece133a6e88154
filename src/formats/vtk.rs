//! Legacy VTK, as text or binary, up to version 5.1: unstructured grids and polygonal data.

use super::cursor::Cursor;
use super::numbers::Scalar;
use super::{text::decode, vtk_cells::Grid};
use crate::base::error::Result;
use crate::mesh::{Field, RawMesh};

struct Reader<'a> {
    cursor: Cursor<'a>,
    binary: bool,
    grid: Grid,
    /// Whether arrays are on points, and how many rows they have; `None` before the data.
    data: Option<(bool, i64)>,
}

pub fn read(bytes: &[u8]) -> Result<RawMesh> {
    let mut cursor = Cursor::new(bytes);
    cursor.big_endian = true;
    cursor.full_line();
    let binary = loop {
        match cursor.full_line().to_ascii_uppercase().as_slice() {
            b"ASCII" => break false,
            b"BINARY" => break true,
            [] => return Err(cursor.truncated()),
            _ => {}
        }
    };
    let mut reader = Reader { cursor, binary, grid: Grid::default(), data: None };
    while let Some(keyword) = reader.cursor.keyword() {
        reader.section(&keyword)?;
    }
    reader.grid.into_mesh()
}

impl Reader<'_> {
    fn scalar(&mut self) -> Result<Scalar> {
        Ok(match self.cursor.keyword().ok_or_else(|| self.cursor.truncated())?.as_str() {
            "FLOAT" => Scalar::Float(4),
            "DOUBLE" => Scalar::Float(8),
            "CHAR" | "SIGNED_CHAR" | "VTKTYPEINT8" => Scalar::Signed(1),
            "SHORT" | "VTKTYPEINT16" => Scalar::Signed(2),
            "INT" | "VTKIDTYPE" | "VTKTYPEINT32" => Scalar::Signed(4),
            "LONG" | "VTKTYPEINT64" => Scalar::Signed(8),
            "UNSIGNED_CHAR" | "VTKTYPEUINT8" => Scalar::Unsigned(1),
            "UNSIGNED_SHORT" | "VTKTYPEUINT16" => Scalar::Unsigned(2),
            "UNSIGNED_INT" | "VTKTYPEUINT32" => Scalar::Unsigned(4),
            "UNSIGNED_LONG" | "VTKTYPEUINT64" => Scalar::Unsigned(8),
            other => return Err(self.cursor.error(format!("arrays of type `{other}` are not read"))),
        })
    }

    /// Binary numbers start on the next line.
    fn values(&mut self, rows: i64, columns: i64, scalar: Scalar) -> Result<Vec<f64>> {
        if self.binary {
            self.cursor.line();
        }
        self.cursor.binary = self.binary;
        let count = self.cursor.room_for(rows.saturating_mul(columns), if self.binary { scalar.size() } else { 1 })?;
        let values = (0..count).map(|_| self.cursor.number(scalar)).collect::<Result<_>>()?;
        self.cursor.binary = false;
        if self.cursor.accept("METADATA") {
            self.cursor.line();
            while !self.cursor.line().is_empty() {}
        }
        Ok(values)
    }

    fn typed_values(&mut self, rows: i64, columns: i64) -> Result<Vec<f64>> {
        let scalar = self.scalar()?;
        self.values(rows, columns, scalar)
    }

    fn name(&mut self) -> Result<String> {
        Ok(decode(self.cursor.word().ok_or_else(|| self.cursor.truncated())?).replace("%20", " "))
    }

    fn keep(&mut self, name: String, components: i64, values: Vec<f64>) {
        let fields = match self.data {
            Some((true, _)) => &mut self.grid.point_fields,
            Some((false, _)) => &mut self.grid.cell_fields,
            None => &mut self.grid.names,
        };
        fields.push(Field { name, components: components as usize, values });
    }

    fn section(&mut self, keyword: &str) -> Result<()> {
        let rows = self.data.map_or(0, |data| data.1);
        match keyword {
            "DATASET" if self.cursor.accept("UNSTRUCTURED_GRID") || self.cursor.accept("POLYDATA") => {}
            "DATASET" => {
                return Err(self.cursor.error(
                    "only UNSTRUCTURED_GRID and POLYDATA are read; in ParaView, apply Append Datasets and save again",
                ));
            }
            "POINTS" => self.grid.points = self.cursor.integer().and_then(|count| self.typed_values(count, 3))?,
            "CELLS" => self.cells(None)?,
            "VERTICES" => self.cells(Some(2.0))?,
            "LINES" => self.cells(Some(4.0))?,
            "POLYGONS" => self.cells(Some(7.0))?,
            "TRIANGLE_STRIPS" => self.cells(Some(6.0))?,
            "CELL_TYPES" => {
                self.grid.types = self.cursor.integer().and_then(|count| self.values(count, 1, Scalar::Signed(4)))?
            }
            "POINT_DATA" | "CELL_DATA" => self.data = Some((keyword == "POINT_DATA", self.cursor.integer()?)),
            "SCALARS" => {
                let (name, scalar) = (self.name()?, self.scalar()?);
                let end = self.cursor.position;
                let components = Cursor::new(self.cursor.line()).integer().unwrap_or(1);
                if self.cursor.accept("LOOKUP_TABLE") {
                    self.name()?;
                } else if self.binary {
                    self.cursor.position = end;
                }
                let values = self.values(rows, components, scalar)?;
                self.keep(name, components, values);
            }
            "VECTORS" | "NORMALS" | "TENSORS" | "TENSORS6" | "GLOBAL_IDS" | "PEDIGREE_IDS" | "TEXTURE_COORDINATES" => {
                let name = self.name()?;
                let components = match keyword {
                    "VECTORS" | "NORMALS" => 3,
                    "TENSORS" => 9,
                    "TENSORS6" => 6,
                    "TEXTURE_COORDINATES" => self.cursor.integer()?,
                    _ => 1,
                };
                let values = self.typed_values(rows, components)?;
                self.keep(name, components, values);
            }
            "COLOR_SCALARS" | "LOOKUP_TABLE" => {
                let (_, count) = (self.name()?, self.cursor.integer()?);
                self.values(if keyword == "LOOKUP_TABLE" { 4 } else { rows }, count, Scalar::Unsigned(1))?;
            }
            "FIELD" => {
                for _ in 0..self.name().and_then(|_| self.cursor.count(4))? {
                    let (name, components, rows) = (self.name()?, self.cursor.integer()?, self.cursor.integer()?);
                    let values = self.typed_values(rows, components)?;
                    self.keep(name, components, values);
                }
            }
            _ => {
                return Err(self
                    .cursor
                    .error(format!("`{keyword}` is no keyword of VTK; a count before it may be wrong")));
            }
        }
        Ok(())
    }

    /// `code` is the type of all these cells, where the keyword tells it.
    fn cells(&mut self, code: Option<f64>) -> Result<()> {
        let (count, size) = (self.cursor.integer()?, self.cursor.integer()?);
        let before = self.grid.connectivity.len() as f64;
        if self.cursor.accept("OFFSETS") {
            let offsets = self.typed_values(count, 1)?;
            self.grid.offsets.extend(offsets.iter().skip(1).map(|offset| before + offset));
            if !self.cursor.accept("CONNECTIVITY") {
                return Err(self.cursor.error("CONNECTIVITY is missing; the file is truncated or damaged"));
            }
            let nodes = self.typed_values(size, 1)?;
            self.grid.connectivity.extend(nodes);
        } else {
            let values = self.values(size, 1, Scalar::Signed(4))?;
            let mut rest = &values[..];
            for cell in 0..count {
                let split = rest.split_first().and_then(|(&nodes, rest)| rest.split_at_checked(nodes as usize));
                let (nodes, after) =
                    split.ok_or_else(|| self.cursor.error(format!("the list of cells ends within cell {cell}")))?;
                self.grid.connectivity.extend(nodes);
                self.grid.offsets.push(self.grid.connectivity.len() as f64);
                rest = after;
            }
        }
        if let Some(code) = code {
            self.grid.types.resize(self.grid.offsets.len(), code);
        }
        Ok(())
    }
}
