/* ---- A central interval, which reaches a bound of the prior where the posterior is high there ---- */

/* A tail is dense if it is shorter than this share of the interval, and than this many times the next stretch
 * of the same mass. */
#define SHARE_OF_WIDTH 0.11
#define TIMES_NEXT_STRETCH 2
/* A tail with less probability is none. */
#define LEAST_TAIL 1e-5

/* The share of a tail that stays outside the interval: 0 if it is dense, and 1 from twice that length on. */
static real excluded_share(real length, real width, real next_stretch) {
    if (!(length < 2 * SHARE_OF_WIDTH * width)) return 1;
    return clamp(length / fmax(fmin(SHARE_OF_WIDTH * width, TIMES_NEXT_STRETCH * next_stretch), TINY) - 1, 0, 1);
}

/* One dense tail is taken in, and the other is then doubled. Two dense tails are both taken in. */
static void set_posterior_interval(size_t j, const Marginal *marginal, Truncation truncation, real tail,
                                   Reading *readings) {
    real lower = truncated_quantile(marginal, truncation, tail);
    real upper = truncated_quantile(marginal, truncation, 1 - tail);
    const real width = upper - lower;
    const real lower_length = lower - standardised_bounds[j][0];
    const real upper_length = standardised_bounds[j][1] - upper;
    if (fmin(lower_length, upper_length) < 2 * SHARE_OF_WIDTH * width) {
        const real below = excluded_share(lower_length, width, truncated_quantile(marginal, truncation, 2 * tail) - lower);
        const real above = excluded_share(upper_length, width, upper - truncated_quantile(marginal, truncation, 1 - 2 * tail));
        const real lower_tail = tail * below * (2 - above);
        const real upper_tail = tail * above * (2 - below);
        lower = lower_tail < LEAST_TAIL ? -ENDLESS : truncated_quantile(marginal, truncation, lower_tail);
        upper = upper_tail < LEAST_TAIL ? ENDLESS : truncated_quantile(marginal, truncation, 1 - upper_tail);
    }
    readings[j].lower = fmax(restore_latent(j, lower), prior_lows[j]);
    readings[j].upper = fmin(restore_latent(j, upper), prior_highs[j]);
}
