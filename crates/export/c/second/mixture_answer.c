/* ---- The answer of a mixture ---- */

/* A standardised parameter has the prior variance 1. A posterior with one in this range may be its prior. */
#define NEAR_PRIOR_LOW 0.8
#define NEAR_PRIOR_HIGH 1.25

/* Exact, since each component is log-normal. */
static real mixture_lift(const Posterior *posterior, size_t j) {
    const Marginal marginal = marginal_of(posterior, j);
    const real unit = scale_deviations[j];
    real ratio = 0;
    for (size_t k = 0; k < COMPONENTS; k++) {
        if (marginal.weights[k] == 0) continue;
        const real offset = unit * (marginal.means[k] - posterior->means[j]);
        ratio += marginal.weights[k] * exp(offset + 0.5 * square_of(unit * marginal.deviations[k]));
    }
    return log(ratio);
}

static unsigned caveat_of(const Posterior *posterior, size_t j) {
    const Marginal marginal = marginal_of(posterior, j);
    const real mean = posterior->means[j];
    const real variance = posterior->variances[j];
    const bool is_spread_out = variance > 2 * posterior->inner_variances[j];
    if (is_spread_out && lies_between_peaks(&marginal, mean)) return $NAME_SEVERAL_MODES;
    const bool is_wide = NEAR_PRIOR_LOW <= variance && variance < NEAR_PRIOR_HIGH;
    return is_wide && fabs(mean) < NEAR_PRIOR_MEAN ? $NAME_UNINFORMATIVE : 0;
}

static OWN_FRAME int read_targets(const real *description, size_t samples, Reading *readings) {
    real room[PROJECTION_ROOM];
    Posterior posterior;
    condition(mapped_features(description, room), &posterior);
    TRY(require_finite(posterior.means, TARGETS));
    for (size_t j = 0; j < TARGETS; j++) {
        readings[j].value = lifted(j, posterior.means[j], is_lifted[j] ? mixture_lift(&posterior, j) : 0);
        set_interval(j, &posterior, description, samples, readings);
        readings[j].warnings |= caveat_of(&posterior, j);
    }
    return 0;
}
