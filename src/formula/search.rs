//! Searches formulas for what lies between samples. A box is split until its samples agree with its ranges.

use super::interval::Interval;
use super::program::{Batch, Program};
use super::terms::{Ranges, Terms};
use crate::base::plane::{Point, bounding_box, distance, step};
use std::collections::VecDeque;

/// Along each axis of a box, its ends included, so that a straight step always shows.
const SAMPLES: usize = 5;
/// A term hides something if the samples miss this share of its magnitude. Less is mostly the slack of intervals.
const MISSED: f64 = 0.75;
/// A feature is narrow if it covers less than this share of the samples around it.
const NARROW: f64 = 0.3;
/// It reaches as far as it keeps this share of its height.
const FOOT: f64 = 0.2;
/// A box has found what its parent hid if its samples spread over this share of that.
const FOUND: f64 = 0.25;
/// So many halvings bring a box to 1e-9 of the whole.
const MOST_DEPTH: u32 = 30;
/// A pole is placed to 1/128 of the whole.
const POLE_DEPTH: u32 = 7;
/// About a third of a second. They cover a strip whose length is 10,000 times its width.
const MOST_BOXES: usize = 40_000;

/// A rectangle or a curve, as the image of the unit square or of its first axis.
pub struct Chart<'a> {
    pub place: &'a dyn Fn(Point) -> Point,
    pub is_curve: bool,
}

/// A box with something on it.
pub struct Finding {
    pub kind: Kind,
    /// Its samples.
    pub points: Vec<Point>,
    pub diameter: f64,
    pub outputs: Vec<Bump>,
}

/// What a box shows of one output, or may hide.
#[derive(Clone, Copy)]
pub struct Bump {
    pub height: f64,
    /// Of the output as a whole.
    pub magnitude: f64,
}

impl Bump {
    fn possible(range: &Interval) -> Self {
        Self { height: range.width(), magnitude: range.magnitude() }
    }

    /// By the fourth differences of a lattice's rows and columns, which a smooth background hardly enters.
    fn sampled(values: &[f64]) -> Self {
        const WEIGHTS: [f64; SAMPLES] = [1.0, -4.0, 6.0, -4.0, 1.0];
        let difference = |first: usize, stride: usize| {
            WEIGHTS
                .iter()
                .zip(values[first..].iter().step_by(stride))
                .map(|(weight, value)| weight * value)
                .sum::<f64>()
        };
        let rows = (0..values.len() / SAMPLES).map(|row| difference(row * SAMPLES, 1));
        let columns = (0..SAMPLES).filter(|_| values.len() > SAMPLES).map(|column| difference(column, SAMPLES));
        let seen = Interval::around(values.iter().copied());
        let height = rows.chain(columns).fold(0.0, |most: f64, own| most.max(own.abs()));
        Self { height: height.min(seen.width()), magnitude: seen.magnitude() }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Small enough for its samples to see what larger boxes missed.
    Feature,
    /// One of ever smaller boxes about the tip of a root or a logarithm, or about a steep step.
    Cusp,
    /// An output is unbounded.
    Pole,
    /// It may hide something, but the search had to end.
    Unsearched,
}

#[derive(Clone)]
struct Square {
    low: Point,
    depth: u32,
    /// What its parent hid.
    suspects: Vec<Suspect>,
}

#[derive(Clone, Copy)]
struct Suspect {
    term: usize,
    width: f64,
}

impl Square {
    const WHOLE: Self = Self { low: [0.0; 2], depth: 0, suspects: Vec::new() };

    fn side(&self) -> f64 {
        0.5f64.powi(self.depth as i32)
    }
}

struct Search<'a> {
    program: &'a Program,
    terms: Terms<'a>,
    chart: Chart<'a>,
    batch: Batch,
    /// Of the terms on the whole chart.
    whole: Vec<Interval>,
}

