//! What legacy VTK and VTU share: a grid as arrays, and VTK's cell types.

use super::three_dimensional;
use crate::base::error::{Result, refuse};
use crate::mesh::{Field, RawMesh};

/// Cell arrays that hold tags of regions and lines, as other programs name them.
const TAG_ARRAYS: [&str; 12] = [
    "region",
    "gmsh:physical",
    "material",
    "materialid",
    "materialids",
    "attribute",
    "medit:ref",
    "cellentityids",
    "label",
    "cell_tags",
    "subdomains",
    "geometryids",
];

#[derive(Default)]
pub struct Grid {
    /// Three numbers a point.
    pub points: Vec<f64>,
    pub connectivity: Vec<f64>,
    /// Where each cell's nodes end.
    pub offsets: Vec<f64>,
    pub types: Vec<f64>,
    pub point_fields: Vec<Field>,
    pub cell_fields: Vec<Field>,
    /// An array of a tag and a dimension gives its name to that group, as meshio has it.
    pub names: Vec<Field>,
}

impl Grid {
    pub fn into_mesh(self) -> Result<RawMesh> {
        let mut raw = RawMesh::default();
        raw.points = self.points.as_chunks::<3>().0.to_vec();
        if self.offsets.len() != self.types.len() {
            refuse!(
                "there are {} cells but {} cell types; the file is truncated or damaged",
                self.offsets.len(),
                self.types.len()
            );
        }
        for (fields, count) in [(&self.point_fields, raw.points.len()), (&self.cell_fields, self.types.len())] {
            if let Some(field) = fields
                .iter()
                .find(|field| field.components == 0 || Some(field.values.len()) != field.components.checked_mul(count))
            {
                refuse!(
                    "the array `{}` has {} values for {count} entries; the file is truncated or damaged",
                    field.name,
                    field.values.len()
                );
            }
        }
        let is_tags = |field: &&Field| field.components == 1 && field.values.iter().all(|value| value.fract() == 0.0);
        let tags = TAG_ARRAYS.iter().find_map(|name| {
            self.cell_fields.iter().filter(|field| field.name.eq_ignore_ascii_case(name)).find(is_tags)
        });
        let (mut start, mut nodes, mut last) = (0, Vec::new(), ((0, 0), 0));
        for (cell, (&end, &code)) in self.offsets.iter().zip(&self.types).enumerate() {
            let Some(listed) = self.connectivity.get(start..end as usize) else {
                refuse!("cell {cell} reaches past the list of vertices; the file is truncated or damaged");
            };
            start = end as usize;
            nodes.clear();
            nodes.extend(listed.iter().map(|&node| if node < 0.0 { u32::MAX } else { node as u32 }));
            let corners = arrange(code as i64, &mut nodes, cell)?;
            if corners == 1 {
                continue;
            }
            let key = (corners.min(3) as u8 - 1, tags.map_or(0, |tags| tags.values[cell] as i32));
            if key != last.0 {
                last = (key, raw.tagged(key.0, key.1));
            }
            match code as i64 {
                4 => nodes.windows(2).for_each(|ends| raw.lines.push(ends, 2, last.1, cell as u64)),
                6 => nodes.windows(3).for_each(|vertices| raw.cells.push(vertices, 3, last.1, cell as u64)),
                _ => (if corners == 2 { &mut raw.lines } else { &mut raw.cells }).push(
                    &nodes,
                    corners,
                    last.1,
                    cell as u64,
                ),
            }
        }
        for field in &self.names {
            if let [tag, dimension @ (1.0 | 2.0)] = field.values[..] {
                let group = raw.group(dimension as u8, tag as i32);
                raw.groups[group as usize].name = Some(field.name.clone());
            }
        }
        for field in self.cell_fields {
            let rows = raw
                .cells
                .numbers
                .iter()
                .flat_map(|&cell| &field.values[cell as usize * field.components..][..field.components]);
            raw.cell_fields.push(Field { values: rows.copied().collect(), ..field });
        }
        raw.point_fields = self.point_fields;
        Ok(raw)
    }
}

/// Puts a cell's nodes into our order, and returns how many are corners.
fn arrange(code: i64, nodes: &mut [u32], cell: usize) -> Result<usize> {
    Ok(match (code, nodes.len()) {
        (0..=2, _) => 1,
        (3, 2) | (21, 3) | (35, 4) | (4 | 68, 2..) => 2,
        (5 | 7, 3) | (6, _) | (22, 6) | (34, 7) | (69, 3 | 6 | 7 | 10 | 15 | 21) => 3,
        (7 | 9, 4) | (23, 8) | (28, 9) | (70, 4 | 9) => 4,
        (8, 4) => {
            nodes.swap(2, 3);
            4
        }
        (70, count @ (16 | 25)) => {
            // The third and fourth edges of a Lagrange quadrilateral run against the others.
            let inner = count.isqrt() - 2;
            nodes[4 + 2 * inner..4 + 4 * inner].chunks_mut(inner).for_each(<[u32]>::reverse);
            4
        }
        (10..=16 | 24..=27 | 29 | 31..=33 | 41 | 42 | 71..=74, _) => {
            refuse!("{}", three_dimensional(&format!("cell {cell} is a solid")))
        }
        (_, count) => {
            refuse!("cell {cell} has VTK type {code} and {count} nodes, which is not read; triangulate the mesh first")
        }
    })
}
