//! The gains that price every swap in p, in q and in both.
//!
//! With M and H as in [`super::direct`], each of the three matrices has a table
//!
//! K\[a,b\] = Σ_l H\[a,l\]·(M\[b,l\] − M\[a,l\]) + c\[a,b\],
//!
//! plus the change in a's unary cost if it takes b's index. The swap of a and b then has the delta
//! K\[a,b\] + K\[b,a\], since c splits the pair's own part, H\[a,b\]·(M\[a,b\] + M\[b,a\]),
//! between the two entries: of a term and its twin, the M of one goes to each.
//!
//! A move of r and s changes two terms of each sum over l, which adds outer products to a table.
//! Rows r and s are computed afresh.

use std::convert::Infallible;

use q3ap_search::{Abort, Axis, Cost, Swap};
use q3ap_simd::Simd;

use super::direct::{Direct, roles};
use super::matrix::{Matrix, View, vectors};

pub(super) struct SwapGains<'a, S: Simd, C> {
    pub direct: Direct<'a, S, C>,
    /// K for F, P and Q, with rows of zeros up to a whole square of vectors.
    tables: [Matrix<S::Item>; 3],
    /// The diagonals of F, P and Q, with a row for each product that has them.
    diagonals: [Matrix<S::Item>; 3],
    /// For each table, the two vectors of each outer product that a move calls for.
    outer: [Matrix<S::Item>; 3],
    /// For each table, the change of c in columns r and s.
    columns: Matrix<S::Item>,
    /// Rows r and s of H, for each term and table.
    products: Matrix<S::Item>,
}

/// The two matrices whose product is H where this one is M.
const fn others(moving: usize) -> [usize; 2] {
    [(moving + 1) % 3, (moving + 2) % 3]
}

impl<'a, S: Simd, C: Cost> SwapGains<'a, S, C> {
    pub fn new(direct: Direct<'a, S, C>) -> Result<Self, Abort> {
        let (n, terms) = (direct.model.n, direct.model.terms.len());
        let mut gains = Self {
            tables: Matrix::three(n.next_multiple_of(S::WIDTH), n)?,
            diagonals: Matrix::three(direct.model.narrow_diagonals.len(), n)?,
            outer: Matrix::three(4 * terms + 1, n)?,
            columns: Matrix::zeroed(6, n)?,
            products: Matrix::zeroed(6 * terms, n)?,
            direct,
        };
        gains.rebuild()?;
        Ok(gains)
    }

