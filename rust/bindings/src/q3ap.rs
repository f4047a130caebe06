//! `_core.q3ap`: the two storages, tabu search and the quartic deltas.

use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use q3ap_quadratic::q3ap::quartic::{self, QuarticTabu};
use q3ap_quadratic::q3ap::{self, DenseBuilder, Factors, Q3ap, Shared};
use q3ap_search::tabu::move_list::{self, Swaps, TabuWalk};
use q3ap_search::{Abort, Axis, Cost, Deadline, Refusal, Run, Settings, Upkeep, Watch, parallel};
use serde::Deserialize;

use crate::convert::{Rows, from_rows, input_error, parameters};
use crate::landscape::{AnyLandscape, PyLandscape, isa};
use crate::linear::stoppable;
use crate::refusal::{Abandon, aborted, refused};
use crate::run::PyRun;

pub enum AnyQ3ap {
    Int(Shared<i64>),
    Float(Shared<f64>),
}

#[pyclass(module = "q3ap_rs._core.q3ap", frozen)]
pub struct Instance(pub AnyQ3ap);

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Neighborhood {
    Basic,
    Paired,
    Quartic,
}

impl Neighborhood {
    /// A walk over this neighborhood. If `parallel`, it must be used inside a thread pool.
    pub fn walk<'a, C: Cost>(
        self,
        problem: &'a dyn Q3ap<C>,
        start: &[Vec<usize>],
        parallel: bool,
        run: &'a Run,
    ) -> Result<Box<dyn TabuWalk<C> + 'a>, Abort> {
        Ok(match self {
            Self::Basic => Box::new(Swaps::new(problem, &Axis::all(2)[..2], start, run)?),
            Self::Paired => Box::new(Swaps::new(problem, Axis::all(2), start, run)?),
            Self::Quartic => Box::new(QuarticTabu::new(problem, parallel, run)?),
        })
    }

    /// About how many bytes that walk takes, with its tabu list.
    fn walk_bytes<C: Cost>(self, problem: &dyn Q3ap<C>) -> usize {
        match self {
            Self::Quartic => QuarticTabu::bytes(problem),
            _ => problem.walk_bytes(Upkeep::Table) + 3 * problem.size().pow(2) * size_of::<i32>(),
        }
    }
}

#[derive(Deserialize)]
pub struct TabuParameters {
    pub neighborhood: Neighborhood,
    #[serde(flatten)]
    pub search: move_list::Parameters,
}

fn tabu<C: Cost>(problem: &dyn Q3ap<C>, given: &TabuParameters, run: &Run) -> Result<(), Refusal> {
    let shared = run.threads() > 1 && given.neighborhood == Neighborhood::Quartic;
    let search = || {
        move_list::iterated(problem, &given.search, run, |start| {
            given.neighborhood.walk(problem, start, shared, run)
        })
    };
    if shared { parallel::try_pool(run.threads())?.install(search) } else { search() }
}

fn deltas<'py, C: Cost + numpy::Element>(
    py: Python<'py>,
    problem: &dyn Q3ap<C>,
    assignment: Rows,
) -> PyResult<Bound<'py, PyAny>> {
    let pairs = problem.size() * (problem.size() - 1) / 2;
    let run = Run::new(Settings::default());
    let all = stoppable(py, None, |should_stop| {
        let mut gains = problem.quartic(&run)?;
        gains.reset(&from_rows(assignment))?;
        quartic::deltas(&mut *gains, should_stop)
    })?;
    let all = run.conclude(all).map_err(refused)?.expect("only a signal stops it");
    Ok(all.into_pyarray(py).reshape([pairs, pairs])?.into_any())
}

#[pymethods]
impl Instance {
    fn landscape(&self) -> PyLandscape {
        PyLandscape(match &self.0 {
            AnyQ3ap::Int(problem) => AnyLandscape::Int(problem.clone()),
            AnyQ3ap::Float(problem) => AnyLandscape::Float(problem.clone()),
        })
    }

    fn tabu(&self, py: Python<'_>, json: &str, run: &PyRun) -> PyResult<()> {
        let given = parameters(json)?;
        py.detach(|| match &self.0 {
            AnyQ3ap::Int(problem) => tabu(&**problem, &given, &run.0),
            AnyQ3ap::Float(problem) => tabu(&**problem, &given, &run.0),
        })
        .map_err(refused)
    }

