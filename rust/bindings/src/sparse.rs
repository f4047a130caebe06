//! `_core.sparse`: the searches for a QAP or Q3AP whose flows or distances are a sparse graph.

use numpy::{Element, PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use q3ap_search::{Value, Watch};
use q3ap_sparse::{Matrix, Operands, Tolerance, Weight};

use crate::convert::{Number, value_to_python};
use crate::refusal::{Abandon, aborted, refused};
use crate::run::PyRun;

#[derive(FromPyObject)]
pub enum Given<'py, C: Element> {
    Dense(PyReadonlyArrayDyn<'py, C>),
    Sparse {
        indptr: PyReadonlyArray1<'py, i64>,
        indices: PyReadonlyArray1<'py, i64>,
        data: PyReadonlyArray1<'py, C>,
    },
}

impl<C: Element> Given<'_, C> {
    pub fn matrix(&self) -> PyResult<Matrix<'_, C>> {
        Ok(match self {
            Self::Dense(entries) => Matrix::Dense(entries.as_slice()?),
            Self::Sparse { indptr, indices, data } => Matrix::Sparse {
                starts: indptr.as_slice()?,
                columns: indices.as_slice()?,
                values: data.as_slice()?,
            },
        })
    }
}

/// The matrices of each product, and the linear term.
type Costs<'py, C> = (Vec<Vec<Given<'py, C>>>, Option<Given<'py, C>>);

#[derive(FromPyObject)]
enum AnyCosts<'py> {
    Int(Costs<'py, i64>),
    Float(Costs<'py, f64>),
}

enum AnyInstance {
    Int(q3ap_sparse::Instance<i64>),
    Float(q3ap_sparse::Instance<f64>),
}

#[pyclass(module = "q3ap_rs._core.sparse", frozen)]
struct Instance(AnyInstance);

#[pymethods]
impl Instance {
    fn search(&self, py: Python<'_>, run: &PyRun) -> PyResult<()> {
        py.detach(|| match &self.0 {
            AnyInstance::Int(instance) => instance.search(&run.0),
            AnyInstance::Float(instance) => instance.search(&run.0),
        })
        .map_err(refused)
    }

    fn beam(&self, py: Python<'_>, width: usize, run: &PyRun) -> PyResult<()> {
        py.detach(|| match &self.0 {
            AnyInstance::Int(instance) => instance.beam(width, &run.0),
            AnyInstance::Float(instance) => instance.beam(width, &run.0),
        })
        .map_err(refused)
    }
}

fn operands<'a, C: Element>(n: usize, costs: &'a Costs<'_, C>) -> PyResult<Operands<'a, C>> {
    let terms = costs.0.iter().map(|term| term.iter().map(Given::matrix).collect());
    let linear = costs.1.as_ref().map(Given::matrix).transpose()?;
    Ok(Operands { n, terms: terms.collect::<PyResult<_>>()?, linear })
}

fn build<C: Weight + Element>(
    py: Python<'_>,
    n: usize,
    costs: &Costs<'_, C>,
    (insists, tolerance, floor): (bool, Tolerance, Option<Value>),
    abandon: &Abandon,
) -> PyResult<Option<q3ap_sparse::Instance<C>>> {
    let operands = operands(n, costs)?;
    let new =
        || q3ap_sparse::Instance::new(&operands, insists, tolerance, &mut Watch::new(abandon));
    let mut built = py.detach(new).map_err(aborted)?;
    if let (Some(instance), Some(floor)) = (&mut built, floor) {
        instance.raise_bound(C::from_value(floor));
    }
    Ok(built)
}

fn bound_of<C: Weight + Element>(
    py: Python<'_>,
    n: usize,
    costs: &Costs<'_, C>,
    abandon: &Abandon,
) -> PyResult<Option<Py<PyAny>>> {
    let operands = operands(n, costs)?;
    let found = py.detach(|| q3ap_sparse::Instance::bound_of(&operands, &mut Watch::new(abandon)));
    found.map_err(aborted)?.map(|bound| value_to_python(py, bound.into())).transpose()
}

#[pyfunction]
fn bound(
    py: Python<'_>,
    n: usize,
    costs: AnyCosts<'_>,
    abandon: Option<Py<PyAny>>,
) -> PyResult<Option<Py<PyAny>>> {
    match &costs {
        AnyCosts::Int(costs) => bound_of(py, n, costs, &Abandon::new(abandon)),
        AnyCosts::Float(costs) => bound_of(py, n, costs, &Abandon::new(abandon)),
    }
}

#[pyfunction]
fn instance(
    py: Python<'_>,
    n: usize,
    costs: AnyCosts<'_>,
    insists: bool,
    tolerance: (f64, f64),
    floor: Option<Number>,
    abandon: Option<Py<PyAny>>,
) -> PyResult<Option<Instance>> {
    let tolerance = Tolerance { share: tolerance.0, offset: tolerance.1 };
    let (terms, abandon) = ((insists, tolerance, floor.map(Value::from)), Abandon::new(abandon));
    let built = match &costs {
        AnyCosts::Int(costs) => build(py, n, costs, terms, &abandon)?.map(AnyInstance::Int),
        AnyCosts::Float(costs) => build(py, n, costs, terms, &abandon)?.map(AnyInstance::Float),
    };
    Ok(built.map(Instance))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Instance>()?;
    module.add_function(wrap_pyfunction!(bound, module)?)?;
    module.add_function(wrap_pyfunction!(instance, module)?)
}
