//! Work on the matrices of a QAP or a Q3AP as they were given: a cost, and a descent.

use numpy::{Element, IntoPyArray, PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use q3ap_quadratic::evaluation::{self, Factor};
use q3ap_quadratic::stopgap;
use q3ap_simd::Cost;

use crate::convert::input_error;
use crate::refusal::refused;
use crate::run::PyRun;
use crate::sparse::Given;

/// The side of a matrix, the matrix, and each cell's index into it.
type GivenFactor<'py, C> = (usize, Given<'py, C>, PyReadonlyArray1<'py, u32>);

#[derive(FromPyObject)]
enum AnyTerm<'py> {
    Int(Vec<GivenFactor<'py, i64>>),
    Float(Vec<GivenFactor<'py, f64>>),
}

fn of_term<'py, C: Cost + Element>(
    py: Python<'py>,
    term: &[GivenFactor<'py, C>],
    threads: usize,
) -> PyResult<Bound<'py, PyAny>> {
    let mut factors = Vec::new();
    for (side, given, indices) in term {
        factors.push(Factor { side: *side, matrix: given.matrix()?, indices: indices.as_slice()? });
    }
    let costs = match factors[..] {
        [f, d] => py.detach(|| evaluation::cell_costs([f, d], threads)),
        [f, d, e] => py.detach(|| evaluation::cell_costs([f, d, e], threads)),
        _ => return Err(input_error("expected a product of two or three matrices")),
    };
    Ok(costs.map_err(refused)?.into_pyarray(py).into_any())
}

#[pyfunction]
fn cell_costs<'py>(
    py: Python<'py>,
    term: AnyTerm<'py>,
    threads: usize,
) -> PyResult<Bound<'py, PyAny>> {
    match term {
        AnyTerm::Int(term) => of_term(py, &term, threads),
        AnyTerm::Float(term) => of_term(py, &term, threads),
    }
}

/// The matrices of each product, and the linear term.
type Dense<'py, C> = (Vec<Vec<PyReadonlyArrayDyn<'py, C>>>, Option<PyReadonlyArrayDyn<'py, C>>);

#[derive(FromPyObject)]
enum AnyDense<'py> {
    Int(Dense<'py, i64>),
    Float(Dense<'py, f64>),
}

fn descend<C: Cost + Element>(
    py: Python<'_>,
    n: usize,
    (terms, linear): &Dense<'_, C>,
    run: &PyRun,
) -> PyResult<()> {
    let terms = terms.iter().map(|term| term.iter().map(|matrix| matrix.as_slice()).collect());
    let linear = linear.as_ref().map(|linear| linear.as_slice()).transpose()?;
    let given = stopgap::Given { n, terms: terms.collect::<Result<_, _>>()?, linear };
    py.detach(|| given.descend(&run.0));
    Ok(())
}

#[pyfunction]
fn stopgap_descent(py: Python<'_>, n: usize, costs: AnyDense<'_>, run: &PyRun) -> PyResult<()> {
    match &costs {
        AnyDense::Int(costs) => descend(py, n, costs, run),
        AnyDense::Float(costs) => descend(py, n, costs, run),
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(stopgap_descent, module)?)?;
    module.add_function(wrap_pyfunction!(cell_costs, module)?)
}
