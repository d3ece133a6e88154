//! What each cell adds to the bounds. All is pulled back to the reference triangle, and fluxes by Piola's map.

use super::fluxes::Fluxes;
use super::lift::{Lift, exactness};
use super::sides;
use crate::base::error::Result;
use crate::base::plane::{Point, Tensor, dot, sub};
use crate::base::vectorized;
use crate::element::modes::below;
use crate::element::reference::{SLOPES, barycentric};
use crate::element::{Jets, Nodal, Points};
use crate::fem::sampling::sample;
use crate::fem::{ByDegree, CellValues, Quadrature, SideSampler, Space};
use crate::problem::{Problem, Samples, Slot};
use faer::Mat;
use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

pub(super) struct Cells<'a> {
    pub problem: &'a Problem,
    pub space: &'a Space,
    rule: Quadrature<'a>,
    lifts: ByDegree<Arc<Lift>>,
}

/// ũ, d and d_D.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a> {
    pub better: &'a [f64],
    pub change: &'a [f64],
    pub on_dirichlet: &'a [f64],
}

/// Of one cell, with its sides.
#[derive(Clone, Copy, Default)]
pub(super) struct Parts {
    /// ‖A^½∇d‖², and the rest of |||d|||².
    pub gradient: f64,
    pub mass: f64,
    /// R(d₀)
    pub residual: f64,
    /// |||d_D|||²
    pub on_dirichlet: f64,
    /// ‖A^−½(σ − A∇ũ)‖, and the oscillation of the data.
    pub defect: f64,
    /// |||w|||, where w has the boundary values that ũ lacks.
    pub boundary: f64,
}

impl Parts {
    /// Its share of the bound on |||u − ũ|||².
    pub fn beyond(&self) -> f64 {
        self.defect.powi(2) + self.boundary.powi(2)
    }
}

/// The extremes of the coefficients on a cell.
#[derive(Clone, Copy, Default)]
pub(super) struct Extremes {
    pub diffusion: [f64; 2],
    pub reaction: [f64; 2],
}

/// ũ on one cell.
#[derive(Default)]
pub(super) struct Local {
    /// At each point: the diffusion, the flux A∇ũ, and the load f − cũ.
    tensors: Vec<Tensor>,
    flux: [Vec<f64>; 2],
    load: Vec<f64>,
    /// The coefficients of the flux's projection.
    projected: Vec<f64>,
    jets: Jets,
    buffer: Vec<f64>,
}

#[inline(always)]
fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Subtracts a combination of the first columns.
#[inline(always)]
fn subtract(columns: &Mat<f64>, coefficients: &[f64], values: &mut [f64]) {
    for (column, coefficient) in coefficients.iter().enumerate() {
        values.iter_mut().zip(columns.col_as_slice(column)).for_each(|(value, own)| *value -= coefficient * own);
    }
}

/// Appends the coefficients of the first so many modes.
#[inline(always)]
fn project(on: &CellValues, lift: &Lift, values: &[f64], count: usize, weighted: &mut Vec<f64>, modes: &mut Vec<f64>) {
    weighted.clear();
    weighted.extend(values.iter().zip(&on.shapes.rule).map(|(value, (_, weight))| value * weight));
    modes.extend((0..count).map(|mode| inner(lift.modes.col_as_slice(mode), weighted)));
}

/// On the reference cell.
#[inline(always)]
fn evaluate(on: &CellValues, field: &[f64], jets: &mut Jets) {
    let mut nodal = Nodal::new();
    on.space.gather(field, on.cell, &mut nodal);
    on.shapes.evaluate(&nodal, jets);
}

impl Extremes {
    #[inline(always)]
    pub fn of(on: &CellValues, samples: Samples, varies: bool) -> Self {
        let widen = |[low, high]: [f64; 2], own: [f64; 2]| [low.min(own[0]), high.max(own[1])];
        let points = || 0..if varies { on.len() } else { 1 };
        let none = [f64::INFINITY, f64::NEG_INFINITY];
        Self {
            diffusion: points().map(|point| samples.diffusion(point).eigenvalues()).fold(none, widen),
            reaction: points().map(|point| [samples.get(Slot::Reaction, point); 2]).fold(none, widen),
        }
    }
}

impl Local {
    #[inline(always)]
    fn set(&mut self, on: &CellValues, samples: Samples, lift: &Lift, better: &[f64]) {
        evaluate(on, better, &mut self.jets);
        let linear = on.map.linear;
        let points = 0..on.len();
        self.tensors.clear();
        self.tensors.extend(points.clone().map(|point| linear.pull_tensor(samples.diffusion(point))));
        let [source, reaction] = [Slot::Source, Slot::Reaction].map(|slot| samples.column(slot));
        self.load.clear();
        self.load
            .extend(points.clone().map(|at| linear.determinant * (source[at] - reaction[at] * self.jets.value(at))));
        self.projected.clear();
        for (axis, flux) in self.flux.iter_mut().enumerate() {
            flux.clear();
            flux.extend(points.clone().map(|point| self.tensors[point].apply(self.jets.gradient(point))[axis]));
            project(on, lift, flux, lift.modes.ncols(), &mut self.buffer, &mut self.projected);
        }
    }

    #[inline(always)]
    fn flux(&self, point: usize) -> Point {
        [self.flux[0][point], self.flux[1][point]]
    }

    /// The value of one of the lift's conditions for the projected flux.
    #[inline(always)]
    pub fn condition(&self, lift: &Lift, index: usize) -> f64 {
        inner(lift.conditions.col_as_slice(index), &self.projected)
    }

