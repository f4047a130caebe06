//! `q3ap_rs._core`: converts, releases the GIL, and calls the other crates.

#![forbid(unsafe_code)]

mod adaptive;
mod axial;
mod classic;
mod convert;
mod evaluation;
mod exact;
mod faq;
mod generational;
mod harq;
mod landscape;
mod linear;
mod q3ap;
mod qap;
mod refusal;
mod relatives;
mod run;
mod shaders;
mod sparse;

use pyo3::prelude::*;

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

const SUBMODULES: [(&str, Register); 13] = [
    ("adaptive", adaptive::register),
    ("axial", axial::register),
    ("classic", classic::register),
    ("exact", exact::register),
    ("faq", faq::register),
    ("generational", generational::register),
    ("harq", harq::register),
    ("linear", linear::register),
    ("q3ap", q3ap::register),
    ("qap", qap::register),
    ("relatives", relatives::register),
    ("shaders", shaders::register),
    ("sparse", sparse::register),
];

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    run::register(module)?;
    evaluation::register(module)?;
    landscape::register(module)?;
    for (name, register) in SUBMODULES {
        let submodule = PyModule::new(module.py(), name)?;
        register(&submodule)?;
        module.add_submodule(&submodule)?;
    }
    Ok(())
}
