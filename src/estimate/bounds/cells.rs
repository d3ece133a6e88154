//! Goes through the cells of the richer space, with ũ on each.

use super::lift::Lift;
use super::local::{Load, Local};
use crate::base::error::Result;
use crate::base::vectorized;
use crate::fem::sampling::sample;
use crate::fem::{ByDegree, CellValues, Quadrature, Space};
use crate::problem::{Problem, Samples};
use std::ops::Range;
use std::sync::Arc;

pub(super) struct Cells<'a> {
    pub problem: &'a Problem,
    pub space: &'a Space,
    load: Load<'a>,
    rule: Quadrature<'a>,
    lifts: ByDegree<Arc<Lift>>,
}

impl<'a> Cells<'a> {
    pub fn new(problem: &'a Problem, space: &'a Space, load: Load<'a>) -> Self {
        let rule = space.product_rule();
        Self { problem, space, load, rule, lifts: space.by_degree_on_threads(|basis| Lift::of(basis.degree)) }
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
                        let varies = self.problem.materials[on.material()].operator.constant_diffusion().is_none();
                        local.set(on, samples, lift, better, varies);
                        local.set_load(on, samples, self.load);
                        visit(on, samples, lift, &mut local);
                    },
                )
            },
        )
    }
}