    /// ∫(f − cũ)λ − A∇ũ·∇λ for the hat function λ of each corner.
    #[inline(always)]
    pub fn hat_residuals(&self, on: &CellValues) -> [f64; 3] {
        let mut sums = [0.0; 3];
        for (point, &(p, weight)) in on.shapes.rule.iter().enumerate() {
            for corner in 0..3 {
                sums[corner] +=
                    weight * (self.load[point] * barycentric(p)[corner] - dot(self.flux(point), SLOPES[corner]));
            }
        }
        sums
    }

    /// ‖A^−½(σ − A∇ũ)‖ + h/π ‖f − cũ + div σ‖, with h the diameter in the metric A⁻¹. It uses up the flux and the load.
    #[inline(always)]
    fn defect(&mut self, on: &CellValues, lift: &Lift, traces: &[f64], scratch: &mut [Vec<f64>; 2]) -> f64 {
        let [loads, gaps] = scratch;
        loads.clear();
        project(on, lift, &self.load, below(lift.degree), &mut self.buffer, loads);
        subtract(&lift.modes, loads, &mut self.load);
        let wanted = traces.iter().copied().chain(loads[1..].iter().map(|load| -load));
        gaps.clear();
        gaps.extend(wanted.enumerate().map(|(index, wanted)| wanted - self.condition(lift, index)));
        for (index, coefficient) in self.projected.iter_mut().enumerate() {
            *coefficient += inner(lift.inverse.col_as_slice(index), gaps);
        }
        for (flux, sigma) in self.flux.iter_mut().zip(self.projected.chunks(lift.modes.ncols())) {
            subtract(&lift.modes, sigma, flux);
        }
        let mut distance = 0.0;
        let mut oscillation = 0.0;
        let mut diameter = 0f64;
        for (point, &(_, weight)) in on.shapes.rule.iter().enumerate() {
            let metric = self.tensors[point].inverse();
            distance += weight * metric.form(self.flux(point));
            oscillation += weight * self.load[point].powi(2);
            diameter = [[1.0, 0.0], [0.0, 1.0], [1.0, -1.0]]
                .map(|side| metric.form(side))
                .into_iter()
                .fold(diameter, f64::max);
        }
        distance.sqrt() + (diameter * oscillation).sqrt() / PI
    }

    /// The parts that d gives.
    #[inline(always)]
    fn of_change(&self, on: &CellValues, samples: Samples, [change, held]: &[Jets; 2]) -> Parts {
        let mut parts = Parts::default();
        for (point, &(_, weight)) in on.shapes.rule.iter().enumerate() {
            let tensor = self.tensors[point];
            let reaction = on.map.linear.determinant * samples.get(Slot::Reaction, point);
            let free_value = change.value(point) - held.value(point);
            let free_gradient = sub(change.gradient(point), held.gradient(point));
            parts.gradient += weight * tensor.form(change.gradient(point));
            parts.mass += weight * reaction * change.value(point).powi(2);
            parts.residual += weight * (self.load[point] * free_value - dot(self.flux(point), free_gradient));
            parts.on_dirichlet += weight * (tensor.form(held.gradient(point)) + reaction * held.value(point).powi(2));
        }
        parts
    }
}

impl<'a> Cells<'a> {
    pub fn new(problem: &'a Problem, space: &'a Space) -> Self {
        let rule = space.quadrature(|degree| Points::Inside(exactness(degree)));
        Self { problem, space, rule, lifts: space.by_degree_on_threads(|basis| Lift::of(basis.degree)) }
    }

    #[inline(always)]
    pub fn visit(
        &self,
        cells: Range<usize>,
        better: &[f64],
        mut visit: impl FnMut(&CellValues, Samples, &Lift, &mut Local),
    ) -> Result<()> {
        let mut local = Local::default();
        vectorized(
            #[inline(always)]
            || {
                sample(
                    self.problem,
                    |material| &material.operator,
                    cells.map(|cell| self.rule.on(cell)),
                    #[inline(always)]
                    |on, samples| {
                        let lift = self.lifts.of(self.space.degree(on.cell));
                        local.set(on, samples, lift, better);
                        visit(on, samples, lift, &mut local);
                    },
                )
            },
        )
    }

    pub fn parts(&self, fields: Fields, fluxes: &Fluxes) -> Result<Vec<Parts>> {
        let mesh = &*self.space.mesh;
        let fill = |cells: Range<usize>, parts: &mut [Parts]| {
            let mut jets = [Jets::default(), Jets::default()];
            let mut scratch = [Vec::new(), Vec::new()];
            self.visit(
                cells.clone(),
                fields.better,
                #[inline(always)]
                |on, samples, lift, local| {
                    evaluate(on, fields.change, &mut jets[0]);
                    evaluate(on, fields.on_dirichlet, &mut jets[1]);
                    let of_change = local.of_change(on, samples, &jets);
                    let defect = local.defect(on, lift, fluxes.of_cell(on.cell), &mut scratch);
                    parts[on.cell - cells.start] = Parts { defect, ..of_change };
                },
            )?;
            let mut sampler = SideSampler::new(self.problem, self.space);
            for side in (3 * cells.start..3 * cells.end).filter(|&side| mesh.edge_label(side).condition.is_some()) {
                let cell = side / 3;
                sides::add(&mut sampler, side, fields, fluxes.extremes(cell), &mut parts[cell - cells.start])?;
            }
            Ok(())
        };
        self.space.per_cell(1, Parts::default(), fill).map(|(parts, _)| parts)
    }
}
