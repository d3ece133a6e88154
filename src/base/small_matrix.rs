//! A dense matrix that is applied to one short vector at a time, where a call of faer would cost more than the product.

use super::lanes::LANES;
use faer::MatRef;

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

    /// Appends the first `count` rows of the product. `x` may lack its last entries, which then are 0.
    #[inline(always)]
    pub fn append(&self, x: &[f64], count: usize, product: &mut Vec<f64>) {
        let end = product.len() + count;
        for block in self.blocks.chunks_exact(self.columns).take(count.div_ceil(LANES)) {
            let mut sums = [0.0; LANES];
            for (column, &factor) in block.iter().zip(x) {
                sums = std::array::from_fn(|lane| sums[lane] + factor * column[lane]);
            }
            product.extend_from_slice(&sums);
        }
        product.truncate(end);
    }

    /// Replaces `product`.
    #[inline(always)]
    pub fn apply(&self, x: &[f64], product: &mut Vec<f64>) {
        product.clear();
        self.append(x, self.rows, product);
    }
}
