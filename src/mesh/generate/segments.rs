//! The short pieces into which the strokes of a sketch are cut, and the parts that enclose a point.

use super::strokes::{Stroke, neighbours};
use crate::base::plane::{Point, bounding_box, turn};

/// A piece of a stroke that no other meets.
pub(super) struct Segment {
    pub ends: [Point; 2],
    pub stroke: usize,
}

pub(super) fn segments(strokes: &[Stroke], size: f64, reach: f64) -> Vec<Segment> {
    /// A chord of this times √(gap·radius) lies about 1% of the gap from its arc.
    const CLEAR: f64 = 0.3;
    /// Of the radius, where a circle touches another line.
    const SHORTEST: f64 = 1e-3;
    // From a gap of one radius on, the chords that every circle gets are short enough.
    let near = neighbours(strokes, |stroke| stroke.circle.map_or(0.0, |circle| circle.radius));
    let mut segments = Vec::new();
    for (index, stroke) in strokes.iter().enumerate() {
        // A chord must stay well clear of the other lines, or moving its points onto the arc would fold cells.
        let local_size = |p: Point| {
            let Some(circle) = stroke.circle else { return size };
            let gaps = near[index].iter().map(|&other| strokes[other].distance(p));
            let gap = gaps.filter(|&gap| gap > reach).fold(f64::INFINITY, f64::min);
            (CLEAR * (gap * circle.radius).sqrt()).max(SHORTEST * circle.radius).min(size)
        };
        segments.extend(
            stroke.points(reach, local_size).windows(2).map(|pair| Segment { ends: [pair[0], pair[1]], stroke: index }),
        );
    }
    segments
}

/// The segments, sorted into horizontal bands so that a ray meets few of them.
pub(super) struct Bands<'a> {
    bottom: f64,
    height: f64,
    bands: Vec<Vec<&'a Segment>>,
    strokes: &'a [Stroke],
}

impl<'a> Bands<'a> {
    pub fn new(segments: &'a [Segment], strokes: &'a [Stroke]) -> Self {
        let [low, high] = bounding_box(segments.iter().flat_map(|segment| segment.ends));
        let count = segments.len().isqrt() + 1;
        let mut own =
            Self { bottom: low[1], height: (high[1] - low[1]) / count as f64, bands: vec![Vec::new(); count], strokes };
        for segment in segments {
            let [a, b] = segment.ends.map(|end| own.band(end));
            own.bands[a.min(b)..=a.max(b)].iter_mut().for_each(|band| band.push(segment));
        }
        own
    }

    fn band(&self, p: Point) -> usize {
        (((p[1] - self.bottom) / self.height) as usize).min(self.bands.len() - 1)
    }

    /// The parts that a ray from `p` crosses an odd number of times.
    pub fn enclosing(&self, p: Point) -> Vec<usize> {
        let crosses = |Segment { ends: [a, b], .. }: &&&Segment| {
            (a[1] > p[1]) != (b[1] > p[1]) && (turn(*a, *b, p) > 0.0) == (b[1] > a[1])
        };
        let crossed = self.bands[self.band(p)].iter().filter(crosses);
        let parts: Vec<usize> = crossed.map(|segment| self.strokes[segment.stroke].part).collect();
        parts.chunk_by(|a, b| a == b).filter(|run| run.len() % 2 == 1).map(|run| run[0]).collect()
    }
}
