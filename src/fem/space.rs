//! The nodes of an element on a mesh.

use crate::base::plane::{Point, step, sub};
use crate::base::{NONE, parallel::tabulate};
use crate::element::{CellMap, Element, ElementKind, for_element};
use crate::mesh::Mesh;
use std::sync::Arc;

/// Nodes are numbered as the cells first use them. Where they are the vertices, nothing more is stored.
pub struct Space {
    pub mesh: Arc<Mesh>,
    pub element: ElementKind,
    table: Vec<u32>,
    /// For each node, the first place at which it stands in the table.
    homes: Vec<u32>,
    /// Each node's point, and what rounding took from it.
    points: Vec<(Point, [f32; 2])>,
}

impl Space {
    pub fn new(mesh: Arc<Mesh>, element: ElementKind) -> Self {
        let mut space = Self { mesh, element, table: Vec::new(), homes: Vec::new(), points: Vec::new() };
        if !element.is_lowest() {
            for_element!(element, number(&mut space));
        }
        space
    }

    pub fn len(&self) -> usize {
        if self.element.is_lowest() { self.mesh.ids.len() } else { self.homes.len() }
    }

    /// Lets go of the mesh, but for what a transfer to a nested mesh needs.
    pub fn release_mesh(&mut self) {
        if self.element.is_lowest() {
            self.mesh = Arc::new(self.mesh.skeleton());
        }
    }

    /// The nodes of all cells, a row for each.
    #[inline(always)]
    pub fn table(&self) -> &[u32] {
        if self.element.is_lowest() { &self.mesh.cells } else { &self.table }
    }

    #[inline(always)]
    pub fn nodes<const N: usize>(&self, cell: usize) -> &[u32; N] {
        &self.table().as_chunks().0[cell]
    }

    #[inline(always)]
    pub fn gather<const N: usize>(&self, field: &[f64], cell: usize) -> [f64; N] {
        let (nodes, mut values) = (self.nodes::<N>(cell), [0.0; N]);
        (0..N).for_each(|node| values[node] = field[nodes[node] as usize]);
        values
    }

    pub fn side_nodes(&self, side: usize) -> impl Iterator<Item = u32> {
        let first = self.mesh.cell_of(side) * self.element.width();
        self.element.side_nodes(self.mesh.local(side)).map(move |node| self.table()[first + node])
    }

    /// For each node, one place at which it stands in the table.
    pub fn homes(&self) -> std::borrow::Cow<'_, [u32]> {
        if !self.element.is_lowest() {
            return (&self.homes).into();
        }
        let mut homes = vec![0; self.len()];
        self.table().iter().enumerate().rev().for_each(|(place, &node)| homes[node as usize] = place as u32);
        homes.into()
    }

    /// Whether a node is no value of the function but the size of ECR's bubble.
    #[inline(always)]
    pub fn is_bubble(&self, node: usize) -> bool {
        self.element == ElementKind::Ecr && self.homes[node] % 4 == 3
    }

    #[inline(always)]
    pub fn point(&self, node: u32) -> Point {
        if self.element.is_lowest() { self.mesh.point(node) } else { self.points[node as usize].0 }
    }

    /// From `origin`, a vertex nearby, to a node: exact even where the cells are tiny beside their coordinates.
    #[inline(always)]
    pub fn offset<E: Element<N>, const N: usize>(&self, node: u32, origin: Point) -> Point {
        if E::KIND.is_lowest() {
            return sub(self.mesh.point(node), origin);
        }
        let (point, [x, y]) = self.points[node as usize];
        step(sub(point, origin), 1.0, [f64::from(x), f64::from(y)])
    }

    /// A field's values at the vertices: the mean over the cells, where it is not continuous.
    pub fn at_vertices(&self, field: &[f64]) -> Vec<f64> {
        fn mean<E: Element<N>, const N: usize>(space: &Space, field: &[f64]) -> Vec<f64> {
            space.mesh.vertex_means(|cell, corner| {
                CellMap::<E, N>::new(&space.mesh, cell).value(&space.gather(field, cell), E::KIND.corner(corner))
            })
        }
        if self.element.is_lowest() { field.to_vec() } else { for_element!(self.element, mean(self, field)) }
    }
}

fn number<E: Element<N>, const N: usize>(space: &mut Space) {
    let (mesh, [on_vertex, on_edge, _]) = (&*space.mesh, E::KIND.layout());
    let (mut table, mut vertex_nodes) = (vec![[0; N]; mesh.cell_count()], vec![NONE; mesh.points.len()]);
    let (mut homes, mut count) =
        (vec![0; mesh.points.len() * (on_vertex + 2 * on_edge) + mesh.cell_count() * N / 2 + 2], 0);
    for cell in 0..mesh.cell_count() {
        for local in 0..N {
            let (side, along) = (
                local.wrapping_sub(3 * on_vertex) / on_edge.max(1),
                local.wrapping_sub(3 * on_vertex) % on_edge.max(1),
            );
            let known = if local < 3 * on_vertex {
                let known = &mut vertex_nodes[mesh.cells[3 * cell + local] as usize];
                *known = count.min(*known);
                *known
            } else if side < 3 {
                let twin = (mesh.twins[3 * cell + side] as usize).min(3 * cell);
                let theirs = table[twin / 3][3 * on_vertex + twin % 3 * on_edge + on_edge - 1 - along];
                std::hint::select_unpredictable(twin < 3 * cell, theirs, count)
            } else {
                count
            };
            (table[cell][local], homes[count as usize]) = (known, (N * cell + local) as u32);
            count += u32::from(known == count);
        }
    }
    homes.truncate(count as usize);
    space.points = tabulate(homes.len(), |node| {
        let (cell, local) = (homes[node] as usize / N, homes[node] as usize % N);
        if local < 3 * on_vertex {
            return (mesh.point(mesh.cells[3 * cell + local]), [0.0; 2]);
        }
        let map = CellMap::<E, N>::new(mesh, cell);
        let offset = map.offset(E::NODES[local]);
        let point = step(map.origin, 1.0, offset);
        (point, sub(offset, sub(point, map.origin)).map(|lost| lost as f32))
    });
    (space.table, space.homes) = (table.into_flattened(), homes);
}