    fn tabu_bytes(&self, json: &str) -> PyResult<usize> {
        let TabuParameters { neighborhood, .. } = parameters(json)?;
        Ok(match &self.0 {
            AnyQ3ap::Int(problem) => neighborhood.walk_bytes(&**problem),
            AnyQ3ap::Float(problem) => neighborhood.walk_bytes(&**problem),
        })
    }

    fn quartic_deltas<'py>(
        &self,
        py: Python<'py>,
        assignment: Rows,
    ) -> PyResult<Bound<'py, PyAny>> {
        match &self.0 {
            AnyQ3ap::Int(problem) => deltas(py, &**problem, assignment),
            AnyQ3ap::Float(problem) => deltas(py, &**problem, assignment),
        }
    }
}

fn numbers<C: Cost + numpy::Element>(
    array: &Bound<'_, PyAny>,
    abandon: &Abandon,
) -> PyResult<Vec<C>> {
    let (py, array) = (array.py(), array.extract::<PyReadonlyArrayDyn<C>>()?);
    let array = array.as_array();
    let copied = py.detach(|| {
        let (mut watch, mut strided) = (Watch::new(abandon), array.iter());
        match array.as_slice() {
            Some(in_order) => watch.collect(array.len(), |at| in_order[at]),
            None => watch.collect(array.len(), |_| strided.next().copied().unwrap_or_default()),
        }
    });
    copied.map_err(aborted)
}

fn factors<C: Cost + numpy::Element>(
    n: usize,
    [f, d, e]: &[Bound<'_, PyAny>; 3],
    linear: Option<&Bound<'_, PyAny>>,
    abandon: &Abandon,
) -> PyResult<Factors<C>> {
    let numbers = |array| numbers(array, abandon);
    Ok(Factors {
        n,
        stacks: [numbers(f)?, numbers(d)?, numbers(e)?],
        linear: linear.map(numbers).transpose()?,
    })
}

#[pyfunction]
fn products(
    py: Python<'_>,
    n: usize,
    stacks: [Bound<'_, PyAny>; 3],
    integer: bool,
    linear: Option<&Bound<'_, PyAny>>,
    abandon: Option<Py<PyAny>>,
) -> PyResult<Instance> {
    let abandon = &Abandon::new(abandon);
    let isa = isa()?;
    Ok(Instance(if integer {
        let given = factors::<i64>(n, &stacks, linear, abandon)?;
        AnyQ3ap::Int(py.detach(|| given.build(isa, &mut Watch::new(abandon))).map_err(aborted)?)
    } else {
        let given = factors::<f64>(n, &stacks, linear, abandon)?;
        AnyQ3ap::Float(py.detach(|| given.build(isa, &mut Watch::new(abandon))).map_err(aborted)?)
    }))
}

fn filled<C: Cost + numpy::Element>(
    mut builder: DenseBuilder<C>,
    blocks: &Bound<'_, PyAny>,
    abandon: &Abandon,
) -> PyResult<Shared<C>> {
    for block in blocks.try_iter()? {
        if abandon.has_passed() {
            return Err(aborted(Abort::Over));
        }
        builder.extend(block?.extract::<PyReadonlyArrayDyn<C>>()?.as_slice()?);
    }
    builder.finish(isa()?).ok_or_else(|| input_error("a dense q3ap needs n^6 entries"))
}

#[pyfunction]
fn dense(
    n: usize,
    blocks: &Bound<'_, PyAny>,
    largest_entry: f64,
    integer: bool,
    linear: Option<&Bound<'_, PyAny>>,
    abandon: Option<Py<PyAny>>,
) -> PyResult<Instance> {
    let abandon = &Abandon::new(abandon);
    Ok(Instance(if integer {
        let linear = linear.map(|array| numbers(array, abandon)).transpose()?;
        AnyQ3ap::Int(filled(
            DenseBuilder::integer(n, largest_entry, linear).map_err(refused)?,
            blocks,
            abandon,
        )?)
    } else {
        let linear = linear.map(|array| numbers(array, abandon)).transpose()?;
        AnyQ3ap::Float(filled(DenseBuilder::float(n, linear).map_err(refused)?, blocks, abandon)?)
    }))
}

#[pyfunction]
fn fits_32_bits(gain: f64) -> bool {
    q3ap::fits_32_bits(gain)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("LARGEST_QUARTIC_N", quartic::LARGEST_N)?;
    module.add_class::<Instance>()?;
    module.add_function(wrap_pyfunction!(products, module)?)?;
    module.add_function(wrap_pyfunction!(dense, module)?)?;
    module.add_function(wrap_pyfunction!(fits_32_bits, module)?)
}
