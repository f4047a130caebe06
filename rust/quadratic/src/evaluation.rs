//! The cost of a solution from the matrices as they were given, apart from any search's storage.

use std::array::from_fn;
use std::hint::black_box;
use std::sync::OnceLock;

use q3ap_search::{Refusal, parallel};
use q3ap_simd::{Cost, OutOfMemory, memory};
use q3ap_sparse::Matrix;

/// The entries in a cache line, which is also the number of separate sums along a row.
const LINE: usize = 8;
/// The cells that a thread takes at a time.
const BLOCK: usize = 64;
/// The index of a cell that the solution lacks, which no matrix has.
const UNUSED: u32 = u32::MAX;

/// One matrix of a product, and the index into it of each cell of a solution.
#[derive(Clone, Copy, Debug)]
pub struct Factor<'a, C> {
    pub side: usize,
    pub matrix: Matrix<'a, C>,
    pub indices: &'a [u32],
}

impl<'a, C: Cost> Factor<'a, C> {
    /// The stored columns of a cell's row, unless those are all, and their values.
    #[inline(always)]
    fn row(&self, cell: usize) -> (Option<&'a [i64]>, &'a [C]) {
        let row = self.indices[cell] as usize;
        match self.matrix {
            Matrix::Dense(entries) => (None, &entries[row * self.side..][..self.side]),
            Matrix::Sparse { starts, columns, values } => {
                let span = starts[row] as usize..starts[row + 1] as usize;
                (Some(&columns[span.clone()]), &values[span])
            }
        }
    }
}

/// For each cell x, Σ_y Π_k `matrix_k[indices_k[x], indices_k[y]]`.
///
/// No two cells may share an index of the first sparse matrix. The sums do not depend on the
/// number of threads.
///
/// # Panics
///
/// If a matrix is too short, or an index is not below its side.
///
/// ```
/// use q3ap_quadratic::evaluation::{Factor, cell_costs};
/// use q3ap_sparse::Matrix;
///
/// let flow = Factor { side: 2, matrix: Matrix::Dense(&[0_i64, 2, 3, 0]), indices: &[0, 1] };
/// let distance = Factor { side: 2, matrix: Matrix::Dense(&[0, 10, 100, 0]), indices: &[1, 0] };
/// assert_eq!(cell_costs([flow, distance], 1), Ok(vec![200, 30]));
/// ```
pub fn cell_costs<C: Cost, const K: usize>(
    term: [Factor<C>; K],
    threads: usize,
) -> Result<Vec<C>, Refusal> {
    let count = term[0].indices.len();
    let lead = term.iter().position(|factor| matches!(factor.matrix, Matrix::Sparse { .. }));
    let partners = lead.map(|lead| partners(&term, lead)).transpose()?.unwrap_or_default();
    let blocks = vec![OnceLock::<Vec<C>>::new(); count.div_ceil(BLOCK)];
    parallel::for_each(blocks.len(), threads, |block| {
        let cells = block * BLOCK..count.min((block + 1) * BLOCK);
        blocks[block].get_or_init(|| match lead {
            Some(lead) => sparse_costs(&term, lead, &partners, cells),
            None => cells.map(|cell| dense_cost(&term, cell, (cell + 1) % count)).collect(),
        });
    })?;
    Ok(blocks.into_iter().filter_map(OnceLock::into_inner).flatten().collect())
}

/// A cell's rows are read out of order, which is slow unless they are in the cache. So those of
/// the next cell are read in order meanwhile.
fn dense_cost<C: Cost, const K: usize>(term: &[Factor<C>; K], cell: usize, next: usize) -> C {
    let [held, coming] = [cell, next].map(|cell| term.map(|factor| factor.row(cell).1));
    let (count, mut sums) = (term[0].indices.len(), [C::ZERO; LINE]);
    let whole = count / LINE * LINE;
    for first in (0..whole).step_by(LINE) {
        let mut products = [C::one(); LINE];
        for k in 0..K {
            black_box(coming[k].get(first).copied());
            for (product, &index) in products.iter_mut().zip(&term[k].indices[first..][..LINE]) {
                *product *= held[k][index as usize];
            }
        }
        sums = from_fn(|lane| sums[lane] + products[lane]);
    }
    let product = |y: usize| (0..K).fold(C::one(), |x, k| x * held[k][term[k].indices[y] as usize]);
    sums.into_iter().chain((whole..count).map(product)).sum()
}

/// For each index of the matrix `lead`, all indices of the cell that has it.
fn partners<C, const K: usize>(
    term: &[Factor<C>; K],
    lead: usize,
) -> Result<Vec<[u32; K]>, OutOfMemory> {
    let mut partners = memory::filled(term[lead].side, [UNUSED; K])?;
    for (cell, &index) in term[lead].indices.iter().enumerate() {
        partners[index as usize] = from_fn(|k| term[k].indices[cell]);
    }
    Ok(partners)
}

/// Follows the entries of the matrix `lead`. Each step is done for all the cells before the next,
/// so that their cache misses overlap.
fn sparse_costs<C: Cost, const K: usize>(
    term: &[Factor<C>; K],
    lead: usize,
    partners: &[[u32; K]],
    cells: std::ops::Range<usize>,
) -> Vec<C> {
    let rows: Vec<[_; K]> = cells.map(|cell| from_fn(|k| term[k].row(cell))).collect();
    let mut others = Vec::with_capacity(rows.iter().map(|rows| rows[lead].1.len()).sum());
    for rows in &rows {
        for (columns, _) in rows {
            black_box(columns.and_then(<[i64]>::first).copied());
        }
        others.extend(rows[lead].0.unwrap_or_default().iter().map(|&at| partners[at as usize]));
    }
    let mut others = others.into_iter();
    let cost = |rows: &[(Option<&[i64]>, &[C]); K]| {
        let mut sums = [C::ZERO; LINE];
        for (at, (&value, other)) in rows[lead].1.iter().zip(others.by_ref()).enumerate() {
            let entry = |k: usize| match rows[k] {
                _ if k == lead => Some(value),
                (None, values) => values.get(other[k] as usize).copied(),
                (Some(columns), values) => {
                    columns.binary_search(&other[k].into()).ok().map(|at| values[at])
                }
            };
            if let Some(product) = (0..K).try_fold(C::one(), |x, k| Some(x * entry(k)?)) {
                sums[at % LINE] += product;
            }
        }
        sums.into_iter().sum()
    };
    rows.iter().map(cost).collect()
}
