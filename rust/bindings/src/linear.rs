//! `_core.linear`: the Hungarian method, assignment over listed pairs, and the network simplex.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use numpy::{
    Element, IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2,
    PyUntypedArray, PyUntypedArrayMethods,
};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use q3ap_linear::{
    Arc, ArcState, Failure, FlowCost, Hungarian, MatchingCost, Network, PairCost, SparseCosts,
    Start, UNASSIGNED,
};

use crate::convert::{input_error, to_rows};
use crate::landscape::isa;
use crate::run::PyRun;

/// Solves without the GIL until `run` ends or, lacking a run, until a signal handler raises.
pub fn stoppable<R: Send>(
    py: Python<'_>,
    run: Option<&PyRun>,
    solve: impl FnOnce(&mut dyn FnMut() -> bool) -> R + Send,
) -> PyResult<R> {
    py.detach(|| {
        let (mut asked, mut signal) = (Instant::now(), Ok(()));
        let outcome = solve(&mut || {
            if let Some(run) = run {
                return run.0.should_abort();
            }
            if asked.elapsed() > Duration::from_millis(50) {
                signal = Python::attach(|py| py.check_signals());
                asked = Instant::now();
            }
            signal.is_err()
        });
        signal.map(|()| outcome)
    })
}

/// A failure as its name, for Python to word the error.
fn name(py: Python<'_>, failure: Failure) -> PyResult<Py<PyAny>> {
    match failure {
        Failure::Infeasible => "infeasible",
        Failure::Unbounded => "unbounded",
        Failure::OutOfRange => "out of range",
        Failure::Cancelled => "cancelled",
    }
    .into_py_any(py)
}

/// An assignment, its row duals and its column duals.
type Pairing<T> = (Vec<i64>, Vec<T>, Vec<T>);

struct Request {
    rows: usize,
    columns: usize,
}

impl Request {
    fn solve<T: MatchingCost>(
        &self,
        cost: &[T],
        start: Option<Pairing<T>>,
        stop: &mut dyn FnMut() -> bool,
    ) -> Result<Pairing<T>, Failure> {
        let given = start.as_ref().map_or(&[][..], |start| &start.0);
        let assignment: &Vec<_> = &given.iter().map(|&column| column as usize).collect();
        let start = match &start {
            Some((_, row_duals, column_duals)) => {
                Start::Given { assignment, row_duals, column_duals }
            }
            None => Start::Cold,
        };
        let mut solver = Hungarian::new();
        solver.solve_with(cost, self.rows, self.columns, start, stop)?;
        let assignment = to_rows(&[solver.assignment().to_vec()]).remove(0);
        Ok((assignment, solver.row_duals().to_vec(), solver.column_duals().to_vec()))
    }

    /// Solves in the narrowest type that is safe: each halving doubles the lanes.
    fn solve_integers(
        &self,
        cost: &[i64],
        start: Option<Pairing<i64>>,
        stop: &mut dyn FnMut() -> bool,
    ) -> Result<Pairing<i64>, Failure> {
        let pairs = self.rows.min(self.columns);
        let largest = cost.iter().fold(0, |largest, cost| cost.saturating_abs().max(largest));
        if largest <= i32::limit(pairs).into() {
            self.solve_as(|value| value as i32, cost, start, stop)
        } else if largest <= i64::limit(pairs) {
            self.solve(cost, start, stop)
        } else {
            self.solve_as(i128::from, cost, start, stop)
        }
    }

    fn solve_as<T: MatchingCost + TryInto<i64>>(
        &self,
        convert: impl Fn(i64) -> T,
        cost: &[i64],
        start: Option<Pairing<i64>>,
        stop: &mut dyn FnMut() -> bool,
    ) -> Result<Pairing<i64>, Failure> {
        let to = |values: &[i64]| values.iter().copied().map(&convert).collect::<Vec<_>>();
        let back = |values: Vec<T>| -> Result<Vec<i64>, Failure> {
            values.into_iter().map(|value| value.try_into().or(Err(Failure::OutOfRange))).collect()
        };
        let start = start.map(|(assignment, u, v)| (assignment, to(&u), to(&v)));
        let (assignment, u, v) = self.solve(&to(cost), start, stop)?;
        Ok((assignment, back(u)?, back(v)?))
    }
}

