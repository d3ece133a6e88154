//! Keeps the lanes of the fitter filled with patches, and grows those that are not admissible.

use super::fit::{Fitter, Polynomial};
use super::patch::{Patches, QuickNodes};
use crate::base::error::Result;
use crate::base::lanes::LANES;
use crate::base::plane::Point;
use crate::base::small_set::SmallSet;
use crate::element::Element;
use crate::fem::sampling::per_cell;

/// A patch that is not admissible after so many rings lies in a thin layer, where more would not help.
const MOST_GROWTHS: usize = 4;

/// Where patches start.
pub trait Seeds: Sync {
    fn count(&self) -> usize;

    /// The origin of a patch's coordinates; `None` to pass it over.
    fn origin(&self, index: usize) -> Option<Point>;

    /// Adds the patch's first cells.
    fn cells(&self, index: usize, cells: &mut Vec<u32>);

    /// A short cut to the nodes of a patch of the usual shape, which skips the cells. Leaves others empty.
    fn quick_nodes<E: Element<N>, const N: usize>(&self, _index: usize, _nodes: &mut QuickNodes) {}
}

#[derive(Default)]
struct Job {
    index: usize,
    origin: Point,
    /// Empty while the short cut serves.
    cells: Vec<u32>,
    /// How many cells the patch started with, and how often it has failed.
    seeds: usize,
    failures: usize,
    is_last_try: bool,
}

pub struct Fits<T> {
    /// For each patch and field.
    pub results: Vec<T>,
    /// The patches whose degree had to be lowered.
    pub lowered: Vec<usize>,
}

impl Patches<'_> {
    /// Fits each field on each patch. `keep` takes what is wanted from a fit, and sees the patch's final cells.
    pub fn fit<E: Element<N>, const N: usize, const M: usize, T: Copy + Send + Sync>(
        &self,
        seeds: &impl Seeds,
        fields: &[&[f64]],
        nothing: T,
        keep: impl Fn(usize, &Polynomial<M>, &[u32]) -> T + Sync,
    ) -> Result<Fits<T>> {
        let fill = |range: std::ops::Range<usize>, results: &mut [T]| {
            let (mut fitter, mut set, mut quick, mut lowered) =
                (Fitter::<M>::new(), SmallSet::default(), QuickNodes::default(), Vec::new());
            let (mut jobs, mut busy): ([Job; LANES], _) = (Default::default(), [false; LANES]);
            let mut waiting = range.clone().filter_map(|index| Some((index, seeds.origin(index)?)));
            loop {
                for (lane, job) in jobs.iter_mut().enumerate() {
                    quick.clear();
                    if !busy[lane]
                        && let Some((index, origin)) = waiting.next()
                    {
                        (job.index, job.origin, job.failures, job.is_last_try, busy[lane]) =
                            (index, origin, 0, false, true);
                        job.cells.clear();
                        seeds.quick_nodes::<E, N>(index, &mut quick);
                    }
                    let nodes = if busy[lane] && quick.nodes().len() < M {
                        self.nodes_of::<E, N>(job, seeds, M, &mut set)
                    } else {
                        quick.nodes()
                    };
                    fitter.load(lane, nodes, |node| self.space.offset::<E, N>(node, job.origin));
                }
                if !busy.contains(&true) {
                    return Ok(lowered);
                }
                let (ranks, mut done) = (fitter.factor(), busy);
                for (lane, job) in jobs.iter_mut().enumerate().filter(|&(lane, _)| busy[lane] && ranks[lane] < M) {
                    done[lane] = job.is_last_try;
                    job.failures += usize::from(!job.cells.is_empty());
                    if job.is_last_try {
                        fitter.lower_degree(lane, ranks[lane]);
                        lowered.push(job.index);
                    } else if !job.cells.is_empty() && (job.failures > MOST_GROWTHS || !self.grow(&mut job.cells)) {
                        job.cells.truncate(job.seeds);
                        job.is_last_try = true;
                    }
                }
                for (index, field) in fields.iter().enumerate() {
                    fitter.solve(field);
                    for (lane, job) in jobs.iter().enumerate().filter(|&(lane, _)| done[lane]) {
                        results[(job.index - range.start) * fields.len() + index] =
                            keep(job.index, &fitter.polynomial(lane), &job.cells);
                    }
                }
                (0..LANES).for_each(|lane| busy[lane] &= !done[lane]);
            }
        };
        per_cell(seeds.count(), fields.len(), nothing, fill)
            .map(|(results, lowered)| Fits { results, lowered: lowered.concat() })
    }

    /// The nodes of a job's cells. With fewer than `least`, it needs no fit to fail, and grows at once.
    #[inline(never)]
    fn nodes_of<'s, E: Element<N>, const N: usize>(
        &self,
        job: &mut Job,
        seeds: &impl Seeds,
        least: usize,
        set: &'s mut SmallSet,
    ) -> &'s [u32] {
        if job.cells.is_empty() {
            seeds.cells(job.index, &mut job.cells);
            job.seeds = job.cells.len();
        }
        if self.nodes::<E, N>(&job.cells, 0, set).len() < least && !job.is_last_try {
            let known = job.cells.len();
            self.grow(&mut job.cells);
            self.nodes::<E, N>(&job.cells, known, set);
        }
        set.items()
    }
}
