//! Values and recovered gradients at the user's points.

use super::{View, level::Probe};
use crate::base::parallel::tabulate;
use crate::base::plane::{step, sub};
use crate::element::Nodal;
use crate::fem::gradients::Gradients;
use crate::mesh::Locator;
use crate::problem::Problem;

pub(super) fn probe(problem: &Problem, view: View, gradients: &Gradients) -> Vec<Probe> {
    let points = &problem.output.probes;
    let space = view.space();
    let locator = Locator::new(view.mesh());
    let cells = tabulate(points.len(), |probe| locator.nearest(points[probe]).cell);
    let fields = view.fields();
    let mut shapes = Nodal::new();
    let mut probes = Vec::new();
    for ((&point, cell), probe) in points.iter().zip(cells).zip(1..) {
        let map = space.map(cell);
        let p = map.reference(sub(point, map.origin));
        space.shapes(cell, p, &mut shapes);
        for (field, values) in fields.iter().enumerate() {
            let value = shapes.iter().zip(space.dofs(cell)).map(|(shape, &dof)| shape * values[dof as usize]).sum();
            probes.push(Probe {
                probe,
                index: field + 1,
                point,
                value,
                gradient: gradients.at(space, cell, field, p),
                uncertainty: None,
                gradient_uncertainty: None,
            });
        }
    }
    for (probe, singular) in probes.iter_mut().zip(problem.points.at(points)) {
        probe.value += singular.value;
        probe.gradient = step(probe.gradient, 1.0, singular.gradient);
    }
    probes
}