type Stop<'a> = &'a mut dyn FnMut() -> bool;
type Solver<T> = fn(&Request, &[T], Option<Pairing<T>>, Stop<'_>) -> Result<Pairing<T>, Failure>;

fn assign<'py, T: MatchingCost + Element + FromPyObjectOwned<'py>>(
    cost: PyReadonlyArray2<'py, T>,
    start: Option<&Bound<'py, PyAny>>,
    run: Option<&PyRun>,
    solve: Solver<T>,
) -> PyResult<Py<PyAny>> {
    let (py, rows, columns) = (cost.py(), cost.shape()[0], cost.shape()[1]);
    let start: Option<Pairing<T>> = start.map(|start| start.extract()).transpose()?;
    if start
        .as_ref()
        .is_some_and(|(given, u, v)| (given.len(), u.len(), v.len()) != (rows, rows, columns))
    {
        return Err(input_error(format!(
            "start is not the solution of a {rows} x {columns} problem"
        )));
    }
    let (request, cost) = (Request { rows, columns }, cost.as_slice()?);
    match stoppable(py, run, |stop| solve(&request, cost, start, stop))? {
        Ok((assignment, u, v)) => {
            (assignment.into_pyarray(py), u.into_pyarray(py), v.into_pyarray(py)).into_py_any(py)
        }
        Err(failure) => name(py, failure),
    }
}

#[pyfunction]
#[pyo3(signature = (cost, *, start=None, run=None))]
fn hungarian<'py>(
    cost: &Bound<'py, PyAny>,
    start: Option<&Bound<'py, PyAny>>,
    run: Option<&PyRun>,
) -> PyResult<Py<PyAny>> {
    isa()?;
    match cost.extract() {
        Ok(cost) => assign(cost, start, run, Request::solve::<f64>),
        Err(_) => assign(cost.extract()?, start, run, Request::solve_integers),
    }
}

/// A matrix with shorter sides takes microseconds, so the GIL is kept, and the kernel too.
const BRIEF: usize = 32;
static KERNEL_CHOSEN: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The workspace for such matrices.
    static WORKSPACE: RefCell<Hungarian<f64>> = RefCell::default();
}

/// Solves as SciPy does. NaN, minus infinity and huge costs are out of range.
fn solve_in_order(
    solver: &mut Hungarian<f64>,
    (cost, rows, columns): (&[f64], usize, usize),
    maximize: bool,
    stop: Stop<'_>,
) -> Result<(), Failure> {
    let negated: Vec<f64>;
    let cost = if maximize {
        negated = cost.iter().map(|&entry| -entry).collect();
        &negated
    } else {
        cost
    };
    if !q3ap_linear::within_limit(cost, rows.min(columns)) {
        return Err(Failure::OutOfRange);
    }
    solver.solve_with(cost, rows, columns, Start::InOrder, stop).map(drop)
}

/// The chosen rows and their columns.
fn index_arrays(py: Python<'_>, solver: &Hungarian<f64>) -> PyResult<Py<PyAny>> {
    let (assignment, count) = (solver.assignment(), solver.assignment().len());
    let rows = (0..count).filter(|&row| assignment[row] != UNASSIGNED);
    let mut indices = Vec::with_capacity(2 * count);
    indices.extend(rows.clone().map(|row| row as i64));
    indices.extend(rows.map(|row| assignment[row] as i64));
    let (rows, columns) = indices.split_at(indices.len() / 2);
    (PyArray1::from_slice(py, rows), PyArray1::from_slice(py, columns)).into_py_any(py)
}

#[pyfunction]
#[pyo3(signature = (cost, maximize, /))]
fn sum_assignment(cost: &Bound<'_, PyAny>, maximize: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
    let (py, maximize) = (cost.py(), maximize.is_truthy()?);
    // A subclass may have a mask.
    let is_plain = cost.is_exact_instance_of::<PyUntypedArray>();
    let matrix = cost.cast::<PyArray2<f64>>().ok().filter(|_| is_plain);
    let Some(matrix) =
        matrix.filter(|matrix| matrix.is_c_contiguous() && matrix.data().is_aligned())
    else {
        return "unconverted".into_py_any(py);
    };
    let (rows, columns) = (matrix.shape()[0], matrix.shape()[1]);
    let answer = |outcome: Result<(), Failure>, solver: &Hungarian<f64>| match outcome {
        Ok(()) => index_arrays(py, solver),
        Err(failure) => name(py, failure),
    };
    let is_brief = rows.max(columns) < BRIEF;
    if !(is_brief && KERNEL_CHOSEN.load(Relaxed)) {
        isa()?;
        KERNEL_CHOSEN.store(true, Relaxed);
    }
    if is_brief {
        // A copy takes less time than registering a borrow.
        let entries = matrix.to_vec()?;
        let cost = (&entries[..], rows, columns);
        // Making an array can run a finalizer, which may call this function again.
        return WORKSPACE.with(|workspace| {
            let (mut shared, mut own) = (workspace.try_borrow_mut(), None);
            let solver = shared.as_deref_mut().unwrap_or_else(|_| own.insert(Hungarian::new()));
            answer(solve_in_order(solver, cost, maximize, &mut || false), solver)
        });
    }
    let (matrix, mut solver) = (matrix.try_readonly()?, Hungarian::new());
    let cost = (matrix.as_slice()?, rows, columns);
    let outcome = stoppable(py, None, |stop| solve_in_order(&mut solver, cost, maximize, stop))?;
    answer(outcome, &solver)
}

type Integers<'py> = PyReadonlyArray1<'py, i64>;

/// Compressed rows, as starts, columns and costs, and the capacities of the columns.
type Listed<'py, C> = (Integers<'py>, Integers<'py>, PyReadonlyArray1<'py, C>, Integers<'py>);

