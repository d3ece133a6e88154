//! Formulas that are evaluated together, each into its slot, and checked where they are.

use super::scope::Scope;
use crate::base::error::{Error, Place, Result};
use crate::base::plane::{Point, Tensor};
use crate::base::wording::point;
use crate::formula::search::{Chart, Finding, search};
use crate::formula::{Batch, Expr, Program, Terms};

/// A quantity that formulas give at a point.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Slot {
    A11,
    A12,
    A22,
    /// a21 − a12, which must vanish.
    Asymmetry,
    Reaction,
    Density,
    ConvectionX,
    ConvectionY,
    Source,
    /// g and α of u = g, or of A∇u·n + αu = g.
    BoundaryValue,
    Alpha,
    Exact,
    ExactX,
    ExactY,
    /// The divergence of the columns of A.
    DivergenceX,
    DivergenceY,
    /// The source that the exact solution has, and the size of the terms of that.
    ExactSource,
    ExactScale,
}

impl Slot {
    /// Those that multiply the solution.
    pub const COEFFICIENTS: [Self; 8] = [
        Self::A11,
        Self::A12,
        Self::A22,
        Self::Reaction,
        Self::Density,
        Self::ConvectionX,
        Self::ConvectionY,
        Self::Alpha,
    ];
}

const SLOTS: usize = Slot::ExactScale as usize + 1;

/// A formula with the name and place that messages give it.
#[derive(Clone)]
pub(super) struct Term {
    pub slot: Slot,
    pub expr: Expr,
    pub name: &'static str,
    pub place: Place,
}

impl Term {
    fn fault(&self, samples: Samples, index: usize, fault: &str) -> Error {
        self.place.error(format!("{} {fault} at {}", self.name, point(samples.batch.point(index))))
    }
}

/// Some slots, compiled for one purpose; the others are 0.
#[derive(Clone)]
pub struct Formulas {
    program: Program,
    varying: Vec<Term>,
}

/// The values of formulas at some points.
#[derive(Clone, Copy)]
pub struct Samples<'a> {
    program: &'a Program,
    batch: &'a Batch,
    first: usize,
}

impl<'a> Samples<'a> {
    /// Those from point `first` on.
    #[inline(always)]
    pub fn from(self, first: usize) -> Self {
        Self { first: self.first + first, ..self }
    }

    #[inline(always)]
    pub fn column(&self, slot: Slot) -> &'a [f64] {
        &self.program.output(self.batch, slot as usize)[self.first..]
    }

    #[inline(always)]
    pub fn get(&self, slot: Slot, index: usize) -> f64 {
        self.column(slot)[index]
    }

    pub fn point(&self, index: usize) -> Point {
        self.batch.point(self.first + index)
    }

    #[inline(always)]
    pub fn diffusion(&self, index: usize) -> Tensor {
        Tensor([self.get(Slot::A11, index), self.get(Slot::A12, index), self.get(Slot::A22, index)])
    }

    #[inline(always)]
    pub fn convection(&self, index: usize) -> Point {
        [self.get(Slot::ConvectionX, index), self.get(Slot::ConvectionY, index)]
    }

    #[inline(always)]
    pub fn exact_gradient(&self, index: usize) -> Point {
        [self.get(Slot::ExactX, index), self.get(Slot::ExactY, index)]
    }
}

impl Formulas {
    pub(super) fn compile(scope: &mut Scope, terms: &[Term]) -> Self {
        let mut outputs = [scope.graph.constant(0.0); SLOTS];
        terms.iter().for_each(|term| outputs[term.slot as usize] = term.expr);
        let varying = terms
            .iter()
            .filter(|term| scope.graph.value(term.expr).is_none_or(|value| !value.is_finite()))
            .cloned()
            .collect();
        Self { program: Program::compile(&scope.graph, &outputs), varying }
    }

    #[inline(always)]
    pub fn constant(&self, slot: Slot) -> Option<f64> {
        self.program.constant(slot as usize)
    }

    pub fn varies(&self) -> bool {
        !self.varying.is_empty()
    }

    pub fn terms(&self) -> Terms<'_> {
        Terms::of(&self.program)
    }

    /// For what lies between samples. The outputs of a finding are the slots.
    pub fn search(&self, chart: Chart, matters: &dyn Fn([Point; 2]) -> bool) -> Vec<Finding> {
        search(&self.program, chart, matters)
    }

    pub fn is_zero(&self, slot: Slot) -> bool {
        self.constant(slot) == Some(0.0)
    }

    #[inline(always)]
    pub fn constant_diffusion(&self) -> Option<Tensor> {
        Some(Tensor([self.constant(Slot::A11)?, self.constant(Slot::A12)?, self.constant(Slot::A22)?]))
    }

    /// Evaluates at the points of `batch`, whatever comes out.
    pub fn evaluate_unchecked<'a>(&'a self, batch: &'a mut Batch) -> Samples<'a> {
        self.program.run(batch);
        Samples { program: &self.program, batch, first: 0 }
    }

    /// Refuses only what is not finite. A diffusion may vanish on the boundary, as on the axis of a body of revolution.
    pub fn evaluate_on_boundary<'a>(&'a self, batch: &'a mut Batch) -> Result<Samples<'a>> {
        self.program.run_in_earnest(batch);
        let samples = Samples { program: &self.program, batch, first: 0 };
        for term in &self.varying {
            let values = samples.column(term.slot);
            if !values.iter().fold(true, |finite, value| finite & value.is_finite()) {
                let index = values.iter().position(|value| !value.is_finite()).unwrap_or(0);
                return Err(term.fault(samples, index, &format!("is {}, not a finite number,", values[index])));
            }
        }
        Ok(samples)
    }

    /// Evaluates at the points of `batch`, and refuses values that the equation cannot have.
    pub fn evaluate<'a>(&'a self, batch: &'a mut Batch) -> Result<Samples<'a>> {
        let samples = self.evaluate_on_boundary(batch)?;
        for term in &self.varying {
            let values = samples.column(term.slot);
            let mut points = 0..values.len();
            let (wrong, fault) = match term.slot {
                Slot::A11 | Slot::A12 | Slot::A22 => {
                    (points.find(|&i| !samples.diffusion(i).is_positive_definite()), "is not positive definite")
                }
                Slot::Asymmetry => {
                    (points.find(|&i| !is_symmetric(samples.diffusion(i), values[i])), "is not symmetric")
                }
                Slot::Density => (points.find(|&i| values[i] <= 0.0), "is not positive"),
                _ => (None, ""),
            };
            if let Some(index) = wrong {
                return Err(term.fault(samples, index, fault));
            }
        }
        Ok(samples)
    }
}

pub(super) fn is_symmetric(diffusion: Tensor, asymmetry: f64) -> bool {
    /// Two spellings of one formula agree to this share.
    const ROUNDING: f64 = 1e-10;
    asymmetry.abs() <= ROUNDING * (diffusion.0[0] + diffusion.0[2]).abs()
}
