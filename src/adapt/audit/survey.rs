//! What a problem's data hold that a mesh could miss: narrow peaks, small spots, thin strips, poles and jumps.

use crate::base::parallel::tabulate;
use crate::base::plane::{Point, bounding_box, seen_from, step};
use crate::fem::Space;
use crate::formula::search::{Chart, Finding, Kind};
use crate::mesh::{Locator, Mesh};
use crate::problem::{ConditionKind, Formulas, Problem, Slot};
use std::collections::BTreeMap;

/// Features whose effects add up to less than this share of the estimate are left to the estimator.
const NEGLIGIBLE: f64 = 0.05;

struct Feature {
    place: Point,
    /// Of a box whose samples see it.
    diameter: f64,
    /// About the energy norm of the error that missing it would make.
    effect: f64,
}

#[derive(Default)]
pub(in crate::adapt) struct Survey {
    features: Vec<Feature>,
    /// Where the search had to end.
    unsearched: Vec<Feature>,
    /// Where data may be infinite.
    poles: Vec<Feature>,
    /// Whether data may jump within a cell.
    jumps: bool,
    /// Between two vertices of the first mesh.
    pub dirichlet_jump: Option<Point>,
}

/// A cell that is too large to see a feature.
#[derive(Clone, Copy)]
pub(in crate::adapt) struct Blind {
    pub cell: u32,
    /// Of the feature.
    pub place: Point,
    /// How many would make it small enough.
    pub bisections: u32,
}

/// Where some formulas hold.
#[derive(Clone, Copy)]
struct Support {
    /// 2 in the domain, 1 for a flux, and 0 for Dirichlet values: a bump's energy goes with its size to this power.
    dimension: i32,
    /// Its least eigenvalue, or 1 if it varies.
    diffusion: f64,
}

impl Support {
    fn effect(self, finding: &Finding) -> f64 {
        /// A smooth coefficient shows bumps of up to this share of it.
        const SMOOTH: f64 = 1e-3;
        let bump = |slot: Slot| finding.outputs[slot as usize];
        let changes = |&slot: &Slot| bump(slot).height > SMOOTH * bump(slot).magnitude;
        // However thin, a strip of another material can block or carry all the flux.
        if Slot::COEFFICIENTS.iter().any(changes) {
            return f64::INFINITY;
        }
        let height: f64 = [Slot::Source, Slot::BoundaryValue, Slot::Exact].map(|slot| bump(slot).height).iter().sum();
        let stiffness = if self.dimension == 0 { self.diffusion } else { self.diffusion.recip() };
        height * finding.diameter.powi(self.dimension) * stiffness.sqrt()
    }
}

fn least_diffusion(problem: &Problem, material: usize) -> f64 {
    problem.materials[material].diffusion.constant_diffusion().map_or(1.0, |tensor| tensor.eigenvalues()[0])
}

fn may_jump(formulas: &Formulas, hulls: impl IntoIterator<Item = [Point; 2]>) -> bool {
    let terms = formulas.terms();
    hulls.into_iter().any(|hull| terms.ranges(hull).outputs.iter().any(|range| range.jumps))
}

