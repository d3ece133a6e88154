//! The matrix and load of each cell, for any element.

use super::cell_system::{CellSystem, CellSystems};
use super::conditions::SideSampler;
use super::constant_terms::ConstantTerms;
use super::form::{Constants, Form};
use super::poles::{SingularRules, poles};
use super::sampling::sample;
use super::varying_terms::VaryingTerms;
use super::{Quadrature, Space};
use crate::base::error::Result;
use crate::base::vectorized;
use crate::problem::{ConditionKind, Problem};
use std::sync::Arc;

pub(super) struct Integrator<'a> {
    problem: &'a Problem,
    space: &'a Space,
    form: Form,
    has_side_terms: bool,
    constant_terms: Arc<ConstantTerms>,
    rule: Quadrature<'a>,
    /// At the poles of the reaction.
    singular: SingularRules<'a>,
    /// For each material.
    pub constants: Vec<Constants>,
}

impl<'a> Integrator<'a> {
    pub fn new(problem: &'a Problem, space: &'a Space, form: Form) -> Self {
        let has_side_terms =
            form.stiffness && problem.conditions.iter().any(|condition| condition.kind != ConditionKind::Dirichlet);
        let poles = if form.stiffness { poles(problem, &space.mesh) } else { Vec::new() };
        Self {
            problem,
            space,
            form,
            has_side_terms,
            constant_terms: ConstantTerms::of(space.element.basis()),
            rule: space.product_rule(),
            singular: SingularRules::new(space, &poles.iter().map(|pole| pole.vertex).collect::<Vec<_>>()),
            constants: problem.materials.iter().map(|material| form.constants(&material.operator)).collect(),
        }
    }

    /// Replaces `systems` by those of `cells`.
    pub fn integrate(&self, cells: &[u32], systems: &mut CellSystems) -> Result<()> {
        let varying = vectorized(
            #[inline(always)]
            || self.write_constant_terms(cells, systems),
        );
        self.add_varying_terms(cells, &varying, systems)?;
        if self.has_side_terms {
            self.add_side_terms(cells, systems)?;
        }
        if !self.space.element.is_conforming() {
            self.restrict(cells, systems);
        }
        Ok(())
    }

    /// On a bent cell, all terms take quadrature.
    #[inline(always)]
    fn constants_on(&self, cell: usize) -> Constants {
        match self.space.geometry.bend(cell) {
            None => self.constants[self.space.mesh.material(cell)],
            Some(_) => Constants::default(),
        }
    }

    /// Returns the places among `cells` of those that have other terms.
    #[inline(always)]
    fn write_constant_terms(&self, cells: &[u32], systems: &mut CellSystems) -> Vec<usize> {
        let mut varying = Vec::new();
        systems.clear();
        for (index, cell) in cells.iter().map(|&cell| cell as usize).enumerate() {
            let constants = self.constants_on(cell);
            let system = systems.push(self.space.basis(cell).len());
            self.constant_terms.write(&self.space.map(cell).linear, constants, system);
            if constants.operator.is_none() || constants.source.is_none() {
                varying.push(index);
            }
        }
        varying
    }

    fn add_varying_terms(&self, cells: &[u32], varying: &[usize], systems: &mut CellSystems) -> Result<()> {
        let mut terms = VaryingTerms::default();
        let mut next = 0;
        let pieces = varying.iter().flat_map(|&index| self.singular.or(&self.rule, cells[index] as usize));
        sample(
            self.problem,
            |material| &material.operator,
            pieces,
            |on, samples| {
                // A long rule comes in several pieces.
                next += usize::from(cells[varying[next]] as usize != on.cell);
                let mut system = systems.edit(varying[next], self.space.basis(on.cell).len());
                let constants = self.constants_on(on.cell);
                if constants.source.is_none() && self.form.load {
                    terms.add_load(on, samples, &mut system);
                }
                if constants.operator.is_none() {
                    terms.add_operator(self.form, on, samples, &mut system);
                }
            },
        )
    }

    /// Neumann and Robin conditions.
    fn add_side_terms(&self, cells: &[u32], systems: &mut CellSystems) -> Result<()> {
        let mesh = &*self.space.mesh;
        let mut sampler = SideSampler::new(self.problem, self.space);
        for (index, cell) in cells.iter().map(|&cell| cell as usize).enumerate() {
            for side in mesh.sides(cell).filter(|_| mesh.labels.kind(mesh.kinds[cell]).has_edges()) {
                if sampler.kind(side).is_some_and(|kind| kind != ConditionKind::Dirichlet) {
                    self.add_side(&mut sampler, side, &mut systems.edit(index, self.space.basis(cell).len()))?;
                }
            }
        }
        Ok(())
    }

    /// ∫αφψ and ∫gψ
    fn add_side(&self, sampler: &mut SideSampler, side: usize, system: &mut CellSystem) -> Result<()> {
        let cell = self.space.mesh.cell_of(side);
        let points = sampler.quadrature(side)?;
        let shapes = sampler.on(cell).shapes;
        let nodes: Vec<usize> = self.space.basis(cell).side_nodes(self.space.mesh.local(side)).collect();
        for point in points {
            for &row in &nodes {
                let test = point.weight * shapes.value(row, point.index);
                *system.load(row) += if self.form.load { test * point.value } else { 0.0 };
                *system.sum(row) += test * point.alpha;
                for &column in &nodes {
                    *system.entry(row, column) += test * point.alpha * shapes.value(column, point.index);
                }
            }
        }
        Ok(())
    }

    fn restrict(&self, cells: &[u32], systems: &mut CellSystems) {
        let space = self.space;
        for (index, cell) in cells.iter().map(|&cell| cell as usize).enumerate() {
            systems.edit(index, space.basis(cell).len()).restrict(space.span(cell));
        }
    }
}