    /// K for the swaps on an axis.
    #[inline(always)]
    pub fn of(&self, axis: Axis) -> View<'_, S::Item> {
        self.tables[roles(axis)[0]].view()
    }

    /// Brings the tables to where the direct walk stands, in O(n³).
    pub fn rebuild(&mut self) -> Result<(), Abort> {
        let (model, mut watch) = (self.direct.model, self.direct.run.watch());
        let n = model.n;
        for (product, given) in model.narrow_diagonals.iter().enumerate() {
            for (i, cell) in (0..n).map(|i| (i, self.direct.cell(i))) {
                (0..3).for_each(|m| self.diagonals[m][product][i] = given[m][cell[m]]);
            }
        }
        for r in (0..n).step_by(2) {
            self.compute_rows([r, (r + 1).min(n - 1)], &mut |entries| watch.count(entries))?;
        }
        Ok(())
    }

    /// Makes a swap, but leaves the cost as it is.
    pub fn advance(&mut self, swap: Swap) {
        let model = self.direct.model;
        model.simd.enter(
            #[inline(always)]
            || {
                self.direct.permute(swap);
                // A literal count of terms lets the compiler unroll the loops over them.
                match model.terms.len() {
                    1 => self.prepare(swap, 1),
                    terms => self.prepare(swap, terms),
                }
                self.correct(swap);
            },
        );
        let Ok(()) = self.compute_rows([swap.a, swap.b], &mut |_| Ok::<_, Infallible>(()));
    }

    /// Fills `outer` and `columns` for a swap that has just been made in the matrix Z.
    ///
    /// In Z's own table, H stays and two columns of M trade places: one product for each term. In
    /// the other two, columns r and s of H change: two products.
    #[inline(always)]
    fn prepare(&mut self, Swap { axis, a, b }: Swap, terms: usize) {
        let (direct, s, n) = (&self.direct, self.direct.model.simd, self.direct.model.n);
        assert!(a < n && b < n);
        let mut columns = self.columns.view_mut();
        let mut outer = Matrix::views_mut(self.outer.each_mut());
        for term in 0..terms {
            let lead = term.min(direct.model.terms[term].twin);
            let (own, leading) = (direct.matrices(term), direct.matrices(lead));
            let [z, x, y] = roles(axis);
            let own = Matrix::views([own[z], own[x], own[y]]);
            let leading = Matrix::views([leading[z], leading[x], leading[y]]);
            for at in vectors::<S>(0, n) {
                // SAFETY: the matrices are n × n, and a, b and at are below n. Each of `outer` has
                // four rows of n for each term, and `columns` has two for each table.
                unsafe {
                    let mut rows = [[s.zero(); 2]; 3];
                    for role in 0..3 {
                        rows[role] = [own[role].lanes(s, a, at), own[role].lanes(s, b, at)];
                    }
                    let [z, x, y] = rows;
                    let (forth, back) = (s.sub(z[0], z[1]), s.sub(z[1], z[0]));
                    let apart = s.sub(s.mul(x[0], y[0]), s.mul(x[1], y[1]));
                    let downs = [
                        [apart, s.sub(s.zero(), apart)],
                        [s.mul(forth, y[0]), s.mul(back, y[1])],
                        [s.mul(forth, x[0]), s.mul(back, x[1])],
                    ];
                    outer[0].write(s, 2 * term, at, apart);
                    outer[0].write(s, 2 * term + 1, at, forth);
                    for role in 0..3 {
                        for k in 0..2 {
                            let (down, column) = (downs[role][k], 2 * role + k);
                            if role > 0 {
                                outer[role].write(s, 4 * term + 2 * k, at, down);
                                outer[role].write(s, 4 * term + 2 * k + 1, at, rows[role][k]);
                            }
                            let sum = match term {
                                0 => s.zero(),
                                _ => columns.view().lanes(s, column, at),
                            };
                            let lead = leading[role].lanes(s, [a, b][k], at);
                            columns.write(s, column, at, s.mul_add(down, lead, sum));
                        }
                    }
                }
            }
        }
    }

    /// Takes in what [`Self::prepare`] has left, which is right for all rows but the swap's own.
    #[inline(always)]
    fn correct(&mut self, Swap { axis, a, b }: Swap) {
        let model = self.direct.model;
        let (s, n, terms) = (model.simd, model.n, model.terms.len());
        assert!(a < n && b < n);
        let columns = self.columns.view();
        for (role, m) in roles(axis).into_iter().enumerate() {
            // The columns of a table go with the indices of its M, and F stays where it is.
            let has_moved = (role == 0) != (axis == Axis::Both);
            if has_moved {
                self.diagonals[m].swap_columns(a, b);
            }
            let from = if has_moved { [b, a] } else { [a, b] };
            let mut table = self.tables[m].view_mut();
            for i in 0..n {
                // SAFETY: the table is n × n, `columns` is 6 × n, and a, b and i are below n.
                unsafe {
                    let old = [table.view().entry(i, from[0]), table.view().entry(i, from[1])];
                    table.set(i, a, old[0] + columns.entry(2 * role, i));
                    table.set(i, b, old[1] + columns.entry(2 * role + 1, i));
                }
            }
        }
        for (role, m) in roles(axis).into_iter().enumerate() {
            let count = if role == 0 { terms } else { 2 * terms };
            self.tables[m].add_outer_products(s, n, &mut self.outer[role], count);
        }
    }

    /// Computes two rows of each table. It tells `count` of its work as it goes, and stops if that
    /// fails.
    fn compute_rows<E>(
        &mut self,
        items: [usize; 2],
        count: &mut impl FnMut(usize) -> Result<(), E>,
    ) -> Result<(), E> {
        let model = self.direct.model;
        assert!(items.iter().all(|&item| item < model.n));
        model.simd.enter(
            #[inline(always)]
            || {
                self.begin_rows(items);
                for term in 0..model.terms.len() {
                    count(6 * model.n * model.n)?;
                    let mut at = 0;
                    while at + S::WIDTH < model.n {
                        self.add_sums::<2>(items, term, at);
                        at += 2 * S::WIDTH;
                    }
                    if at < model.n {
                        self.add_sums::<1>(items, term, at);
                    }
                }
                self.subtract_diagonal(items);
                Ok(())
            },
        )?;
        if let Some(linear) = &model.factors.linear {
            self.add_linear(items, linear);
        }
        Ok(())
    }

    /// Fills `products`, and sets the rows to c and the part that comes from the diagonals.
    #[inline(always)]
    fn begin_rows(&mut self, items: [usize; 2]) {
        let (direct, model) = (&self.direct, self.direct.model);
        let (s, n) = (model.simd, model.n);
        let mut tables = Matrix::views_mut(self.tables.each_mut());
        let (mut products, diagonals) =
            (self.products.view_mut(), Matrix::views(self.diagonals.each_ref()));
        for (k, r) in items.into_iter().enumerate() {
            for (term, twin) in model.terms.iter().map(|term| term.twin).enumerate() {
                let (own, trailing) = (direct.views(term), direct.views(term.max(twin)));
                for at in vectors::<S>(0, n) {
                    for m in 0..3 {
                        let [x, y] = others(m);
                        // SAFETY: the matrices and tables are n × n, `products` has six such rows
                        // for each term, and the caller has checked that r is below n.
                        unsafe {
                            let product = s.mul(own[x].lanes(s, r, at), own[y].lanes(s, r, at));
                            products.write(s, 6 * term + 2 * m + k, at, product);
                            let sum = match term {
                                0 => s.zero(),
                                _ => tables[m].view().lanes(s, r, at),
                            };
                            let sum = s.mul_add(product, trailing[m].lanes(s, r, at), sum);
                            tables[m].write(s, r, at, sum);
                        }
                    }
                }
            }
            for product in 0..model.narrow_diagonals.len() {
                // SAFETY: each of `diagonals` has a row of n for each product, and r is below n.
                let own = diagonals.map(|diagonal| unsafe { diagonal.entry(product, r) });
                for at in vectors::<S>(0, n) {
                    for m in 0..3 {
                        let [x, y] = others(m);
                        // SAFETY: as above.
                        unsafe {
                            let moved = s.sub(diagonals[m].lanes(s, product, at), s.splat(own[m]));
                            let sum = tables[m].view().lanes(s, r, at);
                            let sum = s.mul_add(s.splat(own[x] * own[y]), moved, sum);
                            tables[m].write(s, r, at, sum);
                        }
                    }
                }
            }
        }
    }

    /// Adds one term's sums over l to `VECTORS` vectors of the two rows of each table.
    #[inline(always)]
    fn add_sums<const VECTORS: usize>(&mut self, items: [usize; 2], term: usize, at: usize) {
        let (direct, s, n) = (&self.direct, self.direct.model.simd, self.direct.model.n);
        let turned = direct.views(direct.model.terms[term].twin);
        let mut tables = Matrix::views_mut(self.tables.each_mut());
        let mut sums = [[[s.zero(); VECTORS]; 2]; 3];
        let each = || (0..6 * VECTORS).map(|k| (k / VECTORS / 2, k / VECTORS % 2, k % VECTORS));
        // SAFETY: the matrices and tables are n × n, and `products` has six such rows for each
        // term. The caller has checked that the items, and the start of each vector, are below n.
        unsafe {
            let products = self.products.view().from(6 * term, 0);
            for (m, k, v) in each() {
                sums[m][k][v] = tables[m].view().lanes(s, items[k], at + v * S::WIDTH);
            }
            for l in 0..n {
                for m in 0..3 {
                    for k in 0..2 {
                        let product = s.splat(products.entry(2 * m + k, l));
                        for v in 0..VECTORS {
                            let row = turned[m].lanes(s, l, at + v * S::WIDTH);
                            sums[m][k][v] = s.mul_add(product, row, sums[m][k][v]);
                        }
                    }
                }
            }
            for (m, k, v) in each() {
                tables[m].write(s, items[k], at + v * S::WIDTH, sums[m][k][v]);
            }
        }
    }

    /// Takes the sums with a's own row of M out of the two rows of each table.
    #[inline(always)]
    fn subtract_diagonal(&mut self, items: [usize; 2]) {
        let (s, n) = (self.direct.model.simd, self.direct.model.n);
        for mut table in Matrix::views_mut(self.tables.each_mut()) {
            for r in items {
                // SAFETY: the tables are n × n, and the caller has checked that r is below n.
                unsafe {
                    let own = s.splat(table.view().entry(r, r));
                    for at in vectors::<S>(0, n) {
                        table.write(s, r, at, s.sub(table.view().lanes(s, r, at), own));
                    }
                }
            }
        }
    }

    #[inline(never)]
    fn add_linear(&mut self, items: [usize; 2], linear: &[C]) {
        let (direct, n) = (&self.direct, self.direct.model.n);
        let at = |[i, j, k]: [usize; 3]| linear[(i * n + j) * n + k];
        for &r in &items[..if items[0] == items[1] { 1 } else { 2 }] {
            let ([i, j, k], own) = (direct.cell(r), at(direct.cell(r)));
            let [of_f, of_p, of_q] = self.tables.each_mut().map(|table| &mut table[r][..n]);
            for b in 0..n {
                let [l, m, t] = direct.cell(b);
                of_f[b] += direct.model.to_entry(at([l, j, k]) - own);
                of_p[b] += direct.model.to_entry(at([i, m, k]) - own);
                of_q[b] += direct.model.to_entry(at([i, j, t]) - own);
            }
        }
    }
}
