//! What all cells give, once the fluxes through their edges are known.

use super::cells::Cells;
use super::fluxes::Fluxes;
use super::local::{Fields, Parts, evaluate};
use super::sides;
use crate::base::error::Result;
use crate::base::parallel::{OnThreads, ranges};
use crate::element::Jets;
use crate::fem::SideSampler;
use crate::problem::Slot;
use std::ops::Range;

impl Cells<'_> {
    /// `Local::whiten` of all cells, with this multiple of the density as the mass.
    pub fn whitened(&self, better: &[f64], fluxes: &Fluxes, shift: f64) -> Result<Vec<f64>> {
        let of_chunk = |cells: Range<usize>| {
            let mut numbers = Vec::new();
            let mut scratch = [Vec::new(), Vec::new()];
            self.visit(cells, better, |on, samples, lift, local| {
                local.equilibrate(on, lift, fluxes.of_cell(on.cell), &mut scratch);
                local.whiten(on, lift, shift * samples.get(Slot::Density, 0), &mut numbers);
            })?;
            Ok(numbers)
        };
        let chunks = ranges(self.space.mesh.cell_count(), self.space.cells_to_a_task()).map_on_threads(of_chunk);
        Ok(chunks.into_iter().collect::<Result<Vec<_>>>()?.concat())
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
                    local.equilibrate(on, lift, fluxes.of_cell(on.cell), &mut scratch);
                    let defect = local.defect(on, lift);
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
