//! Training a learned first stage together with a density network.

use ts_base::Error;
use ts_base::internal::Meter;

use super::plan::Fitting;
use super::scale::{self, Scale};
use super::table::Table;
use crate::compress::Learned;
use crate::numeric::rows::Rows;
use crate::regress::density::{self, DensityDesign, ProblemSize};
use crate::regress::{Data, Density, SecondStage};
use crate::windows::{Encoder, Library, Source};

/// A learned stage, and the network that it was trained with.
pub(super) struct LearnedStage {
    pub(super) encoder: Encoder,
    pub(super) network: density::DensityNetwork,
    pub(super) settings: Density,
}

/// Takes a standardised table that has so many `features`, the scales of its parameters, and its records.
pub(super) fn train(
    fitting: &Fitting,
    learned: &Learned,
    table: &Table,
    features: usize,
    scales: &[Scale],
    source: Source,
) -> Result<LearnedStage, Error> {
    let Fitting { settings, scenario, seed, watch } = *fitting;
    let prior = scenario.prior();
    let mut library = Library::new(learned, scenario.pattern(), table.count(), source)?;
    library.keep_records(watch)?;
    let targets = scale::standardise_all(&table.parameters, scales);
    let data = Data { features: table.rows(), targets: Rows::new(&targets, prior.dimension()) };

    let density = match &settings.second_stage {
        SecondStage::Density(density) => density,
        _ => &Density::default(),
    };
    let size =
        ProblemSize { simulations: table.count(), features, parameters: prior.dimension(), window_work: 0 };
    let design = DensityDesign::new(density, size.with_windows(learned, library.shape()), settings.budget);
    let meter = Meter::start(watch, "learning features", design.steps());
    let trained = design.train(data, Some(&library), seed, &meter)?;
    let encoder = trained.encoder.expect("a library was given");
    Ok(LearnedStage { encoder, network: trained.network, settings: design.settings() })
}
