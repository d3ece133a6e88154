//! Patches of cells. They grow by adjacency and never cross a crack or an interface.

use crate::base::{NONE, small_set::SmallSet};
use crate::element::Element;
use crate::fem::Space;
use crate::fem::norms::Layout;
use crate::mesh::{Incidence, Mesh};

pub struct Patches<'a> {
    pub space: &'a Space,
    pub mesh: &'a Mesh,
    has_interfaces: bool,
    /// For each vertex that hangs, the ends of its edge; empty if none does.
    hanging: Vec<[u32; 2]>,
}

impl<'a> Patches<'a> {
    pub fn new(space: &'a Space) -> Self {
        let mesh = &*space.mesh;
        let mut hanging = vec![[NONE; 2]; if mesh.hanging.is_empty() { 0 } else { mesh.points.len() }];
        mesh.hanging.iter().for_each(|vertex| hanging[vertex.vertex as usize] = vertex.ends);
        Self { space, mesh, has_interfaces: mesh.labels.edges.iter().any(|label| label.interface), hanging }
    }

    /// Whether a side lies on the boundary or on an interface.
    #[inline(always)]
    pub fn is_cut(&self, side: usize) -> bool {
        self.mesh.twins[side] == NONE || self.has_interfaces && self.mesh.edge_label(side).interface
    }

    pub fn hangs(&self, vertex: u32) -> bool {
        self.hanging.get(vertex as usize).is_some_and(|ends| ends[0] != NONE)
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

    /// The nodes to sample, given that `set` holds those of the first `known` cells. A hanging vertex has no
    /// value of its own, so the ends of its edge stand in.
    #[inline(always)]
    pub fn nodes<'s, E: Element<N>, const N: usize>(
        &self,
        cells: &[u32],
        known: usize,
        set: &'s mut SmallSet,
    ) -> &'s [u32] {
        if known == 0 {
            // Room for one growth too.
            set.reset(16 * N * cells.len());
        }
        for &cell in &cells[known..] {
            for &node in &self.space.nodes::<N>(cell as usize)[..E::KIND.point_nodes()] {
                if E::KIND.corners() == 4 && self.hangs(node) {
                    self.hanging[node as usize].iter().for_each(|&end| _ = set.insert(end));
                } else {
                    set.insert(node);
                }
            }
        }
        set.items()
    }
}

/// Nodes that are known to be distinct.
pub struct QuickNodes {
    nodes: [u32; 128],
    len: usize,
}

impl Default for QuickNodes {
    fn default() -> Self {
        Self { nodes: [0; 128], len: 0 }
    }
}

impl QuickNodes {
    /// The most triangles whose nodes there is room for.
    pub const MOST_CELLS: usize = 16;

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn nodes(&self) -> &[u32] {
        &self.nodes[..self.len]
    }

    #[inline(always)]
    pub fn push(&mut self, node: u32) {
        self.nodes[self.len % 128] = node;
        self.len += 1;
    }

    #[inline(always)]
    pub fn contains(&self, node: u32) -> bool {
        self.nodes().iter().fold(false, |found, &own| found | (own == node))
    }

    /// Adds the nodes of a triangle that are not on `side`.
    #[inline(always)]
    pub fn push_beyond<E: Element<N>, const N: usize>(&mut self, space: &Space, side: usize) {
        let (nodes, [_, on_edge, inner]) = (space.nodes::<N>(side / 3), E::KIND.layout());
        let (next, last) = ([1, 2, 0][side % 3], [2, 0, 1][side % 3]);
        self.push(nodes[last]);
        for along in 0..on_edge {
            self.push(nodes[3 + next * on_edge + along]);
            self.push(nodes[3 + last * on_edge + along]);
        }
        (N - inner..N).for_each(|node| self.push(nodes[node]));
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
        let (mesh, mut cuts) = (patches.mesh, patches.mesh.labelled_sides());
        cuts.retain(|&side| patches.is_cut(side));
        let (table, extra) = patches.has_interfaces.then(|| mesh.wedges(&cuts, |side| patches.is_cut(side))).unzip();
        let (extra, wedges) = (extra.unwrap_or_default(), table.as_ref().unwrap_or(&mesh.cells));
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

    /// Gives each hanging vertex the mean of the values at its edge's ends, which keeps a field continuous.
    pub fn fill_hanging(&self, values: &mut [[f64; 2]], fields: usize) {
        for hanging in self.mesh.hanging.iter().filter(|hanging| !self.on_rim[hanging.vertex as usize]) {
            let mut halves = self.sides(hanging.vertex as usize).iter().map(|&side| side as usize);
            let Some(whole) =
                halves.find(|&side| self.mesh.ends(side)[1] == hanging.ends[0]).and_then(|half| self.mesh.twin(half))
            else {
                continue;
            };
            for field in 0..fields {
                let [a, b] = [whole, self.mesh.next(whole)].map(|side| values[self.at(side) * fields + field]);
                values[hanging.vertex as usize * fields + field] = crate::base::plane::lerp(a, b, 0.5);
            }
        }
    }

    pub fn into_layout(self) -> Layout {
        self.table.map_or(Layout::Vertices, Layout::Table)
    }
}
