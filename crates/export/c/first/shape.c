/* ---- Shape: the distribution of each output, with its location and scale apart ---- */

/* Shares of the values are whole numbers of 2^-32, so that rounding picks the same ranks in any precision. */
typedef struct {
    size_t bands;
    /* Where each band starts, and the last ends. */
    const unsigned long long *edges;
} Shape;

/* An output, ready to be read in order. */
typedef struct {
    const Record *record;
    size_t output;
    real mean;
    Cells all;
} Ordered;

static real value_at_rank(const Ordered *ordered, size_t rank) {
    return order_statistic(ordered->record, ordered->output, &ordered->all, rank);
}

/* The mean of the centred values between two shares of them, and of one value at least. */
static real band_mean(const Ordered *ordered, const unsigned long long edges[2]) {
    const size_t samples = ordered->record->samples;
    size_t start = (size_t)((edges[0] * samples + 0x80000000u) >> 32);
    size_t end = (size_t)((edges[1] * samples + 0x80000000u) >> 32);
    if (start >= samples) start = samples - 1;
    if (end <= start) end = start + 1;

    const real least = value_at_rank(ordered, start);
    const real greatest = value_at_rank(ordered, end - 1);
    size_t below_greatest = 0;
    real excess = 0;
    for (size_t t = 0; t < samples && least < greatest; t++) {
        const real value = sample_at(ordered->record, ordered->output, t);
        if (value < greatest) below_greatest++;
        if (least < value && value < greatest) excess += value - least;
    }
    excess += (real)(end - below_greatest) * (greatest - least);
    return least - ordered->mean + excess / (real)(end - start);
}

static real *describe_shape(const Ordered *ordered, Shape settings, real *features) {
    const size_t samples = ordered->record->samples;
    const real mean = ordered->mean;
    const real variance = power_about(ordered->record, ordered->output, samples, mean);
    const real least = value_at_rank(ordered, 0);
    const real greatest = value_at_rank(ordered, samples - 1);
    const real middle = band_mean(ordered, inner_edges + 1);
    real spread = band_mean(ordered, inner_edges + 2) - band_mean(ordered, inner_edges);
    /* Where most values are tied, the others set the scale. */
    if (spread < 1e-6 * sqrt(variance)) spread = sqrt(variance);
    const real unit = fmax(spread, TINY);

    *features++ = mean;
    *features++ = finite_log(variance);
    *features++ = mean + middle;
    *features++ = finite_log(spread);
    *features++ = least;
    *features++ = greatest;
    *features++ = asinh((least - mean - middle) / unit);
    *features++ = asinh((greatest - mean - middle) / unit);
    for (size_t band = 0; band < settings.bands; band++) {
        *features++ = asinh((band_mean(ordered, settings.edges + band) - middle) / unit);
    }
    return features;
}

static OWN_FRAME int shape(const Record *record, Shape settings, real *features) {
    Ordered ordered = {.record = record};
    for (size_t output = 0; output < OUTPUTS; output++) {
        ordered.output = output;
        ordered.mean = mean_of(record, output, 0, record->samples);
        divide_all(record, output, &ordered.all);
        features = describe_shape(&ordered, settings, features);
    }
    return 0;
}