fn on_pairs<C: PairCost + Element + Sync, R: Send>(
    (starts, columns, costs, capacities): Listed<'_, C>,
    run: Option<&PyRun>,
    solve: impl FnOnce(SparseCosts, Stop<'_>) -> Result<R, Failure> + Send,
) -> PyResult<Result<R, Failure>> {
    let (py, starts, columns) = (starts.py(), starts.as_slice()?, columns.as_slice()?);
    let (costs, capacities) = (costs.as_slice()?, capacities.as_slice()?);
    stoppable(py, run, |stop| solve(SparseCosts::new(starts, columns, costs, capacities)?, stop))
}

fn rank<C: PairCost + Element + Sync>(
    pairs: Listed<'_, C>,
    count: usize,
    run: Option<&PyRun>,
) -> PyResult<Py<PyAny>> {
    let py = pairs.0.py();
    let ranking = match on_pairs(pairs, run, |costs, stop| costs.best::<C>(count, stop))? {
        Ok(ranking) => ranking,
        Err(failure) => return name(py, failure),
    };
    let (mut columns, mut duals, found) = (vec![], Some(vec![]), ranking.assignments.len());
    for ranked in ranking.assignments {
        columns.extend(ranked.columns.into_iter().map(i64::from));
        duals = duals.zip(ranked.column_duals).map(|(mut all, own)| {
            all.extend(own);
            all
        });
    }
    let duals = duals.map(|duals| duals.into_pyarray(py));
    (found, columns.into_pyarray(py), duals, ranking.cancelled).into_py_any(py)
}

#[pyfunction]
#[pyo3(signature = (pairs, count, run=None))]
fn best_assignments(
    pairs: &Bound<'_, PyAny>,
    count: usize,
    run: Option<&PyRun>,
) -> PyResult<Py<PyAny>> {
    match pairs.extract() {
        Ok(floats) => rank::<f64>(floats, count, run),
        Err(_) => rank::<i64>(pairs.extract()?, count, run),
    }
}

#[pyfunction]
#[pyo3(signature = (pairs, order, run=None))]
fn place_most(
    pairs: Listed<'_, f64>,
    order: Integers<'_>,
    run: Option<&PyRun>,
) -> PyResult<Py<PyAny>> {
    let (py, order) = (order.py(), order.as_slice()?.iter().map(|&row| row as usize));
    match on_pairs(pairs, run, |costs, stop| costs.place_most(order, stop))? {
        Ok(columns) => to_rows(&[columns]).remove(0).into_pyarray(py).into_py_any(py),
        Err(failure) => name(py, failure),
    }
}

fn route<'py, T: FlowCost + Element + Sync + IntoPyObject<'py>>(
    ends: [Integers<'py>; 2],
    bounds: [Integers<'py>; 2],
    cost: PyReadonlyArray1<'py, T>,
    supply: Vec<i64>,
    start: &[ArcState],
    run: Option<&PyRun>,
) -> PyResult<Py<PyAny>> {
    let py = cost.py();
    let ends = ends[0].as_slice()?.iter().zip(ends[1].as_slice()?);
    let bounds = bounds[0].as_slice()?.iter().zip(bounds[1].as_slice()?);
    let arcs = ends.zip(bounds).zip(cost.as_slice()?).map(
        |(((&tail, &head), (&lower, &capacity)), &cost)| Arc {
            tail: tail as usize,
            head: head as usize,
            lower,
            capacity,
            cost,
        },
    );
    let solve = |stop: Stop<'_>| Network { supply, arcs: arcs.collect() }.solve_with(start, stop);
    match stoppable(py, run, solve)? {
        Ok(optimum) => {
            let basis: Vec<i8> = optimum.basis.iter().map(|&state| state as i8).collect();
            let (flow, potential) =
                (optimum.flow.into_pyarray(py), optimum.potential.into_pyarray(py));
            (optimum.cost, flow, potential, optimum.pivots, basis.into_pyarray(py)).into_py_any(py)
        }
        Err(failure) => name(py, failure),
    }
}

#[pyfunction]
#[pyo3(signature = (ends, bounds, cost, supply, basis, run=None))]
fn network_simplex<'py>(
    ends: [Integers<'py>; 2],
    bounds: [Integers<'py>; 2],
    cost: &Bound<'py, PyAny>,
    supply: Integers<'py>,
    basis: PyReadonlyArray1<'py, i8>,
    run: Option<&PyRun>,
) -> PyResult<Py<PyAny>> {
    let state = |&code: &i8| match code {
        ..0 => ArcState::Upper,
        0 => ArcState::Tree,
        1.. => ArcState::Lower,
    };
    let start: Vec<_> = basis.as_slice()?.iter().map(state).collect();
    let supply = supply.as_slice()?.to_vec();
    match cost.extract() {
        Ok(cost) => route::<f64>(ends, bounds, cost, supply, &start, run),
        Err(_) => route::<i64>(ends, bounds, cost.extract()?, supply, &start, run),
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(hungarian, module)?)?;
    module.add_function(wrap_pyfunction!(sum_assignment, module)?)?;
    module.add_function(wrap_pyfunction!(best_assignments, module)?)?;
    module.add_function(wrap_pyfunction!(place_most, module)?)?;
    module.add_function(wrap_pyfunction!(network_simplex, module)?)
}
