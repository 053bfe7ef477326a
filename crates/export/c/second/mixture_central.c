/* ---- The interval of a mixture's posterior, without calibration ---- */

static void set_interval(size_t j, const Posterior *posterior, const real *features, size_t samples, Reading *readings) {
    (void)features;
    (void)samples;
    const Marginal marginal = marginal_of(posterior, j);
    set_posterior_interval(j, &marginal, (Truncation){0, 1}, 0.025, readings);
}