/// Boxes are searched only where `matters` holds for the corners of their hull.
pub fn search(program: &Program, chart: Chart, matters: &dyn Fn([Point; 2]) -> bool) -> Vec<Finding> {
    let mut search = Search::new(program, chart);
    let mut findings = Vec::new();
    let mut open = VecDeque::from([Square::WHOLE]);
    let mut searched = 0;
    while let Some(square) = open.pop_front() {
        if matters(search.hull(&square)) {
            searched += 1;
            open.extend(search.visit(&square, searched < MOST_BOXES, &mut findings));
        }
    }
    findings
}

/// On a curve. A cusp or a steep step shows from afar, but a share of it lies between the samples of every box.
pub fn cusps(program: &Program, chart: Chart) -> Vec<Finding> {
    /// Each takes about three boxes at each depth. The highest come first, since the slack of intervals adds many more.
    const MOST: usize = 8 * MOST_DEPTH as usize;
    let mut search = Search::new(program, chart);
    let mut findings = Vec::new();
    let mut open = Vec::from_iter(search.cusp(Square::WHOLE));
    while let Some(Cusp { square, finding }) = open.pop().filter(|_| findings.len() < MOST) {
        findings.push(finding);
        open.extend(search.children(&square, Vec::new()).into_iter().filter_map(|child| search.cusp(child)));
        open.sort_by(|a, b| a.height().total_cmp(&b.height()));
    }
    findings
}

struct Cusp {
    square: Square,
    finding: Finding,
}

impl Cusp {
    fn height(&self) -> f64 {
        self.finding.outputs.iter().map(|bump| bump.height).sum()
    }
}

impl<'a> Search<'a> {
    fn new(program: &'a Program, chart: Chart<'a>) -> Self {
        let mut search = Self { program, terms: Terms::of(program), chart, batch: Batch::default(), whole: Vec::new() };
        search.whole = search.ranges(&Square::WHOLE).terms;
        search
    }

    fn finding(&self, kind: Kind, square: &Square, lattice: &[Point], outputs: Vec<Bump>) -> Finding {
        let [low, high] = self.hull(square);
        let points = lattice.iter().map(|&p| (self.chart.place)(p)).collect();
        Finding { kind, points, diameter: distance(low, high), outputs }
    }

    fn cusp(&mut self, square: Square) -> Option<Cusp> {
        let ranges = self.ranges(&square);
        if !ranges.has_cusp || square.depth == MOST_DEPTH {
            return None;
        }
        let (lattice, _) = self.sample(square.low, square.side());
        Some(Cusp { finding: self.finding(Kind::Cusp, &square, &lattice, self.sampled_bumps(&ranges)), square })
    }

    /// Of the box that was sampled last.
    fn sampled_bumps(&self, ranges: &Ranges) -> Vec<Bump> {
        (0..ranges.outputs.len()).map(|output| Bump::sampled(self.program.output(&self.batch, output))).collect()
    }

    fn rows(&self, count: usize) -> usize {
        if self.chart.is_curve { 1 } else { count }
    }

    /// Evenly spaced on a square, and moved toward its middle by a share of it.
    fn lattice(&self, low: Point, side: f64, inset: f64) -> Vec<Point> {
        let share = |index: usize| inset + (1.0 - 2.0 * inset) * index as f64 / (SAMPLES - 1) as f64;
        (0..SAMPLES * self.rows(SAMPLES))
            .map(|at| step(low, side, [share(at % SAMPLES), share(at / SAMPLES)]))
            .collect()
    }

    fn hull(&self, square: &Square) -> [Point; 2] {
        bounding_box(self.lattice(square.low, square.side(), 0.0).into_iter().map(self.chart.place))
    }

    fn ranges(&self, square: &Square) -> Ranges {
        self.terms.ranges(self.hull(square))
    }

