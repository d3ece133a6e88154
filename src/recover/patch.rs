//! Patches of cells. They grow by adjacency and never cross a crack or an interface.

use crate::base::NONE;
use crate::fem::gradients::Layout;
use crate::mesh::{Incidence, Mesh};

pub struct Patches<'a> {
    pub mesh: &'a Mesh,
    has_interfaces: bool,
    /// For each vertex that hangs, the ends of its edge; empty if none does.
    hanging: Vec<[u32; 2]>,
}

impl<'a> Patches<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let mut hanging = vec![[NONE; 2]; if mesh.hanging.is_empty() { 0 } else { mesh.points.len() }];
        mesh.hanging.iter().for_each(|vertex| hanging[vertex.vertex as usize] = vertex.ends);
        Self { mesh, has_interfaces: mesh.labels.edges.iter().any(|label| label.interface), hanging }
    }

    /// Whether a side lies on the boundary or on an interface.
    #[inline(always)]
    pub fn is_cut(&self, side: usize) -> bool {
        self.mesh.twins[side] == NONE || self.has_interfaces && self.mesh.edge_label(side).interface
    }

    /// The ends of the edge that a vertex hangs on.
    #[inline(always)]
    pub fn hung_between(&self, vertex: u32) -> Option<[u32; 2]> {
        self.hanging.get(vertex as usize).copied().filter(|ends| ends[0] != NONE)
    }

    pub fn hangs(&self, vertex: u32) -> bool {
        self.hung_between(vertex).is_some()
    }

    /// Adds the edge neighbours of the cells. Returns whether there were any.
    #[inline(always)]
    pub fn grow(&self, cells: &mut Vec<u32>) -> bool {
        let known = cells.len();
        for index in 0..known {
            for side in self.mesh.sides(cells[index] as usize).filter(|&side| !self.is_cut(side)) {
                for neighbour in self.mesh.across(side).map(|twin| self.mesh.cell_of(twin) as u32) {
                    if !cells.iter().fold(false, |found, &cell| found | (cell == neighbour)) {
                        cells.push(neighbour);
                    }
                }
            }
        }
        cells.len() > known
    }
}

/// The vertices of the mesh cut open along interfaces: a vertex has a *wedge* for each material around it.
pub struct Wedges<'a> {
    mesh: &'a Mesh,
    /// The wedge at the start of each side, unless they are the vertices.
    table: Option<Vec<u32>>,
    /// The vertex of each wedge past the vertices' own.
    extra: Vec<u32>,
    /// That of the table, if there is one.
    star: Option<Incidence>,
    /// Whether a wedge lies on the boundary or on an interface.
    pub on_rim: Vec<bool>,
}

impl<'a> Wedges<'a> {
    pub fn new(patches: &Patches<'a>) -> Self {
        let mesh = patches.mesh;
        let mut cuts = patches.mesh.labelled_sides();
        cuts.retain(|&side| patches.is_cut(side));
        let (table, extra) = patches.has_interfaces.then(|| mesh.wedges(&cuts, |side| patches.is_cut(side))).unzip();
        let extra = extra.unwrap_or_default();
        let wedges = table.as_ref().unwrap_or(&mesh.cells);
        if table.is_none() {
            // The threads must not each find the star missing.
            mesh.star();
        }
        let mut on_rim = vec![false; mesh.points.len() + extra.len()];
        cuts.iter().for_each(|&side| on_rim[wedges[side] as usize] = true);
        Self { mesh, star: table.as_ref().map(|table| Incidence::new(table, on_rim.len())), table, extra, on_rim }
    }

    /// The sides that start at a wedge.
    #[inline(always)]
    pub fn sides(&self, wedge: usize) -> &[u32] {
        self.star.as_ref().unwrap_or_else(|| self.mesh.star()).of(wedge)
    }

    pub fn len(&self) -> usize {
        self.on_rim.len()
    }

    #[inline(always)]
    pub fn at(&self, side: usize) -> usize {
        self.table.as_ref().unwrap_or(&self.mesh.cells)[side] as usize
    }

    #[inline(always)]
    pub fn vertex(&self, wedge: usize) -> u32 {
        wedge.checked_sub(self.mesh.points.len()).map_or(wedge as u32, |extra| self.extra[extra])
    }

    #[inline(always)]
    pub fn cells(&self, wedge: usize) -> impl Iterator<Item = u32> {
        self.sides(wedge).iter().map(|&side| self.mesh.cell_of(side as usize) as u32)
    }

    /// Those with a vertex on one, rising, but for those at a junction of three materials or more.
    pub fn cells_at_interfaces(&self) -> Vec<u32> {
        if self.table.is_none() {
            return Vec::new();
        }
        let mesh = self.mesh;
        let sides = mesh.labelled_sides().into_iter().filter(|&side| mesh.edge_label(side).interface);
        let wedges = sides.flat_map(|side| [side, mesh.next(side)]).map(|side| self.at(side));
        let mut cells: Vec<u32> = wedges.flat_map(|wedge| self.cells(wedge)).collect();
        cells.sort_unstable();
        cells.dedup();
        let mut parted = self.extra.clone();
        parted.sort_unstable();
        let junctions: Vec<u32> = parted.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
        cells.retain(|&cell| mesh.cell(cell as usize).iter().all(|vertex| junctions.binary_search(vertex).is_err()));
        cells
    }

    /// The wedges at the ends of the edge that a wedge off the rim hangs on.
    pub fn hung_between(&self, wedge: usize) -> Option<[usize; 2]> {
        if self.mesh.hanging.is_empty() || self.on_rim[wedge] {
            return None;
        }
        let whole = self.sides(wedge).iter().find_map(|&side| {
            // A half that leaves the hanging vertex, rather than an end of the edge.
            let whole = self.mesh.longer_twin(side as usize)?;
            (!self.mesh.ends(whole).contains(&self.vertex(wedge))).then_some(whole)
        })?;
        Some([whole, self.mesh.next(whole)].map(|side| self.at(side)))
    }

    /// Gives each hanging vertex the mean of the values at its edge's ends, which keeps a field continuous.
    pub fn fill_hanging(&self, values: &mut [[f64; 2]], fields: usize) {
        for wedge in self.mesh.hanging.iter().map(|hanging| hanging.vertex as usize) {
            let Some(ends) = self.hung_between(wedge) else { continue };
            for field in 0..fields {
                let [a, b] = ends.map(|end| values[end * fields + field]);
                values[wedge * fields + field] = crate::base::plane::lerp(a, b, 0.5);
            }
        }
    }

    pub fn into_layout(self) -> Layout {
        self.table.map_or(Layout::Vertices, Layout::Table)
    }
}
