//! The tuning constants of the density network.

tuning! {
    /// The defaults of its size and of its work.
    DESIGN: DesignTuning {
        /// Fewer simulations get a smaller network, which overfits less, and smaller batches, for more steps.
        many_simulations: usize = 30_000,
        /// In each hidden layer, for few simulations and for many. More would slow every estimate.
        units: (usize, usize) = (64, 96),
        /// Hidden layers: enough for ratios and products of features.
        layers: usize = 3,
        /// Enough for a skewed or curved posterior, or a few peaks.
        components: usize = 8,
        /// Outputs grow with the square of the parameters, so many parameters get fewer components.
        max_outputs: usize = 400,
        /// The least epochs and steps at a budget of 1, so that a small training set gets enough steps too.
        length: (f64, f64) = (30.0, 1500.0),
        /// The most multiplications at a budget of 1, without a learned stage and with one: about a minute.
        max_work: (f64, f64) = (8e11, 4e12),
        /// The share of the simulations that choose the checkpoint, and a number that is enough for it.
        validation: (f64, usize) = (0.1, 4000),
        /// The size of a batch, and its shards for threads, with few simulations: too little work to share.
        small_batch: (usize, usize) = (128, 1),
        /// The same with many, where larger batches spread the cost of the optimiser.
        large_batch: (usize, usize) = (256, 2),
        /// The same with a learned stage, where each record is much work.
        learned_batch: (usize, usize) = (128, 4),
    }
}

tuning! {
    /// Its training.
    TRAINING: TrainingTuning {
        /// At the peak. SOAP bears more than Adam, since its steps are preconditioned.
        learning_rate: f32 = 0.015,
        /// The share of the steps over which the rate rises, while the preconditioner forms. It then falls to 0.
        warm_up: f32 = 0.03,
        /// More costs the precision that narrow posteriors need.
        weight_decay: f32 = 0.005,
        /// A gradient is clipped to this many times the running mean of its norm, so that an outlier undoes nothing.
        clip_ratio: f32 = 3.0,
        /// The decay of that mean, which follows the last fifty steps.
        norm_decay: f32 = 0.98,
        /// Polyak averaging over this share of the steps removes the batches' noise from the weights.
        averaging_share: f32 = 0.03,
        /// Enough validations to stop before overfitting, at little cost.
        checkpoints: usize = 16,
        /// A penalty on uneven weights, and the share of the steps over which it fades: a dead component never revives.
        evenness: (f32, f32) = (3.0, 0.7),
        /// Targets are whitened if the others explain more of one's variance; round components suit the rest.
        max_r_squared: f64 = 0.5,
        /// A gap of this share of the range parts two clusters. Across a narrower one, coordinates can be shared.
        min_gap: f64 = 0.2,
        /// For each parameter, the rows of a cluster, so that its covariance is usable and no outlier makes one.
        min_cluster_rows: usize = 10,
        /// The training rows that join in recalibrating the logits, which fix each shift well enough.
        recalibration_rows: usize = 6000,
        /// The inverse temperatures that are tried beside 1, for logits that are overfitted or underfitted.
        logit_factors: [f32; 7] = [0.1, 0.3, 0.5, 0.7, 1.5, 2.0, 3.0],
        /// Another factor must raise the validation log likelihood by more than chance would.
        min_likelihood_gain: f64 = 3.0,
        /// Steps of iterative scaling for the shifts, which converges quickly.
        shift_iterations: usize = 6,
    }
}
