/* ---- The answer of a second stage that gives estimates alone ---- */

/* With at least this spread, a standardised parameter is known no better than its prior. */
#define NEAR_PRIOR_SPREAD 0.72

static OWN_FRAME int read_targets(const real *description, size_t samples, Reading *readings) {
    real room[PROJECTION_ROOM];
    real means[TARGETS];
    predict(mapped_features(description, room), means);
    TRY(require_finite(means, TARGETS));
    for (size_t j = 0; j < TARGETS; j++) {
        const real spread = spread_of(j, description, means, 0);
        readings[j].value = lifted(j, means[j], smearing[j] * square_of(scale_deviations[j] * spread));
        set_calibrated_interval(j, means[j], spread, samples, readings);
        if (fabs(means[j]) < NEAR_PRIOR_MEAN && spread > NEAR_PRIOR_SPREAD) readings[j].warnings |= $NAME_UNINFORMATIVE;
    }
    return 0;
}
