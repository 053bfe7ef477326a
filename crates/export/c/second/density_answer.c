/* ---- The answer of a density network ---- */

/* A posterior with less of its mass within the prior's range keeps its place outside. */
#define LEAST_MASS 0.05
/* A posterior is about its prior if it has nearly 10%, 30%, ... below the prior's quantiles for those. */
#define PRIOR_QUANTILES 5
#define NEARLY 0.1

/* Over a range of the latent variable, the integral of the quantity and the mass. */
typedef struct {
    real sum;
    real mass;
} Integral;

/* In this segment the latent variable is the standardised quantity plus `shift`. */
static void add_segment(size_t j, const Marginal *marginal, real from, real to, real shift, Integral *total) {
    for (size_t k = 0; k < COMPONENTS; k++) {
        if (marginal->weights[k] == 0) continue;
        const real below = (from - marginal->means[k]) / marginal->deviations[k];
        const real above = (to - marginal->means[k]) / marginal->deviations[k];
        const real inside = normal_probability(above) - normal_probability(below);
        const real centre = scale_means[j] + scale_deviations[j] * (marginal->means[k] - shift);
        const real spread = scale_deviations[j] * marginal->deviations[k];
        real integral = 0;
        if (scale_is_log[j]) {
            const real tilted = normal_probability(above - spread) - normal_probability(below - spread);
            if (tilted > 0) integral = exp(centre + 0.5 * square_of(spread) + log(tilted));
        } else {
            integral = centre * inside + spread * (normal_density(below) - normal_density(above));
        }
        total->sum += marginal->weights[k] * integral;
        total->mass += marginal->weights[k] * inside;
    }
}

/* The quantity's mean within the prior's range. */
static real expectation(size_t j, const Marginal *marginal) {
    Integral total = {0, 0};
    real from = standardised_bounds[j][0];
    real shift = 0;
    for (size_t k = 0; k + 1 < SEGMENTS; k++) {
        const real start = standardise(j, segment_ends[k]) + shift;
        add_segment(j, marginal, from, start, shift, &total);
        from = start + ATOM_WIDTH;
        shift += ATOM_WIDTH;
        const real atom_mass = point_at(marginal, from).probability - point_at(marginal, start).probability;
        total.sum += segment_ends[k] * atom_mass;
        total.mass += atom_mass;
    }
    add_segment(j, marginal, from, standardised_bounds[j][1], shift, &total);
    return clamp(total.sum / total.mass, prior_lows[j], prior_highs[j]);
}

static unsigned caveat_of(size_t j, const Marginal *marginal, real value) {
    bool is_prior = true;
    for (size_t k = 0; k < PRIOR_QUANTILES && is_prior; k++) {
        const real share = ((real)k + 0.5) / PRIOR_QUANTILES;
        is_prior = fabs(point_at(marginal, prior_quantiles[j][k]).probability - share) < NEARLY;
    }
    if (is_prior) return $NAME_UNINFORMATIVE;
    return lies_between_peaks(marginal, standardise(j, value)) ? $NAME_SEVERAL_MODES : 0;
}

static int read_target(size_t j, const Marginal *marginal, size_t samples, Reading *readings) {
    readings[j].value = restore_latent(j, mean_of_marginal(marginal));
    TRY(require_finite(&readings[j].value, 1));
    const real below = point_at(marginal, standardised_bounds[j][0]).probability;
    Truncation truncation = {below, point_at(marginal, standardised_bounds[j][1]).probability - below};
    if (truncation.mass > LEAST_MASS) {
        readings[j].value = expectation(j, marginal);
    } else {
        truncation = (Truncation){0, 1};
    }
    const real tail = normal_probability(length_factor(samples, FIRST_COLUMN + j) * tail_scores[j]);
    set_posterior_interval(j, marginal, truncation, tail, readings);
    readings[j].warnings |= caveat_of(j, marginal, readings[j].value);
    return 0;
}

static OWN_FRAME int read_targets(const real *description, size_t samples, Reading *readings) {
    real room[PROJECTION_ROOM];
    Posterior posterior;
    apply_network(mapped_features(description, room), &posterior);
    for (size_t j = 0; j < TARGETS; j++) {
        const Marginal marginal = {posterior.weights, posterior.means[j], posterior.deviations[j]};
        TRY(read_target(j, &marginal, samples, readings));
    }
    return 0;
}
