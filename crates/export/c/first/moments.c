/* ---- Moments: the mean, the variance, and standardised central moments ---- */

#define HIGHEST_MOMENT 8

typedef struct {
    size_t order;
    bool log_variance;
} Moments;

static OWN_FRAME int moments(const Record *record, Moments settings, real *features) {
    for (size_t output = 0; output < OUTPUTS; output++) {
        const real mean = mean_of(record, output, 0, record->samples);
        const real variance = power_about(record, output, record->samples, mean);
        const real scale = variance > 0 ? 1 / sqrt(variance) : 0;
        real sums[HIGHEST_MOMENT + 1] = {0};
        for (size_t t = 0; t < record->samples && settings.order > 2; t++) {
            const real standardised = (sample_at(record, output, t) - mean) * scale;
            real power = square_of(standardised);
            for (size_t order = 3; order <= settings.order; order++) {
                power *= standardised;
                sums[order] += power;
            }
        }
        *features++ = mean;
        if (settings.order >= 2) *features++ = settings.log_variance ? finite_log(variance) : variance;
        for (size_t order = 3; order <= settings.order; order++) {
            *features++ = sums[order] / (real)record->samples;
        }
    }
    return 0;
}