    /// The lattice, and the values of one term after another there.
    fn sample(&mut self, low: Point, side: f64) -> (Vec<Point>, Vec<f64>) {
        /// Keeps the samples off a step along the box's own edge.
        const INSET: f64 = 1e-6;
        let lattice = self.lattice(low, side, INSET);
        self.batch.clear();
        lattice.iter().for_each(|&p| self.batch.push((self.chart.place)(p)));
        (lattice, self.terms.sample(&mut self.batch))
    }

    /// Whether the most unusual of a term's `values` is shared by few points of a like box around it.
    fn is_narrow(&mut self, term: usize, lattice: &[Point], values: &[f64], side: f64) -> bool {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let usual = sorted[sorted.len() / 2];
        let height = |at: usize| values[at] - usual;
        let peak = (0..values.len()).fold(0, |peak, at| if height(at).abs() > height(peak).abs() { at } else { peak });
        let is_high = |value: &&f64| (*value - usual) / height(peak) > FOOT;
        let is_rare = |values: &[f64]| (values.iter().filter(is_high).count() as f64) < NARROW * values.len() as f64;
        if height(peak).abs() <= FOUND * values[peak].abs().max(usual.abs()) || !is_rare(values) {
            return false;
        }
        let low = lattice[peak].map(|middle| (middle - 0.5 * side).clamp(0.0, 1.0 - side));
        is_rare(&self.sample(low, side).1[term * values.len()..][..values.len()])
    }

    fn suspects(&mut self, square: &Square, ranges: &Ranges, lattice: &[Point], values: &[f64]) -> Vec<Suspect> {
        let mut suspects = Vec::new();
        for (term, (range, values)) in ranges.terms.iter().zip(values.chunks(lattice.len())).enumerate() {
            let is_low = range.width() <= self.terms.least_height(term, self.whole[term]);
            if !range.is_bounded() || is_low || values.iter().all(|value| value.is_nan()) {
                continue;
            }
            let seen = Interval::around(values.iter().copied());
            let missed = (range.high - seen.high).max(seen.low - range.low);
            if missed > MISSED * range.magnitude() || self.is_narrow(term, lattice, values, square.side()) {
                suspects.push(Suspect { term, width: range.width() });
            }
        }
        suspects
    }

    /// Returns the boxes that are to be searched next.
    fn visit(&mut self, square: &Square, may_split: bool, findings: &mut Vec<Finding>) -> Vec<Square> {
        let ranges = self.ranges(square);
        let (lattice, values) = self.sample(square.low, square.side());
        let sampled = self.sampled_bumps(&ranges);
        let possible = || ranges.outputs.iter().map(Bump::possible).collect();
        let suspects = self.suspects(square, &ranges, &lattice, &values);
        let is_unbounded = !ranges.outputs.iter().all(|range| range.is_bounded());
        let is_open = !suspects.is_empty() && square.depth < MOST_DEPTH;
        let shows = |suspect: &Suspect| {
            let own = &values[suspect.term * lattice.len()..][..lattice.len()];
            Interval::around(own.iter().copied()).width() > FOUND * suspect.width
        };
        let mut report = |kind: Kind, outputs: Vec<Bump>| findings.push(self.finding(kind, square, &lattice, outputs));
        if is_unbounded && square.depth == POLE_DEPTH {
            report(Kind::Pole, possible());
        }
        if may_split && (is_open || is_unbounded && square.depth < POLE_DEPTH) {
            return self.children(square, suspects);
        }
        if is_open {
            report(Kind::Unsearched, possible());
        } else if !is_unbounded && square.suspects.iter().any(shows) {
            report(Kind::Feature, sampled);
        }
        Vec::new()
    }

    fn children(&self, square: &Square, suspects: Vec<Suspect>) -> Vec<Square> {
        let child = |at: usize| Square {
            low: step(square.low, 0.5 * square.side(), [(at % 2) as f64, (at / 2) as f64]),
            depth: square.depth + 1,
            suspects: suspects.clone(),
        };
        (0..2 * self.rows(2)).map(child).collect()
    }
}
