//! A dense matrix that is applied to one short vector at a time, where a call of faer would cost more than the product.

use super::lanes::LANES;
use faer::{Mat, MatRef};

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
        /// So many blocks are summed side by side, since each addition must wait for the one before.
        const SIDE_BY_SIDE: usize = 4;
        let end = product.len() + count;
        let mut groups = self.blocks[..count.div_ceil(LANES) * self.columns].chunks_exact(SIDE_BY_SIDE * self.columns);
        for group in &mut groups {
            product.extend_from_slice(self.times::<SIDE_BY_SIDE>(group, x).as_flattened());
        }
        for block in groups.remainder().chunks_exact(self.columns) {
            product.extend_from_slice(self.times::<1>(block, x).as_flattened());
        }
        product.truncate(end);
    }

    /// The product with `N` blocks of rows.
    #[inline(always)]
    fn times<const N: usize>(&self, blocks: &[[f64; LANES]], x: &[f64]) -> [[f64; LANES]; N] {
        let x = &x[..x.len().min(self.columns)];
        let blocks: [_; N] = std::array::from_fn(|block| &blocks[block * self.columns..][..x.len()]);
        let mut sums = [[0.0; LANES]; N];
        for (column, &factor) in x.iter().enumerate() {
            for (sums, block) in sums.iter_mut().zip(blocks) {
                *sums = std::array::from_fn(|lane| sums[lane] + factor * block[column][lane]);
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
