//! `_core.harq`: the link's simulation, its GMI, and the search for its mappings.

use numpy::{Complex64, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use q3ap_link::{Annealing, Combining, Fading, Stage};
use q3ap_search::Watch;
use q3ap_simd::Isa;

use crate::convert::input_error;
use crate::refusal::{Abandon, aborted, refused};

#[pyclass(frozen, module = "q3ap_rs._core.harq")]
struct Simulator(q3ap_link::Simulator);

#[pymethods]
impl Simulator {
    #[new]
    fn new(
        py: Python<'_>,
        signals: PyReadonlyArray2<'_, Complex64>,
        k_factor: f64,
        seed: u64,
    ) -> PyResult<Self> {
        let signals: Vec<_> = signals.as_array().outer_iter().map(|label| label.to_vec()).collect();
        if signals.is_empty() {
            return Err(input_error("a link needs at least one label"));
        }
        let fading = Fading::rician(k_factor);
        py.detach(|| q3ap_link::Simulator::new(signals, fading, seed)).map(Self).map_err(refused)
    }

    fn blocks(
        &self,
        py: Python<'_>,
        first: u64,
        lengths: Vec<u64>,
        threads: usize,
    ) -> PyResult<Vec<(u64, u64, u64)>> {
        let tallies = py.detach(|| self.0.blocks(first, &lengths, threads)).map_err(refused)?;
        Ok(tallies
            .iter()
            .map(|tally| (tally.symbol_errors, tally.bit_errors, tally.squared_bit_errors))
            .collect())
    }
}

#[pyclass(frozen, module = "q3ap_rs._core.harq")]
struct Draws(q3ap_link::Draws);

#[pymethods]
impl Draws {
    #[new]
    fn new(
        py: Python<'_>,
        symbols: usize,
        transmissions: usize,
        k_factor: f64,
        seed: u64,
    ) -> PyResult<Self> {
        let enough = symbols.is_power_of_two() && symbols >= q3ap_link::Draws::PER_LABEL;
        if !enough || !(1..=64).contains(&transmissions) {
            return Err(input_error("expected 16, 32, ... symbols and 1 to 64 transmissions"));
        }
        py.detach(|| q3ap_link::Draws::new(symbols, transmissions, Fading::rician(k_factor), seed))
            .map(Self)
            .map_err(refused)
    }
}

type Mappings = Vec<Vec<usize>>;

#[pyclass(frozen, module = "q3ap_rs._core.harq")]
struct CodedLink(q3ap_link::CodedLink);

#[pymethods]
impl CodedLink {
    #[new]
    fn new(points: PyReadonlyArray1<'_, Complex64>, k_factor: f64, joint: bool) -> PyResult<Self> {
        Isa::choose().map_err(input_error)?;
        let points = points.as_array().to_vec();
        if !points.len().is_power_of_two() || !(2..=1024).contains(&points.len()) {
            return Err(input_error("expected 2, 4, ... or 1024 points"));
        }
        let combining = if joint { Combining::Joint } else { Combining::Llr };
        Ok(Self(q3ap_link::CodedLink::new(points, Fading::rician(k_factor), combining)))
    }

    #[pyo3(signature = (mappings, snr, draws, abandon=None))]
    fn gmi(
        &self,
        py: Python<'_>,
        mappings: Mappings,
        snr: f64,
        draws: &Draws,
        abandon: Option<Py<PyAny>>,
    ) -> PyResult<f64> {
        self.check(&mappings, &[], &[])?;
        self.check_draws(&mappings, draws, q3ap_link::Draws::PER_LABEL)?;
        let abandon = Abandon::new(abandon);
        py.detach(|| self.0.watched_gmi(&mappings, snr, &draws.0, &mut Watch::new(&abandon)))
            .map_err(aborted)
    }

    #[allow(clippy::too_many_arguments)]
    fn anneal(
        &self,
        py: Python<'_>,
        mut mappings: Mappings,
        stages: Vec<(usize, f64, f64)>,
        free: Vec<usize>,
        softening: f64,
        temperatures: (f64, f64),
        sweeps: u64,
        seconds: f64,
        seed: u64,
        abandon: Option<Py<PyAny>>,
    ) -> PyResult<(Mappings, u64)> {
        let stages = self.check(&mappings, &stages, &free)?;
        let run = Annealing { free, softening, temperatures, sweeps, seconds, seed };
        let deadline = Abandon::new(abandon);
        let made = py.detach(|| self.0.anneal(&mut mappings, &stages, &run, &deadline));
        Ok((mappings, made.map_err(refused)?))
    }

    #[allow(clippy::too_many_arguments)]
    fn polish(
        &self,
        py: Python<'_>,
        mut mappings: Mappings,
        stages: Vec<(usize, f64, f64)>,
        free: usize,
        softening: f64,
        count: usize,
        draws: &Draws,
        abandon: Option<Py<PyAny>>,
    ) -> PyResult<(Mappings, usize)> {
        let stages = self.check(&mappings, &stages, &[free])?;
        self.check_draws(&mappings, draws, q3ap_link::CodedLink::POLISH_PER_LABEL)?;
        let (shortlist, deadline) = ((count, softening), Abandon::new(abandon));
        let made = py
            .detach(|| self.0.polish(&mut mappings, &stages, free, shortlist, &draws.0, &deadline));
        Ok((mappings, made.map_err(refused)?))
    }
}

impl CodedLink {
    fn check(
        &self,
        mappings: &Mappings,
        stages: &[(usize, f64, f64)],
        free: &[usize],
    ) -> PyResult<Vec<Stage>> {
        let is_permutation = |row: &Vec<usize>| {
            let mut points = row.clone();
            points.sort_unstable();
            points.into_iter().eq(0..self.0.size())
        };
        if mappings.is_empty() || !mappings.iter().all(is_permutation) {
            return Err(input_error("expected permutations of the points"));
        }
        if stages.iter().any(|stage| stage.0 > mappings.len())
            || free.iter().any(|&t| t >= mappings.len())
        {
            return Err(input_error("expected a mapping for each transmission"));
        }
        Ok(stages.iter().map(|&(sent, snr, weight)| Stage { sent, snr, weight }).collect())
    }

    fn check_draws(&self, mappings: &Mappings, draws: &Draws, per_label: usize) -> PyResult<()> {
        if draws.0.symbols() < per_label * self.0.size() || draws.0.transmissions() < mappings.len()
        {
            return Err(input_error("too few draws for these mappings"));
        }
        Ok(())
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Simulator>()?;
    module.add_class::<Draws>()?;
    module.add_class::<CodedLink>()
}
