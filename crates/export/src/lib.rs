//! Exports a trained TS estimator as C99 for a microcontroller. The C needs libm alone, uses no heap and no
//! mutable globals, and states its stack.
//!
//! ```
//! use ts_core::{Distribution, Prior, Record, Rng, Scenario, Signature, SimulationError, Simulator, TsSettings};
//! use ts_export::{Precision, Translation};
//!
//! struct Level;
//!
//! impl Simulator for Level {
//!     fn signature(&self) -> Signature {
//!         Signature::new(&["level"], &[], &["y"])
//!     }
//!
//!     fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
//!         record.output_mut(0).fill_with(|| theta[0] + rng.normal());
//!         Ok(())
//!     }
//! }
//!
//! let prior = Prior::new([("level", Distribution::Uniform(0.0, 1.0))])?;
//! let scenario = Scenario::new(std::sync::Arc::new(Level), prior, Vec::new(), 50)?;
//! let settings = TsSettings::new(ts_core::compress::Moments::new(1), ts_core::regress::Polynomial::new(3));
//! let estimator = settings.train(&scenario, 1)?;
//!
//! // Given records, `checked_on` also compiles the C and holds it to the estimator.
//! let export = Translation::new(&estimator, "level", Precision::Double)?.checked_on(&[])?;
//! let names: Vec<&str> = export.files.iter().map(|(name, _)| name.as_str()).collect();
//! assert_eq!(names, ["level.h", "level.c", "level_test.c"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The estimator is read in its stored form. Whatever in that form is not known here is refused by its name,
//! so that a later addition to the format cannot be left out in silence. The C is in the folder `c`.

mod answer;
mod band;
mod compiled;
mod constraints;
mod error;
mod export;
mod first_stage;
mod header;
mod learned;
mod names;
mod posteriors;
mod precision;
mod records;
mod regressors;
mod second_stage;
mod self_test;
mod shape;
mod statistic;
mod stored;
mod tokens;
mod translation;
mod unit;

pub use answer::{Answer, Reading};
pub use error::Error;
pub use export::{Export, Loss};
pub use precision::Precision;
pub use records::simulations;
pub use translation::Translation;
