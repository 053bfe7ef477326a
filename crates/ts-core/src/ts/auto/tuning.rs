//! The tuning constants of `auto`.

tuning! {
    /// The sizes of the candidate statistics.
    CANDIDATES: CandidateTuning {
        /// For each record with parameters of its own. A trial's few epochs cannot learn from more.
        max_features: usize = 400,
        /// Up to so many values, a trial can afford the record itself.
        max_raw_values: usize = 256,
        /// A longer record is also tried as this many block means, which keep the shape of a response.
        block_means: usize = 64,
        /// For each filter of each channel, so that a bank's regression is well determined.
        samples_per_filter: usize = 6,
        /// A mixture tiles the prior with its components, which is out of reach in more dimensions.
        mixture_max_parameters: usize = 2,
        /// The ARX order of the paper's first stage.
        mixture_arx_order: usize = 5,
        /// A mixture's cost grows with the square of its features, so more channels get a lower order.
        mixture_max_coefficients: usize = 16,
    }
}

tuning! {
    /// The trials and the forward selection. A gain is a fall in log loss: 0.01 is a posterior 1% narrower.
    TRIALS: TrialTuning {
        /// About twenty trials on so many simulations cost as much as the final training.
        pilot_size: usize = 15_000,
        /// The units and layers of a trial's network, which need only rank the candidates.
        network: (usize, usize) = (48, 2),
        /// The least epochs and rows seen at a budget of 1, so that a small pilot gets enough steps too.
        length: (f64, f64) = (8.0, 60_000.0),
        /// The components of a plain posterior, and those tried for a curved or multimodal one.
        components: (usize, usize) = (4, 20),
        /// Less than this is a tie, which the quicker candidate wins.
        tie_gain: f64 = 0.005,
        /// A further statistic, or more components, slow every estimate and must gain this much.
        min_gain: f64 = 0.015,
        /// A learned stage must gain more, since it multiplies the time of training and of an estimate.
        min_learned_gain: f64 = 0.04,
        /// Each step of the selection takes a trial for each family, and later steps gain little.
        max_statistics: usize = 3,
        /// The untrained units that stand in for a learned stage: twice its own, since they are random.
        random_units: usize = 64,
        /// A mixture must have under this share of a trial network's error, since the final network is better.
        mixture_error_ratio: f64 = 0.75,
        /// Enough simulations to fix a component's covariance, and the most components for a quick estimate.
        mixture_size: (usize, usize) = (200, 256),
        /// Steps of EM; later ones move the estimates little.
        mixture_iterations: usize = 20,
        /// The share of the pilot that sets the threshold of the novelty test, which is a far quantile.
        novelty_held_out: f64 = 0.3,
        /// A record that is an outlier in more of the candidates than chance explains shows a wrong model.
        max_outlying_share: f64 = 0.2,
    }
}
