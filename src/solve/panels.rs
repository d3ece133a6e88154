//! Blocks of vectors, stored four to a row so that they share each pass over a matrix.

use crate::base::parallel::OnThreads;
use crate::base::parallel::ranges;
use crate::base::vectorized;
use faer::Mat;

pub const WIDTH: usize = 4;
pub type Row = [f64; WIDTH];
pub type Panel = Vec<Row>;

/// Rows that stay in the cache while every pair of panels is visited.
const TILE: usize = 256;
const CHUNK: usize = 16 * TILE;

/// LᵀR, for panels whose product is symmetric.
pub fn gram(left: &[&Panel], right: &[&Panel]) -> Mat<f64> {
    let count = left.len();
    let part = |rows: std::ops::Range<usize>| {
        vectorized(
            #[inline(always)]
            || {
                let mut blocks = vec![[[0.0; WIDTH]; WIDTH]; count * count];
                for start in rows.clone().step_by(TILE) {
                    let tile = start..rows.end.min(start + TILE);
                    for i in 0..count {
                        for j in 0..=i {
                            blocks[i * count + j] =
                                add_products(blocks[i * count + j], &left[i][tile.clone()], &right[j][tile.clone()]);
                        }
                    }
                }
                blocks
            },
        )
    };
    let parts: Vec<_> = ranges(left[0].len(), CHUNK * count.div_ceil(16)).map_on_threads(part);
    Mat::from_fn(WIDTH * count, WIDTH * count, |i, j| {
        let (i, j) = (i.max(j), i.min(j));
        parts.iter().map(|blocks| blocks[i / WIDTH * count + j / WIDTH][i % WIDTH][j % WIDTH]).sum()
    })
}

#[inline(always)]
fn add_products(mut sums: [Row; WIDTH], left: &[Row], right: &[Row]) -> [Row; WIDTH] {
    for (left, right) in left.iter().zip(right) {
        for i in 0..WIDTH {
            for j in 0..WIDTH {
                sums[i][j] += left[i] * right[j];
            }
        }
    }
    sums
}

/// The dot products of corresponding columns.
pub fn dots(a: &Panel, b: &Panel) -> Row {
    let add = |sum: Row, part: Row| std::array::from_fn(|lane| sum[lane] + part[lane]);
    let part = |rows: std::ops::Range<usize>| {
        rows.map(|row| std::array::from_fn(|lane| a[row][lane] * b[row][lane])).fold([0.0; WIDTH], add)
    };
    ranges(a.len(), CHUNK).map_on_threads(part).into_iter().fold([0.0; WIDTH], add)
}

/// With `basis` = [X, W, P] and `weights` = [Cx; Cw; Cp], sets P = W·Cw + P·Cp and X = X·Cx + P.
/// `weights` may lack the last parts, whose panels then count as 0.
pub fn combine(basis: &mut [Panel], weights: &Mat<f64>) {
    let (count, used) = (basis.len() / 3, weights.nrows() / WIDTH);
    let block = |from: usize, to: usize| -> [Row; WIDTH] {
        std::array::from_fn(|i| std::array::from_fn(|j| weights[(WIDTH * from + i, WIDTH * to + j)]))
    };
    let blocks: Vec<Vec<[Row; WIDTH]>> = (0..count).map(|to| (0..used).map(|from| block(from, to)).collect()).collect();
    let mut chunks: Vec<Vec<&mut [Row]>> = (0..basis[0].len().div_ceil(CHUNK)).map(|_| Vec::new()).collect();
    basis
        .iter_mut()
        .for_each(|panel| panel.chunks_mut(CHUNK).zip(&mut chunks).for_each(|(rows, chunk)| chunk.push(rows)));
    chunks.into_iter().each_on_threads(|mut panels| {
        vectorized(
            #[inline(always)]
            || {
                let mut new = vec![[[0.0; WIDTH]; TILE]; 2 * count];
                for start in (0..panels[0].len()).step_by(TILE) {
                    let tile = start..panels[0].len().min(start + TILE);
                    for (to, pair) in new.chunks_exact_mut(2).enumerate() {
                        pair[0].fill([0.0; WIDTH]);
                        (count..used).for_each(
                            #[inline(always)]
                            |from| add_images(&mut pair[0], &panels[from][tile.clone()], blocks[to][from]),
                        );
                        pair[1] = pair[0];
                        (0..count).for_each(
                            #[inline(always)]
                            |from| add_images(&mut pair[1], &panels[from][tile.clone()], blocks[to][from]),
                        );
                    }
                    for (to, pair) in new.chunks_exact(2).enumerate() {
                        panels[2 * count + to][tile.clone()].copy_from_slice(&pair[0][..tile.len()]);
                        panels[to][tile.clone()].copy_from_slice(&pair[1][..tile.len()]);
                    }
                }
            },
        )
    });
}

#[inline(always)]
fn add_images(sums: &mut [Row], rows: &[Row], weights: [Row; WIDTH]) {
    for (sum, row) in sums.iter_mut().zip(rows) {
        for j in 0..WIDTH {
            sum[j] +=
                (row[0] * weights[0][j] + row[1] * weights[1][j]) + (row[2] * weights[2][j] + row[3] * weights[3][j]);
        }
    }
}
