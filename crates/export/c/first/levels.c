/* ---- The level of each channel, which the test for unlike records takes in ---- */

/* Summed from the first value, so that an offset costs no digits. */
static real mean_of(const Record *record, size_t channel, size_t start, size_t end) {
    const real first = sample_at(record, channel, start);
    real sum = 0;
    for (size_t t = start + 1; t < end; t++) sum += sample_at(record, channel, t) - first;
    return first + sum / (real)(end - start);
}

/* The mean square of the first `count` values about a centre. */
static real power_about(const Record *record, size_t channel, size_t count, real centre) {
    real sum = 0;
    for (size_t t = 0; t < count; t++) sum += square_of(sample_at(record, channel, t) - centre);
    return sum / (real)count;
}

static bool is_constant(const Record *record, size_t channel) {
    const real first = sample_at(record, channel, 0);
    for (size_t t = 1; t < record->samples; t++) {
        if (sample_at(record, channel, t) != first) return false;
    }
    return true;
}

/* For each input and then each output: its mean in standard deviations, and its log variance. */
static int describe_levels(const Record *record, real *levels, unsigned *warnings) {
    for (size_t k = 0; k < CHANNELS; k++) {
        const size_t channel = (OUTPUTS + k) % CHANNELS;
        const real mean = mean_of(record, channel, 0, record->samples);
        const real variance = power_about(record, channel, record->samples, mean);
        const real power = variance + square_of(mean);
        if (!isfinite(power * (real)record->samples)) return $NAME_NON_FINITE;

        const real floored = fmax(variance, 1e-12 * power);
        levels[2 * k] = mean / sqrt(floored + TINY);
        levels[2 * k + 1] = finite_log(floored);
        if (channel >= OUTPUTS && is_constant(record, channel)) *warnings |= $NAME_INPUT_NOT_EXCITING;
    }
    return 0;
}
