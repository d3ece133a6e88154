//! Shewchuk's Triangle: `.node` and `.ele`, with boundary markers from `.edge`, `.poly` or the vertices.

use super::cursor::Cursor;
use super::numbers::Numbering;
use super::{MAX_BYTES, text, three_dimensional};
use crate::base::error::{Error, Result};
use crate::base::remark::Remark;
use crate::mesh::RawMesh;
use std::{collections::BTreeMap, path::Path};

#[derive(Default)]
struct Reader {
    raw: RawMesh,
    numbers: Numbering,
    marked: BTreeMap<i32, Vec<u32>>,
}

/// `path` is any of the files; the others lie beside it.
pub fn read(path: &Path) -> Result<RawMesh> {
    let mut reader = Reader::default();
    let upper = path.extension().is_some_and(|extension| extension == extension.to_ascii_uppercase());
    let sibling =
        |extension: &str| path.with_extension(if upper { extension.to_uppercase() } else { extension.into() });
    if !sibling("ele").exists() {
        let message = format!(
            "{} is missing, so there is no 2D cell; run Triangle first, or describe the domain with `outline`",
            sibling("ele").display()
        );
        return Err(Error::input(message).in_file(path));
    }
    type Part = fn(&mut Reader, &mut Cursor) -> Result<()>;
    let parts: [(&str, bool, Part); 4] = [
        ("node", !sibling("poly").exists(), Reader::vertices),
        ("poly", false, |reader, cursor| reader.vertices(cursor).and_then(|()| reader.edges(cursor))),
        ("ele", true, Reader::cells),
        ("edge", false, Reader::edges),
    ];
    for (extension, needed, part) in parts {
        let path = sibling(extension);
        if needed || path.exists() {
            part(&mut reader, Cursor::new(&text::read(&path, MAX_BYTES)?).with_comments())
                .map_err(|error| error.in_file(&path))?;
            reader.raw.files.push(path);
        }
    }
    if reader.raw.lines.len() == 0 {
        reader.raw.node_sets =
            reader.marked.into_iter().map(|(tag, vertices)| (reader.raw.group(1, tag), vertices)).collect();
    }
    reader.raw.add_region_zero_beside_others();
    Ok(reader.raw)
}

/// The count that opens a section, and the numbers after it on its line; missing ones take these defaults.
fn header<const N: usize>(cursor: &mut Cursor, mut numbers: [usize; N]) -> Result<(usize, [usize; N])> {
    /// More columns than any file has, and few enough that no product overflows.
    const MOST: f64 = 1e6;
    let count = cursor.count(3)?;
    let mut rest = Cursor::new(cursor.line());
    for (number, word) in numbers.iter_mut().zip(std::iter::from_fn(|| rest.with_comments().word())) {
        let value = super::cursor::parse_number(word).map_err(|message| cursor.error(message))?;
        *number = value.clamp(0.0, MOST) as usize;
    }
    Ok((count, numbers))
}

impl Reader {
    fn vertices(&mut self, cursor: &mut Cursor) -> Result<()> {
        let (count, [dimension, attributes, markers]) = header(cursor, [2, 0, 0])?;
        if dimension != 2 {
            return Err(cursor.error(three_dimensional("its vertices do not have two coordinates")));
        }
        for _ in 0..count {
            let number = cursor.integer()?;
            let point = [cursor.real()?, cursor.real()?];
            (0..attributes).try_for_each(|_| cursor.real().map(drop))?;
            let marker = if markers > 0 { cursor.integer()? } else { 0 };
            // A .poly file may repeat the vertices of the .node file.
            if self.numbers.insert(number as u64, self.raw.points.len()) {
                let vertex = self.raw.push_point(point);
                if marker != 0 {
                    self.marked.entry(marker as i32).or_default().push(vertex);
                }
            }
        }
        Ok(())
    }

    fn vertex(&self, cursor: &mut Cursor) -> Result<u32> {
        let number = cursor.integer()?;
        self.numbers.get(number as u64).ok_or_else(|| cursor.error(format!("vertex {number} does not exist")))
    }

    fn cells(&mut self, cursor: &mut Cursor) -> Result<()> {
        let (count, [nodes, attributes]) = header(cursor, [3, 0])?;
        if nodes != 3 && nodes != 6 {
            return Err(cursor.error(format!("a triangle has 3 or 6 nodes, not {nodes}")));
        }
        let mut fraction = None;
        for _ in 0..count {
            let number = cursor.integer()?;
            let mut vertices = [0; 6];
            let mut set = 0;
            // Triangle lists each midpoint by the corner opposite it.
            for &place in &[0, 1, 2, 4, 5, 3][..nodes] {
                vertices[place] = self.vertex(cursor)?;
            }
            for attribute in 0..attributes {
                let value = cursor.real()?;
                if attribute + 1 == attributes && value.fract() == 0.0 {
                    set = self.raw.tagged(2, value as i32);
                } else if attribute + 1 == attributes {
                    fraction.get_or_insert(value);
                }
            }
            self.raw.cells.push(&vertices[..nodes], 3, set, number as u64);
        }
        self.raw.remarks.extend(fraction.map(|value| {
            Remark::Warning(format!(
                "an attribute such as {value} is no whole number, so its triangles are in no region of their own"
            ))
        }));
        Ok(())
    }

    fn edges(&mut self, cursor: &mut Cursor) -> Result<()> {
        let (count, [markers]) = header(cursor, [0])?;
        for _ in 0..count {
            let number = cursor.integer()?;
            let ends = [self.vertex(cursor)?, self.vertex(cursor)?];
            if markers > 0 {
                let set = self.raw.tagged(1, cursor.integer()? as i32);
                self.raw.lines.push(&ends, 2, set, number as u64);
            }
        }
        Ok(())
    }
}
