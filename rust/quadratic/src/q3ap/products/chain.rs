//! The terms of a sum of products, as the lazy chain takes them.

use q3ap_search::{Abort, Chain, Cost, Run};
use q3ap_simd::{Element, Simd};

use super::{Factors, Products};
use crate::q3ap::lazy::{LinearTerm, Model, Source, Traits};

impl<C: Cost> LinearTerm for Factors<C> {
    fn change(&self, old: [[usize; 3]; 2], new: [[usize; 3]; 2]) -> f64 {
        let (n, Some(linear)) = (self.n, &self.linear) else { return 0.0 };
        let at = |[i, j, k]: [usize; 3]| linear[(i * n + j) * n + k];
        ((at(new[0]) - at(old[0])) + (at(new[1]) - at(old[1]))).to_f64()
    }
}

impl<S: Simd, C: Cost> Products<S, C> {
    pub(super) fn lazy_chain<'a>(&'a self, run: &'a Run) -> Result<Box<dyn Chain + 'a>, Abort> {
        let model = match self.lazy.get() {
            Some(model) => model,
            None => {
                // Threads that race build equal models, and none waits on another run's clock.
                let model = self.lazy_model(run)?;
                self.lazy.get_or_init(|| model)
            }
        };
        let linear = self.factors.linear.is_some().then_some(&self.factors as &dyn LinearTerm);
        model.chain(linear, self.isa, run)
    }

    fn lazy_model(&self, run: &Run) -> Result<Model, Abort> {
        let (n, products, diagonals) = (self.n, self.terms.len(), self.diagonals.len());
        let entry = |factor: usize, row: usize, column: usize| match self.terms.get(column / n) {
            Some(term) => term.matrices[factor][row][column % n].widen().to_f64(),
            None => self.narrow_diagonals[column - products * n][factor][row].widen().to_f64(),
        };
        let traits = Traits {
            fits_single: size_of::<S::Item>() == 4 && !S::Item::IS_INTEGER,
            is_symmetric: self.terms.iter().enumerate().all(|(number, term)| term.twin == number),
        };
        let source = Source { n, products, diagonals, entry: &entry, unit: self.unit };
        Model::new(&source, traits, &mut run.watch())
    }
}
