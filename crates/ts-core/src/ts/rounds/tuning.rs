//! The tuning constants of rounds.

tuning! {
    /// The schedule of sequential estimation with a truncated prior as the proposal.
    ROUNDS: RoundTuning {
        /// With `train_size` shared as below, so many narrowing rounds and the last use about all of it.
        max_narrowing: usize = 14,
        /// Each narrowing round's share of `train_size`. It need only tell where the posterior is not.
        narrowing_share: f64 = 0.06,
        /// The last round's share, within a region. It gives the answer, so it gets the most.
        last_share: f64 = 0.4,
        /// Unless `train_size` is smaller. With fewer, a network gains too little on its region.
        min_simulations: usize = 1500,
        /// With less, a narrowing round's posterior is too blurred to converge.
        min_budget: f64 = 0.6,
        /// A region that keeps more than this share of the one before is not worth a further round.
        max_shrinkage: f64 = 0.5,
        /// Further rounds in an oversized region, which light components can keep from shrinking for a while.
        patience: usize = 3,
        /// How often the last round, which is costly, is repeated for a region that is oversized or too small.
        last_repeats: usize = 1,
        /// The components of a round's network, and those for a multimodal posterior: several for each peak.
        components: (usize, usize) = (4, 16),
        /// From this many peaks on a posterior is multimodal, since some would have a single component.
        multimodal_peaks: usize = 3,
        /// A posterior with more peaks is not narrowed, since rounds would lose some of them.
        max_peaks: usize = 4,
        /// Reduced features are this many more than the parameters, to leave room for curvature.
        spare_features: usize = 1,
    }
}

tuning! {
    /// The region about a posterior, to which the next round's prior is truncated.
    REGION: RegionTuning {
        /// The posterior mass that each component may leave outside, which is far less than a 99% interval does.
        truncated_mass: f64 = 3e-4,
        /// The factor on the radius, since the posterior is an estimate; and that after its own region cut it short.
        margins: (f64, f64) = (1.3, 2.0),
        /// More of a posterior outside its own region would move the ends of a 95% interval.
        max_mass_outside: f64 = 0.015,
        /// A network is blurred in a region that is this many times as wide, on average, as the bulk needs.
        oversized_width: f64 = 4.0,
        /// The least weight of a component in the bulk. Lighter ones are mostly left over from training.
        bulk_weight: f64 = 0.03,
        /// A light peak's ellipsoid grows beyond its weight, up to this share of the largest one's volume. More would
        /// bias its weight: it alone would explain the records at its rim, and a network smooths that step.
        ample_volume: f64 = 0.1,
        /// Draws that give the moments of a component or of the prior to about 2%.
        draws: usize = 2000,
        /// For each parameter, the draws of a component that the prior must allow if they are to give a covariance.
        min_allowed_draws: usize = 10,
        /// The tries that measure a region, and the least accepted, below which drawing from it is too slow.
        acceptance: (usize, usize) = (20_000, 20),
        /// A quantity whose rank keeps this share of its variance is as the prior has it, but for the draws' error.
        unnarrowed_variance: f64 = 0.8,
    }
}

tuning! {
    /// The principal components of the model's responses, and the test of misfit along them.
    SURVEY: SurveyTuning {
        /// Simulations with common random numbers, each with a twin that has its own: four for each direction.
        pairs: usize = 128,
        /// Further ones with their own noise, for the covariance in the test of misfit.
        further: usize = 256,
        /// With longer records those simulations would take a gigabyte.
        max_values: usize = 200_000,
        /// Enough for a curved response over a wide prior, and few enough for a small network.
        max_directions: usize = 32,
        /// The standard errors by which twins must correlate along a direction, so that none passes by chance.
        min_z_score: f64 = 4.0,
        /// Responses are cut back to this many times the median norm, so that no outlier makes a direction.
        max_norm: f64 = 3.0,
        /// The least noise, as a share of an output's variation, so that exact outputs can be scaled too.
        min_noise: f64 = 1e-4,
        /// The record misfits beyond this many times the largest squared distance, which keeps false alarms rare.
        misfit_ratio: f64 = 1.5,
    }
}