/// Follows the larger change of a Dirichlet value on each piece of a side, to see whether it survives.
fn find_jump(formulas: &Formulas, place: &dyn Fn(f64) -> Point) -> Option<Point> {
    /// On each, a jump stands out from the smooth change.
    const PIECES: u32 = 16;
    /// After so many, even r^0.5 changes by less than `SHARE` of its size.
    const HALVINGS: usize = 36;
    const SHARE: f64 = 1e-3;
    /// Values that are smaller all along a side are the rounding of 0.
    const ROUNDED_ZERO: f64 = 1e-9;
    /// A jump at a vertex is found elsewhere, and an angle has one at its own corner.
    const INSET: f64 = 1e-9;
    let terms = formulas.terms();
    let value = |share: f64| {
        let outputs = terms.ranges([place(share.clamp(INSET, 1.0 - INSET)); 2]).outputs;
        outputs[Slot::BoundaryValue as usize].low + outputs[Slot::Exact as usize].low
    };
    let change = |[start, end]: [f64; 2]| (value(end) - value(start)).abs();
    let larger_half = |[start, end]: [f64; 2], _| {
        let middle = 0.5 * (start + end);
        if change([start, middle]) > change([middle, end]) { [start, middle] } else { [middle, end] }
    };
    let ends: Vec<f64> = (0..=PIECES).map(|piece| f64::from(piece) / f64::from(PIECES)).collect();
    let size = ends.iter().fold(ROUNDED_ZERO, |size: f64, &end| size.max(value(end).abs()));
    let mut narrowed = ends.windows(2).map(|piece| (0..HALVINGS).fold([piece[0], piece[1]], larger_half));
    narrowed.find(|&piece| change(piece) > SHARE * size).map(|[start, _]| place(start))
}

impl Survey {
    pub fn of(problem: &Problem) -> Self {
        let mut survey = Self::default();
        let mesh = &problem.mesh;
        let mut cells_of: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for cell in (0..mesh.cell_count()).filter(|&cell| problem.materials[mesh.material(cell)].operator.varies()) {
            cells_of.entry(mesh.material(cell)).or_default().push(cell);
        }
        if !cells_of.is_empty() {
            let locator = Locator::new(mesh);
            cells_of.iter().for_each(|(&material, cells)| survey.add_material(problem, material, cells, &locator));
        }
        mesh.labelled_sides().into_iter().for_each(|side| survey.add_side(problem, side));
        survey
    }

    fn add_material(&mut self, problem: &Problem, material: usize, cells: &[usize], locator: &Locator) {
        let mesh = &problem.mesh;
        let formulas = &problem.materials[material].operator;
        let [low, high] = bounding_box(cells.iter().flat_map(|&cell| mesh.box_around(cell)));
        let place = |p: Point| [0, 1].map(|axis| low[axis] + p[axis] * (high[axis] - low[axis]));
        let is_own = |cell: usize| mesh.material(cell) == material;
        let findings = formulas
            .search(Chart { place: &place, is_curve: false }, &|hull| locator.meets(hull, &mut |cell| is_own(cell)));
        let support = Support { dimension: 2, diffusion: least_diffusion(problem, material) };
        for finding in findings {
            let gap = |&p: &Point| Some(locator.nearest(p)).filter(|near| is_own(near.cell)).map(|near| near.gap);
            let from_middle = finding.points.iter().cycle().skip(finding.points.len() / 2).take(finding.points.len());
            let is_near = |p: &&Point| gap(p).is_some_and(|gap| gap <= 0.1 * finding.diameter);
            if let Some(&place) = from_middle.into_iter().find(is_near) {
                self.add(&finding, place, support);
            }
        }
        self.jumps |=
            may_jump(formulas, [[low, high]]) && may_jump(formulas, cells.iter().map(|&cell| mesh.box_around(cell)));
    }

    fn add_side(&mut self, problem: &Problem, side: usize) {
        let mesh = &problem.mesh;
        let Some(condition) = mesh.edge_label(side).condition.map(|index| &problem.conditions[index as usize]) else {
            return;
        };
        let cell = mesh.cell_of(side);
        let is_dirichlet = condition.kind == ConditionKind::Dirichlet;
        let exact = problem.materials[mesh.material(cell)].exact_value.as_ref().filter(|_| condition.is_exact);
        let support =
            Support { dimension: i32::from(!is_dirichlet), diffusion: least_diffusion(problem, mesh.material(cell)) };
        let place = |p: Point| seen_from(mesh.along(side, p[0]), mesh.centroid(cell));
        for formulas in [Some(&condition.formulas), exact].into_iter().flatten().filter(|own| own.varies()) {
            for finding in formulas.search(Chart { place: &place, is_curve: true }, &|_| true) {
                // Dirichlet values are never integrated, and are refused where they are not finite.
                if !(is_dirichlet && finding.kind == Kind::Pole) {
                    self.add(&finding, finding.points[finding.points.len() / 2], support);
                }
            }
            if !may_jump(formulas, [bounding_box([0.0, 1.0].map(|share| place([share, 0.0])))]) {
                continue;
            }
            if is_dirichlet {
                self.dirichlet_jump = self.dirichlet_jump.or_else(|| find_jump(formulas, &|share| place([share, 0.0])));
            } else {
                self.jumps = true;
            }
        }
    }

