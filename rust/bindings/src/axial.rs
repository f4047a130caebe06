//! `_core.axial`: the axial three-index problem.

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use q3ap_axial::three_ap::{self, Costs, Duals, Storage, Triple};
use q3ap_simd::memory;

use crate::convert::{input_error, parameters};
use crate::refusal::refused;
use crate::run::PyRun;

type Triples<'py> = Bound<'py, PyArray2<i64>>;

/// The distinct triples, one a row, in order.
fn to_array(py: Python<'_>, mut triples: Vec<Triple>) -> Triples<'_> {
    triples.sort_unstable();
    triples.dedup();
    let rows: Vec<[i64; 3]> =
        triples.iter().map(|triple| triple.map(|element| element as i64)).collect();
    Array2::from(rows).into_pyarray(py)
}

#[pyclass(name = "Costs", module = "q3ap_rs._core.axial", frozen)]
struct PyCosts(Costs);

#[pymethods]
impl PyCosts {
    #[new]
    #[pyo3(signature = (storage, shape, arrays, *, negated=false, pinned=Vec::new(), forbidden=Vec::new(), offset=0.0))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        py: Python<'_>,
        storage: &str,
        shape: Triple,
        arrays: Vec<PyReadonlyArray1<'_, f64>>,
        negated: bool,
        pinned: Vec<Triple>,
        forbidden: Vec<Triple>,
        offset: f64,
    ) -> PyResult<Self> {
        let copy = |array: &PyReadonlyArray1<'_, f64>| {
            let values = array.as_slice()?;
            py.detach(|| memory::collect(values.iter().copied())).map_err(refused)
        };
        let copies = |[a, b, c]: [_; 3]| PyResult::Ok([copy(a)?, copy(b)?, copy(c)?]);
        let table = match (storage, &arrays[..]) {
            ("dense", [cells]) => Storage::Dense(copy(cells)?),
            ("sum", [ij, ik, jk]) => Storage::Sum(copies([ij, ik, jk])?),
            ("two-shortest", [ij, ik, jk]) => Storage::TwoShortest(copies([ij, ik, jk])?),
            ("product", [a, b, d]) => Storage::Product(copies([a, b, d])?),
            _ => {
                return Err(input_error(format!(
                    "no storage {storage:?} has {} arrays",
                    arrays.len()
                )));
            }
        };
        py.detach(|| {
            let costs = Costs::new(shape, table).map_err(input_error)?.with_offset(offset);
            let costs = if negated { costs.negated() } else { costs };
            costs.restricted(&pinned, &forbidden).map(Self).map_err(input_error)
        })
    }

    fn exact(&self, py: Python<'_>, run: &PyRun, effort: f64) -> PyResult<()> {
        run.on_threads(py, || three_ap::exact(&self.0, &run.0, effort))
    }

    fn subgradient_bound<'py>(&self, py: Python<'py>, run: &PyRun) -> PyResult<Triples<'py>> {
        Ok(to_array(py, run.on_threads(py, || three_ap::subgradient_bound(&self.0, &run.0))?))
    }

    fn hungarian_search(&self, py: Python<'_>, run: &PyRun) -> PyResult<()> {
        run.on_threads(py, || three_ap::hungarian_search(&self.0, &run.0))
    }

    fn genetic(&self, py: Python<'_>, run: &PyRun, population: usize) -> PyResult<()> {
        run.on_threads(py, || three_ap::genetic(&self.0, &run.0, population))
    }

    fn grasp(&self, py: Python<'_>, run: &PyRun, elite: usize) -> PyResult<()> {
        run.on_threads(py, || three_ap::grasp(&self.0, &run.0, elite))
    }

    fn triangle(&self, py: Python<'_>, run: &PyRun) -> PyResult<Option<f64>> {
        run.on_threads(py, || three_ap::triangle(&self.0, &run.0))?.map_err(input_error)
    }

    fn fix_mapping<'py>(
        &self,
        py: Python<'py>,
        run: &PyRun,
        start: Vec<Triple>,
        settings: &str,
    ) -> PyResult<Triples<'py>> {
        let settings = parameters(settings)?;
        Ok(to_array(
            py,
            run.on_threads(py, || three_ap::fix_mapping(&self.0, &run.0, &start, settings))?,
        ))
    }

    fn lagrangian<'py>(
        &self,
        py: Python<'py>,
        run: &PyRun,
        settings: &str,
    ) -> PyResult<Triples<'py>> {
        let settings = parameters(settings)?;
        Ok(to_array(py, run.on_threads(py, || three_ap::lagrangian(&self.0, &run.0, settings))?))
    }

    fn complete<'py>(&self, py: Python<'py>, run: &PyRun, triples: Vec<Triple>) -> Triples<'py> {
        to_array(py, py.detach(|| three_ap::complete(&self.0, &run.0, &triples)))
    }

    fn raise_bound(&self, run: &PyRun, bound: f64) {
        three_ap::raise_bound(&self.0, &run.0, bound);
    }

    fn price<'py>(
        &self,
        py: Python<'py>,
        run: &PyRun,
        duals: [Vec<f64>; 3],
        count: usize,
    ) -> PyResult<Option<(f64, Triples<'py>)>> {
        let price = || three_ap::price(&self.0, Duals(duals), count, &|| run.0.should_abort());
        let Some((bound, cells)) = run.on_threads(py, price)? else { return Ok(None) };
        Ok(Some((bound, to_array(py, cells.iter().map(|cell| cell.triple).collect()))))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyCosts>()
}
