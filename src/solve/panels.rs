//! Blocks of vectors, stored eight to a row so that they share each pass over a matrix.

use crate::base::lanes::{LANES, Lanes, Octet};
use crate::base::parallel::{OnThreads, ranges};
use faer::Mat;
use pulp::{Arch, Simd, WithSimd};
use std::ops::Range;

pub const WIDTH: usize = LANES;
pub type Row = [f64; WIDTH];
pub type Panel = Vec<Row>;
type Block = [Row; WIDTH];

/// Rows that stay in the cache while every pair of panels is visited.
const TILE: usize = 128;
const CHUNK: usize = 32 * TILE;

/// LᵀR, for panels whose product is symmetric.
pub fn gram(left: &[Panel], right: &[Panel]) -> Mat<f64> {
    let count = left.len();
    let parts = ranges(left[0].len(), CHUNK * count.div_ceil(8))
        .map_on_threads(|rows| Arch::new().dispatch(Gram { left, right, rows }));
    Mat::from_fn(WIDTH * count, WIDTH * count, |i, j| {
        let (i, j) = (i.max(j), i.min(j));
        parts.iter().map(|blocks| blocks[i / WIDTH * count + j / WIDTH][i % WIDTH][j % WIDTH]).sum()
    })
}

struct Gram<'a> {
    left: &'a [Panel],
    right: &'a [Panel],
    rows: Range<usize>,
}

impl WithSimd for Gram<'_> {
    type Output = Vec<Block>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Block> {
        let (count, lanes) = (self.left.len(), |row: Row| Lanes(Octet(row), simd));
        let mut blocks = vec![[[0.0; WIDTH]; WIDTH]; count * count];
        for start in self.rows.clone().step_by(TILE) {
            let tile = start..self.rows.end.min(start + TILE);
            for (i, j) in (0..count).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let (block, mut sums) = (&mut blocks[i * count + j], [lanes([0.0; WIDTH]); WIDTH]);
                for (left, &right) in self.left[i][tile.clone()].iter().zip(&self.right[j][tile.clone()]) {
                    for lane in 0..WIDTH {
                        sums[lane] = sums[lane] + lanes([left[lane]; WIDTH]) * lanes(right);
                    }
                }
                for lane in 0..WIDTH {
                    block[lane] = (lanes(block[lane]) + sums[lane]).0.0;
                }
            }
        }
        blocks
    }
}

/// The dot products of corresponding columns.
pub fn dots(a: &Panel, b: &Panel) -> Row {
    let add = |sum: Row, part: Row| std::array::from_fn(|lane| sum[lane] + part[lane]);
    let part = |rows: Range<usize>| {
        a[rows.clone()]
            .iter()
            .zip(&b[rows])
            .map(|(a, b)| std::array::from_fn(|lane| a[lane] * b[lane]))
            .fold([0.0; WIDTH], add)
    };
    ranges(a.len(), CHUNK).map_on_threads(part).into_iter().fold([0.0; WIDTH], add)
}

/// With `basis` = [X, W, P] and `weights` = [Cx; Cw; Cp], sets P = W·Cw + P·Cp and X = X·Cx + P.
/// `weights` may lack the last parts, whose panels then count as 0.
pub fn combine(basis: &mut [Panel], weights: &Mat<f64>) {
    let (count, used) = (basis.len() / 3, weights.nrows() / WIDTH);
    let block = |from: usize, to: usize| -> Block {
        std::array::from_fn(|i| std::array::from_fn(|j| weights[(WIDTH * from + i, WIDTH * to + j)]))
    };
    let blocks: Vec<Vec<Block>> = (0..count).map(|to| (0..used).map(|from| block(from, to)).collect()).collect();
    let mut chunks: Vec<Vec<&mut [Row]>> = (0..basis[0].len().div_ceil(CHUNK)).map(|_| Vec::new()).collect();
    basis
        .iter_mut()
        .for_each(|panel| panel.chunks_mut(CHUNK).zip(&mut chunks).for_each(|(rows, chunk)| chunk.push(rows)));
    chunks.into_iter().each_on_threads(|panels| Arch::new().dispatch(Combine { panels, blocks: &blocks }));
}

struct Combine<'a> {
    panels: Vec<&'a mut [Row]>,
    blocks: &'a [Vec<Block>],
}

impl WithSimd for Combine<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self { mut panels, blocks }, lanes) = (self, |row: Row| Lanes(Octet(row), simd));
        let (count, used) = (blocks.len(), blocks[0].len());
        // For each panel of X, its new rows and those of P.
        let mut new = vec![[[[0.0; WIDTH]; TILE]; 2]; count];
        for start in (0..panels[0].len()).step_by(TILE) {
            let tile = start..panels[0].len().min(start + TILE);
            for ([x, p], blocks) in new.iter_mut().zip(blocks) {
                x.fill([0.0; WIDTH]);
                for from in (count..used).chain(0..count) {
                    if from == 0 {
                        *p = *x;
                    }
                    let weights = blocks[from];
                    for (sum, row) in x.iter_mut().zip(&panels[from][tile.clone()]) {
                        let mut total = lanes(*sum);
                        for lane in 0..WIDTH {
                            total = total + lanes([row[lane]; WIDTH]) * lanes(weights[lane]);
                        }
                        *sum = total.0.0;
                    }
                }
            }
            for (to, [x, p]) in new.iter().enumerate() {
                panels[to][tile.clone()].copy_from_slice(&x[..tile.len()]);
                if used > count {
                    panels[2 * count + to][tile.clone()].copy_from_slice(&p[..tile.len()]);
                }
            }
        }
    }
}
