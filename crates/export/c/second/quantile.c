/* ---- The quantiles of a marginal posterior, truncated to the prior's range ---- */

/* A quantile is found once the probability is off by this share of its tail. One more step follows. */
#define QUANTILE_TOLERANCE 0.03
#define QUANTILE_STEPS 60
/* Halley's steps can go back and forth for ever, so after this many every other step is a bisection. */
#define FREE_STEPS 12
/* A range that lacks less of the mass cuts nothing. */
#define NEGLIGIBLE 1e-5
/* The mass below the prior's range, and within it. */
typedef struct {
    real below;
    real mass;
} Truncation;

/* Halley's method, kept between the components' own quantiles. `score` is the probability's normal score. */
static real marginal_quantile(const Marginal *marginal, real probability, real score) {
    real low = ENDLESS;
    real high = -ENDLESS;
    real value = 0;
    real narrowest = ENDLESS;
    for (size_t k = 0; k < COMPONENTS; k++) {
        if (marginal->weights[k] == 0) continue;
        const real own = marginal->means[k] + score * marginal->deviations[k];
        low = fmin(low, own);
        high = fmax(high, own);
        value += marginal->weights[k] * own;
        narrowest = fmin(narrowest, marginal->deviations[k]);
    }
    const real tolerance = QUANTILE_TOLERANCE * fmin(probability, 1 - probability);
    for (int step = 0; step < QUANTILE_STEPS; step++) {
        const Point point = point_at(marginal, value);
        const real excess = point.probability - probability;
        if (excess < 0) {
            low = value;
        } else {
            high = value;
        }
        const real newton = excess / point.density;
        const real bend = 0.5 * newton * point.slope / point.density;
        const real next = value - newton / clamp(1 - bend, 0.4, 2.5);
        const bool is_inside = low <= next && next <= high;
        /* A longer last step could pass over a whole component unseen. */
        const bool is_short = fabs(next - value) < narrowest;
        if (is_inside && is_short && fabs(excess) < tolerance && fabs(bend) < QUANTILE_TOLERANCE) return next;
        if (fabs(excess) < 1e-4 * tolerance) break;
        value = is_inside && (step < FREE_STEPS || step % 2 == 0) ? next : 0.5 * (low + high);
    }
    return value;
}

static real truncated_quantile(const Marginal *marginal, Truncation truncation, real probability) {
    if (truncation.mass <= 1 - NEGLIGIBLE) probability = truncation.below + probability * truncation.mass;
    return marginal_quantile(marginal, probability, normal_quantile(probability));
}
