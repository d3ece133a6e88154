//! A dense matrix that is applied to one short vector at a time, where a call of faer would cost more than the product.

use super::lanes::LANES;
use faer::{Mat, MatRef};

/// So many blocks of rows are summed side by side, since each addition must wait for the one before.
const SIDE_BY_SIDE: usize = 4;

pub struct SmallMatrix {
    rows: usize,
    columns: usize,
    /// For each block of rows, its part of one column after another.
    blocks: Vec<[f64; LANES]>,
}

impl SmallMatrix {
    pub fn new(matrix: MatRef<f64>) -> Self {
        let (rows, columns) = matrix.shape();
        let entry = |row: usize, column: usize| if row < rows { matrix[(row, column)] } else { 0.0 };
        let block =
            |first: usize| (0..columns).map(move |column| std::array::from_fn(|lane| entry(first + lane, column)));
        Self { rows, columns, blocks: (0..rows).step_by(LANES).flat_map(block).collect() }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn to_mat(&self) -> Mat<f64> {
        Mat::from_fn(self.rows, self.columns, |row, column| {
            self.blocks[row / LANES * self.columns + column][row % LANES]
        })
    }

    /// Appends the first `count` rows of the product. `x` may lack its last entries, which then are 0.
    #[inline(always)]
    pub fn append(&self, x: &[f64], count: usize, product: &mut Vec<f64>) {
        let end = product.len() + count;
        let mut blocks = &self.blocks[..count.div_ceil(LANES) * self.columns];
        while let Some(group) = blocks.split_off(..SIDE_BY_SIDE * self.columns) {
            product.extend_from_slice(self.times_group(group, x).as_flattened());
        }
        while let Some(block) = blocks.split_off(..self.columns) {
            let mut sums = [0.0; LANES];
            for (column, &factor) in block.iter().zip(x) {
                sums = std::array::from_fn(|lane| sums[lane] + factor * column[lane]);
            }
            product.extend_from_slice(&sums);
        }
        product.truncate(end);
    }

    #[inline(always)]
    fn times_group(&self, blocks: &[[f64; LANES]], x: &[f64]) -> [[f64; LANES]; SIDE_BY_SIDE] {
        let mut sums = [[0.0; LANES]; SIDE_BY_SIDE];
        for (column, &factor) in x.iter().enumerate().take(self.columns) {
            for (block, sums) in sums.iter_mut().enumerate() {
                let entries = &blocks[block * self.columns + column];
                *sums = std::array::from_fn(|lane| sums[lane] + factor * entries[lane]);
            }
        }
        sums
    }

    /// Replaces `product`.
    #[inline(always)]
    pub fn apply(&self, x: &[f64], product: &mut Vec<f64>) {
        product.clear();
        self.append(x, self.rows, product);
    }
}
