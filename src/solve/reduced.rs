//! The sparse matrix that is left to factorise: without the fixed dofs, and without those inside cells.

use super::condensation::{Complement, Condensation, Terms};
use super::operator::Operator;
use crate::base::NONE;
use crate::base::parallel::filter;
use crate::fem::Matrix;
use crate::mesh::Incidence;
use sprs::CsMat;

pub struct Reduced {
    pub(super) matrix: CsMat<f64>,
    /// The dof of each row.
    pub(super) free: Vec<u32>,
    pub(super) condensation: Option<Condensation>,
    pub(super) is_symmetric: bool,
}

impl Reduced {
    pub fn of_rows(matrix: &Matrix, fixed: &[bool], is_symmetric: bool) -> Self {
        let (matrix, free) = matrix.free_part(fixed);
        Self { matrix, free, condensation: None, is_symmetric }
    }

    pub(super) fn new(operator: &Operator, fixed: &[bool], is_symmetric: bool) -> Self {
        match operator {
            Operator::Rows(matrix) => Self::of_rows(matrix, fixed, is_symmetric),
            Operator::Cells(matrix) => Self::of_cells(Terms { matrix, less: None, is_symmetric }, fixed),
        }
    }

    /// Of K − τM, which are of one form.
    pub(super) fn of_pencil(stiffness: &Operator, mass: &Operator, tau: f64, fixed: &[bool]) -> Self {
        if let (Operator::Cells(matrix), Operator::Cells(mass)) = (stiffness, mass) {
            return Self::of_cells(Terms { matrix, less: Some((tau, mass)), is_symmetric: true }, fixed);
        }
        let stiffness = Self::new(stiffness, fixed, true);
        let mass = Self::new(mass, fixed, true).matrix;
        Self { matrix: &stiffness.matrix - &mass.map(|entry| tau * entry), ..stiffness }
    }

    fn of_cells(terms: Terms, fixed: &[bool]) -> Self {
        let (condensation, complements) = Condensation::new(terms);
        let mut is_shared = vec![false; fixed.len()];
        complements.iter().flat_map(|cell| cell.dofs).for_each(|&dof| is_shared[dof as usize] = true);
        let free = filter(fixed.len(), |dof| is_shared[dof] && !fixed[dof]);
        let ties = &condensation.ties;
        let rows: Vec<u32> = free.iter().copied().chain(ties.dofs.iter().map(|&dof| dof as u32)).collect();
        let mut numbers = vec![NONE; fixed.len()];
        rows.iter().zip(0..).for_each(|(&dof, number)| numbers[dof as usize] = number);
        let mut matrix = sum(&complements, &numbers, rows.len());
        if !ties.is_empty() {
            matrix = ties.constrain(&matrix, &rows, free.len(), |dof| (!fixed[dof]).then_some(numbers[dof] as usize));
        }
        Self { matrix, free, condensation: Some(condensation), is_symmetric: terms.is_symmetric }
    }
}

/// The sum of the cells' matrices, at the dofs that have `numbers`. It is filled column by column, so that each row
/// comes out sorted.
fn sum(cells: &[Complement], numbers: &[u32], size: usize) -> CsMat<f64> {
    // Dofs without a number go to a spare last row.
    let table: Vec<u32> =
        cells.iter().flat_map(|cell| cell.dofs).map(|&dof| numbers[dof as usize].min(size as u32)).collect();
    let places = Incidence::new(&table, size + 1);
    let mut first_places = Vec::new();
    let mut cell_at = Vec::with_capacity(table.len());
    for (index, cell) in cells.iter().enumerate() {
        first_places.push(cell_at.len());
        cell_at.extend(cell.dofs.iter().map(|_| index));
    }
    let room = |row: usize| places.of(row).iter().map(|&place| cells[cell_at[place as usize]].dofs.len()).sum();
    let mut rows = GrowingRows::new((0..size).map(room));
    for column in 0..size {
        for place in places.of(column).iter().map(|&place| place as usize) {
            let first = first_places[cell_at[place]];
            let entries = cells[cell_at[place]].matrix.col_as_slice(place - first);
            for (&row, &entry) in table[first..].iter().zip(entries).filter(|(row, _)| (**row as usize) < size) {
                rows.add(row as usize, column, entry);
            }
        }
    }
    rows.finish()
}

/// Each row has room for all that its cells could add.
struct GrowingRows {
    starts: Vec<usize>,
    ends: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
}

impl GrowingRows {
    fn new(rooms: impl Iterator<Item = usize>) -> Self {
        let mut total = 0;
        let mut starts = Vec::new();
        for room in rooms {
            starts.push(total);
            total += room;
        }
        Self { ends: starts.clone(), starts, columns: vec![0; total], values: vec![0.0; total] }
    }

    /// No earlier column may follow.
    #[inline(always)]
    fn add(&mut self, row: usize, column: usize, value: f64) {
        let end = &mut self.ends[row];
        *end += usize::from(*end == self.starts[row] || self.columns[*end - 1] != column);
        self.columns[*end - 1] = column;
        self.values[*end - 1] += value;
    }

    fn finish(mut self) -> CsMat<f64> {
        let mut starts = vec![0];
        let mut len = 0;
        for (&start, &end) in self.starts.iter().zip(&self.ends) {
            self.columns.copy_within(start..end, len);
            self.values.copy_within(start..end, len);
            len += end - start;
            starts.push(len);
        }
        self.columns.truncate(len);
        self.values.truncate(len);
        CsMat::new((self.starts.len(), self.starts.len()), starts, self.columns, self.values)
    }
}
