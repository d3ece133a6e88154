//! Where Newton's method starts.

use super::condition::{Condition, ConditionKind};
use super::document::Node;
use super::material::Material;
use super::scope::Scope;
use super::slots::{Formulas, Slot};
use crate::base::error::Result;
use crate::base::plane::Point;
use crate::formula::{BATCH, Batch, Expr, Program};
use crate::mesh::Mesh;

pub struct Guess {
    pub program: Program,
    /// Whether it is the user's.
    pub is_given: bool,
}

/// `None` for a linear problem. Where no solution is at hand, the formulas get the guess from here on.
pub(super) fn read(
    root: &Node,
    scope: &mut Scope,
    mesh: &Mesh,
    materials: &mut [Material],
    conditions: &mut [Condition],
) -> Result<Option<Guess>> {
    let node = root.find(&["equation", "guess"]);
    let given = node.map(|node| scope.formula(node)).transpose()?;
    let of_conditions = conditions.iter().map(|condition| &condition.formulas);
    if !materials.iter().map(|material| &material.operator).chain(of_conditions).any(Formulas::uses_solution) {
        return Ok(None);
    }
    let data = Data { mesh, materials, conditions };
    let state: [Expr; 3] = match given {
        Some(u) => {
            let [ux, uy] = scope.graph.gradient(u);
            [u, ux, uy]
        }
        None => {
            let u = data.mean_of_held_values().or_else(|| data.balancing_value()).unwrap_or(0.0);
            [u, data.harmless_slope(u), 0.0].map(|value| scope.graph.constant(value))
        }
    };
    let of_conditions = conditions.iter_mut().map(|condition| &mut condition.formulas);
    for formulas in materials.iter_mut().flat_map(Material::of_solution).chain(of_conditions) {
        formulas.take_guess(&mut scope.graph, state);
    }
    Ok(Some(Guess { program: Program::compile(&scope.graph, &state[..1]), is_given: given.is_some() }))
}

/// The problem at the centroids and midpoints of its first mesh.
struct Data<'a> {
    mesh: &'a Mesh,
    materials: &'a [Material],
    conditions: &'a [Condition],
}

/// Points with their weights, at which one set of formulas holds.
struct Part<'a> {
    formulas: &'a Formulas,
    points: Vec<(Point, f64)>,
}

impl Part<'_> {
    /// Σ weight·slot, where the solution is the constant `u`.
    fn sum(&self, slot: Slot, u: f64) -> f64 {
        let mut batch = Batch::default();
        let mut sum = 0.0;
        for points in self.points.chunks(BATCH) {
            batch.clear();
            points.iter().for_each(|&(place, _)| batch.push_with(place, u, [0.0; 2]));
            let values = self.formulas.evaluate_unchecked(&mut batch).column(slot);
            sum += points.iter().zip(values).map(|((_, weight), value)| weight * value).sum::<f64>();
        }
        sum
    }
}

impl Data<'_> {
    fn sides(&self) -> impl Iterator<Item = (usize, usize)> {
        let with_condition = |side: usize| Some((side, self.mesh.edge_label(side).condition? as usize));
        self.mesh.labelled_sides().into_iter().filter_map(with_condition)
    }

    fn mean_of_held_values(&self) -> Option<f64> {
        let mesh = self.mesh;
        let mut length = 0.0;
        let mut sum = 0.0;
        for (side, index) in self.sides().filter(|&(_, index)| self.conditions[index].kind == ConditionKind::Dirichlet)
        {
            let condition = &self.conditions[index];
            let (formulas, slot) = match &self.materials[mesh.material(mesh.cell_of(side))].exact_value {
                Some(exact) if condition.is_exact => (exact, Slot::Exact),
                _ => (&condition.formulas, Slot::BoundaryValue),
            };
            length += mesh.side_length(side);
            sum += Part { formulas, points: vec![(mesh.chord_midpoint(side), mesh.side_length(side))] }.sum(slot, 0.0);
        }
        Some(sum / length).filter(|mean| mean.is_finite())
    }

    /// The constant at which the body loses what it gains, as a lumped model has it. A positive one is preferred.
    fn balancing_value(&self) -> Option<f64> {
        /// The search doubles its way from 1e-9 to 1e12, and then halves its way to six digits.
        const POWERS: std::ops::Range<i32> = -30..40;
        const HALVINGS: usize = 20;
        let mesh = self.mesh;
        let empty = |formulas| Part { formulas, points: Vec::new() };
        let mut cells: Vec<Part> = self.materials.iter().map(|material| empty(&material.operator)).collect();
        let mut sides: Vec<Part> = self.conditions.iter().map(|condition| empty(&condition.formulas)).collect();
        for cell in 0..mesh.cell_count() {
            cells[mesh.material(cell)].points.push((mesh.centroid(cell), mesh.area(cell)));
        }
        for (side, index) in self.sides() {
            sides[index].points.push((mesh.chord_midpoint(side), mesh.side_length(side)));
        }
        let gain = |u: f64| {
            let inside = cells.iter().map(|part| part.sum(Slot::Source, u) - u * part.sum(Slot::Reaction, u));
            let through = sides.iter().map(|part| part.sum(Slot::BoundaryValue, u) - u * part.sum(Slot::Alpha, u));
            inside.chain(through).sum::<f64>()
        };
        let mut brackets = [1.0, -1.0].into_iter().flat_map(|sign| POWERS.map(move |power| sign * 2f64.powi(power)));
        let changes_sign =
            |[near, far]: [f64; 2]| gain(near) * gain(far) < 0.0 || gain(far) == 0.0 && gain(near) != 0.0;
        let near = brackets.find(|&near| changes_sign([near, 2.0 * near]))?;
        let halve = |[near, far]: [f64; 2], _| {
            let middle = 0.5 * (near + far);
            if changes_sign([near, middle]) { [near, middle] } else { [middle, far] }
        };
        Some((0..HALVINGS).fold([near, 2.0 * near], halve)[1])
    }

    /// 0, unless a diffusion vanishes or is infinite there, as a power of `grad` does.
    fn harmless_slope(&self, u: f64) -> f64 {
        /// No material changes by so much.
        const DEGENERATE: f64 = 1e12;
        let mut batch = Batch::default();
        let degenerates = |cell: usize| {
            batch.clear();
            [0.0, 1.0].into_iter().for_each(|slope| batch.push_with(self.mesh.centroid(cell), u, [slope, 0.0]));
            let values = self.materials[self.mesh.material(cell)].diffusion.evaluate_unchecked(&mut batch);
            let ratio = values.get(Slot::A11, 0) / values.get(Slot::A11, 1);
            !(DEGENERATE.recip()..DEGENERATE).contains(&ratio)
        };
        f64::from(u8::from((0..self.mesh.cell_count()).any(degenerates)))
    }
}
