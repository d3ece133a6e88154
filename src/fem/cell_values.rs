//! A space at some points of its cells: the basis, the map, and from them any function.

use super::Space;
use crate::base::plane::{Point, step, sub};
use crate::element::quadrature::Rule;
use crate::element::reference::corner;
use crate::element::{CellMap, Image, Jacobian, Jets, Nodal, Points, Table};
use std::sync::Arc;

/// The tables of one basis and of the geometry, at the same points.
pub struct Tables {
    shapes: Arc<Table>,
    /// `None` if no cell that they serve is bent.
    bends: Option<Arc<Table>>,
}

impl Tables {
    /// For a cell with a rule of its own.
    pub fn of_cell(space: &Space, cell: usize, rule: Rule) -> Self {
        let bends = space.geometry.bend(cell).map(|bend| Arc::new(Table::new(bend.basis, rule.clone())));
        Self { shapes: Arc::new(Table::new(space.basis(cell), rule)), bends }
    }

    #[inline(always)]
    pub fn on<'a>(&'a self, space: &'a Space, cell: usize) -> CellValues<'a> {
        let map = space.map(cell);
        let images = self.bends.as_ref().filter(|_| !map.is_affine()).map_or(Vec::new(), |table| images(&map, table));
        CellValues { space, cell, map, shapes: &self.shapes, images }
    }
}

#[inline(never)]
fn images(map: &CellMap, table: &Table) -> Vec<Image> {
    let mut bend: [Jets; 2] = Default::default();
    table.evaluate_vectors(map.bend.map_or(&[], |bend| bend.at_nodes), &mut bend);
    let image = |point: usize| {
        let [x, y] = &bend;
        let axis = |axis: usize| step(map.linear.axes[axis], 1.0, [x.gradient(point)[axis], y.gradient(point)[axis]]);
        let offset = step(map.linear.apply(table.rule[point].0), 1.0, [x.value(point), y.value(point)]);
        Image { offset, jacobian: Jacobian::new(axis(0), axis(1)) }
    };
    (0..table.len()).map(image).collect()
}

/// One kind of points on all cells of a space.
pub struct Quadrature<'a> {
    space: &'a Space,
    pub(super) tables: Tables,
}

impl Space {
    /// `points` chooses by the degree of a cell.
    pub fn quadrature(&self, points: impl Fn(usize) -> Points) -> Quadrature<'_> {
        let points = points(self.element.degree());
        let bends = self.geometry.basis().map(|basis| Table::shared(basis, points));
        Quadrature { space: self, tables: Tables { shapes: Table::shared(self.element.basis(), points), bends } }
    }

    /// The rule for products of two functions and a coefficient, with two degrees to spare for that and for a bend.
    pub fn product_rule(&self) -> Quadrature<'_> {
        self.quadrature(|degree| Points::Inside(2 * degree + 2))
    }

    /// The nodes of each cell's basis.
    pub fn at_nodes(&self) -> Quadrature<'_> {
        self.quadrature(|_| Points::Nodes(self.element.basis().degree))
    }
}

impl Quadrature<'_> {
    #[inline(always)]
    pub fn on(&self, cell: usize) -> CellValues<'_> {
        self.tables.on(self.space, cell)
    }
}

/// One cell at the points of a table.
pub struct CellValues<'a> {
    pub space: &'a Space,
    pub cell: usize,
    pub map: CellMap<'a>,
    pub shapes: &'a Table,
    /// Empty on an affine cell.
    images: Vec<Image>,
}

impl CellValues<'_> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.shapes.len()
    }

    #[inline(always)]
    pub fn material(&self) -> usize {
        self.space.mesh.material(self.cell)
    }

    #[inline(always)]
    pub fn reference(&self, point: usize) -> Point {
        self.shapes.rule[point].0
    }

    /// From the cell's first vertex.
    #[inline(always)]
    pub fn offset(&self, point: usize) -> Point {
        self.images.get(point).map_or_else(|| self.map.linear.apply(self.reference(point)), |image| image.offset)
    }

    #[inline(always)]
    pub fn point(&self, point: usize) -> Point {
        step(self.map.origin, 1.0, self.offset(point))
    }

    /// The coordinates of all points.
    #[inline(always)]
    pub fn write_points(&self, xs: &mut [f64], ys: &mut [f64]) {
        let CellMap { origin, linear, .. } = self.map;
        let places = xs.iter_mut().zip(ys);
        if self.images.is_empty() {
            places.zip(&self.shapes.rule).for_each(|((x, y), &(p, _))| [*x, *y] = step(origin, 1.0, linear.apply(p)));
        } else {
            places.zip(&self.images).for_each(|((x, y), image)| [*x, *y] = step(origin, 1.0, image.offset));
        }
    }

    #[inline(always)]
    pub fn jacobian(&self, point: usize) -> &Jacobian {
        self.images.get(point).map_or(&self.map.linear, |image| &image.jacobian)
    }

    /// The weight of a point, with the area in it.
    #[inline(always)]
    pub fn measure(&self, point: usize) -> f64 {
        self.shapes.rule[point].1 * self.jacobian(point).determinant
    }

    /// The outward normal at a point of a side, as long as the side would be if it went on so.
    #[inline(always)]
    pub fn normal(&self, side: usize, point: usize) -> Point {
        let corners = self.space.mesh.corners;
        let [x, y] = self.jacobian(point).apply(sub(corner(corners, side + 1), corner(corners, side)));
        [y, -x]
    }

    /// A field of the space.
    #[inline(always)]
    pub fn field(&self, field: &[f64], jets: &mut Jets) {
        let mut nodal = Nodal::new();
        self.space.gather(field, self.cell, &mut nodal);
        self.evaluate(&nodal, jets);
    }

    /// The function with these values at the nodes of the basis.
    #[inline(always)]
    pub fn evaluate(&self, nodal: &[f64], jets: &mut Jets) {
        self.shapes.evaluate(nodal, jets);
        self.to_mesh(jets);
    }

    /// Turns gradients on the reference cell into those in the mesh.
    #[inline(always)]
    pub fn to_mesh(&self, jets: &mut Jets) {
        if self.images.is_empty() {
            let linear = self.map.linear;
            jets.map_gradients(|_, gradient| linear.gradient(gradient));
        } else {
            jets.map_gradients(|point, gradient| self.images[point].jacobian.gradient(gradient));
        }
    }
}
