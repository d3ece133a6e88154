//! Zienkiewicz and Zhu's averaging: at each node, the area-weighted mean of the cells' gradients, by material.

use super::patch::{Patches, Wedges};
use super::{Neighbour, Recovery, edge_means};
use crate::base::error::Result;
use crate::base::parallel::tabulate;
use crate::base::plane::{Point, scale, step};
use crate::fem::Space;
use crate::fem::gradients::{Gradients, Layout, discrete};
use crate::mesh::Incidence;
use std::collections::HashMap;

/// A map may be singular at a node, as that of a quarter-point element is. Its determinant is then below this
/// share of the cell's area, and the cell has no say at the node.
const SINGULAR_MAP: f64 = 1e-6;

pub fn zz(space: &Space, fields: &[&[f64]]) -> Result<Recovery> {
    if !space.element.is_conforming() {
        return edge_means(space, fields, Neighbour::AcrossLongerEdge);
    }
    let patches = Patches::new(&space.mesh);
    let wedges = Wedges::new(&patches);
    let own = CellGradients::new(space, fields)?;
    let gradients = if space.element.is_lowest() {
        let mut values = own.means(wedges.len(), |wedge| wedges.sides(wedge));
        wedges.fill_hanging(&mut values, fields.len());
        Gradients { fields: fields.len(), values, layout: wedges.into_layout() }
    } else {
        let (entries, count) = nodes_by_material(space, &patches, &wedges);
        let places = Incidence::new(&entries, count);
        let means = own.means(count, |entry| places.of(entry));
        Gradients { fields: fields.len(), values: own.spread(&means, &entries), layout: Layout::Cells }
    };
    Ok(Recovery { gradients, lowered: Vec::new() })
}

/// A *place* is a node of a cell: `width`·cell + node.
struct CellGradients {
    /// ∇u_h for each cell, field and node.
    values: Vec<Point>,
    /// For each place.
    weights: Vec<f64>,
    width: usize,
    fields: usize,
}

impl CellGradients {
    fn new(space: &Space, fields: &[&[f64]]) -> Result<Self> {
        let at_nodes = space.at_nodes();
        let width = space.element.layout().len();
        let weight = |place: usize| {
            let cell = place / width;
            let area = space.mesh.area(cell);
            let is_regular = space.geometry.bend(cell).is_none()
                || space.map(cell).image(space.basis(cell).nodes[place % width]).jacobian.determinant
                    > SINGULAR_MAP * area;
            if is_regular { area } else { 0.0 }
        };
        let weights = tabulate(space.table().len(), weight);
        Ok(Self { values: discrete(space, fields, &at_nodes)?, weights, width, fields: fields.len() })
    }

    /// For each of `count` entries and each field, the mean over the entry's places.
    fn means<'a>(&self, count: usize, places: impl Fn(usize) -> &'a [u32] + Sync) -> Vec<Point> {
        tabulate(count * self.fields, |index| {
            let mut sum = [0.0; 2];
            let mut area = 0.0;
            for place in places(index / self.fields).iter().map(|&place| place as usize) {
                if self.weights[place] > 0.0 {
                    let row = place / self.width * self.fields + index % self.fields;
                    sum = step(sum, self.weights[place], self.values[row * self.width + place % self.width]);
                    area += self.weights[place];
                }
            }
            if area > 0.0 { scale(1.0 / area, sum) } else { sum }
        })
    }

    /// Hands the means back to each cell, field and node.
    fn spread(&self, means: &[Point], entries: &[u32]) -> Vec<Point> {
        tabulate(self.values.len(), |index| {
            let row = index / self.width;
            let entry = entries[row / self.fields * self.width + index % self.width];
            means[entry as usize * self.fields + row % self.fields]
        })
    }
}

/// Numbers each cell's nodes so that a node on an interface has a number for each side of it. Returns their count too.
fn nodes_by_material(space: &Space, patches: &Patches, wedges: &Wedges) -> (Vec<u32>, usize) {
    let mesh = &*space.mesh;
    let layout = space.element.layout();
    let mut entries = space.table().to_vec();
    let mut count = space.len() as u32;
    let mut fresh = || {
        count += 1;
        count - 1
    };
    let mut rim_wedges = HashMap::new();
    for (cell, entries) in entries.chunks_mut(layout.len()).enumerate() {
        for (local, side) in mesh.sides(cell).enumerate() {
            if wedges.on_rim[wedges.at(side)] {
                entries[local] = *rim_wedges.entry(wedges.at(side)).or_insert_with(&mut fresh);
            }
            if patches.is_cut(side) {
                entries[layout.within_side(local)].fill_with(&mut fresh);
            }
        }
    }
    (entries, count as usize)
}