    fn add(&mut self, finding: &Finding, place: Point, support: Support) {
        let feature = Feature { place, diameter: finding.diameter, effect: support.effect(finding) };
        match finding.kind {
            Kind::Pole => self.poles.push(feature),
            _ if feature.effect == 0.0 => {}
            Kind::Feature => self.features.push(feature),
            Kind::Unsearched => self.unsearched.push(feature),
        }
    }

    /// Whether the data are bounded and continuous on each cell, so that quadrature can be relied on.
    pub fn is_tame(&self) -> bool {
        self.poles.is_empty() && !self.jumps && self.dirichlet_jump.is_none()
    }

    pub fn pole(&self) -> Option<Point> {
        self.poles.get(self.poles.len() / 2).map(|pole| pole.place)
    }

    /// For each cell, whether data may be infinite on it.
    pub fn at_poles(&self, mesh: &Mesh) -> Vec<bool> {
        let mut at_poles = vec![false; mesh.cell_count()];
        let locator = Locator::new(mesh);
        for pole in &self.poles {
            let hull = [-0.5, 0.5].map(|share| step(pole.place, share * pole.diameter, [1.0; 2]));
            locator.meets(hull, &mut |cell| {
                at_poles[cell] = true;
                false
            });
        }
        at_poles
    }

    /// A place where data could hide something that matters beside this estimate.
    pub fn unsearched(&self, estimate: f64) -> Option<Point> {
        let matters = self.unsearched.iter().map(|own| own.effect).sum::<f64>() > NEGLIGIBLE * estimate;
        matters.then(|| self.unsearched[self.unsearched.len() / 2].place)
    }

    /// The cells that must be refined before this estimate means anything, in rising order.
    pub fn blind_cells(&self, space: &Space, estimate: f64) -> Vec<Blind> {
        if self.features.is_empty() {
            return Vec::new();
        }
        let locator = Locator::new(&space.mesh);
        let blind = tabulate(self.features.len(), |index| self.features[index].blind_cell(space, &locator));
        let mut missed: Vec<(Blind, f64)> =
            blind.into_iter().zip(&self.features).filter_map(|(blind, own)| Some((blind?, own.effect))).collect();
        missed.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut left = 0.0;
        missed.retain(|(_, effect)| {
            left += effect;
            left > NEGLIGIBLE * estimate
        });
        let mut cells: Vec<Blind> = missed.into_iter().map(|(blind, _)| blind).collect();
        cells.sort_by_key(|own| (own.cell, std::cmp::Reverse(own.bisections)));
        cells.dedup_by_key(|own| own.cell);
        cells
    }
}

impl Feature {
    fn blind_cell(&self, space: &Space, locator: &Locator) -> Option<Blind> {
        let mesh: &Mesh = &space.mesh;
        let cell = locator.nearest(self.place).cell;
        // The quadrature points of a cell of degree 1 lie about as densely as the samples of a box of its size.
        let seeing = 0.5 * (space.degree(cell) + 1) as f64 * self.diameter;
        let bisections = (2.0 * (mesh.diameter(cell) / seeing).log2()).ceil() as u32;
        let is_blind = bisections > 0 && !mesh.is_too_small_to_split_deeply(cell);
        is_blind.then_some(Blind { cell: cell as u32, place: self.place, bisections })
    }
}
