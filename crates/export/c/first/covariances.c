/* ---- Covariances: the sums of y[t]*x[t - lag] / N, without the means, for each output y and channel x ---- */

typedef struct {
    size_t lags;
    bool difference;
    bool normalise;
} Covariances;

/* A channel or its differences, less the mean. */
typedef struct {
    const Record *record;
    size_t channel;
    bool difference;
    size_t length;
    real mean;
    real variance;
} Centred;

static real centred_at(const Centred *series, size_t t) {
    const real value = sample_at(series->record, series->channel, t);
    if (!series->difference) return value - series->mean;
    return sample_at(series->record, series->channel, t + 1) - value - series->mean;
}

static Centred centred(const Record *record, size_t channel, bool difference) {
    Centred series = {.record = record, .channel = channel, .difference = difference};
    if (difference) {
        series.length = record->samples - 1;
        const real rise = sample_at(record, channel, series.length) - sample_at(record, channel, 0);
        series.mean = rise / (real)series.length;
    } else {
        series.length = record->samples;
        series.mean = mean_of(record, channel, 0, record->samples);
    }
    for (size_t t = 0; t < series.length; t++) series.variance += square_of(centred_at(&series, t));
    series.variance /= (real)series.length;
    return series;
}

/* Sets the covariance at each lag from `first` to `last`. */
static void covary(const Centred *output, const Centred *other, size_t first, size_t last, real *results) {
    real past[MOST_LAGS + 1] = {0};
    for (size_t lag = first; lag <= last; lag++) results[lag - first] = 0;
    for (size_t t = 0; t < output->length; t++) {
        for (size_t lag = MOST_LAGS; lag > 0; lag--) past[lag] = past[lag - 1];
        past[0] = centred_at(other, t);
        const real value = centred_at(output, t);
        for (size_t lag = first; lag <= last; lag++) results[lag - first] += value * past[lag];
    }
    for (size_t lag = first; lag <= last; lag++) results[lag - first] /= (real)output->length;
}

static OWN_FRAME int covariances(const Record *record, Covariances settings, real *features) {
    for (size_t output = 0; output < OUTPUTS; output++) {
        const Centred own = centred(record, output, settings.difference);
        for (size_t channel = 0; channel < CHANNELS; channel++) {
            const Centred other = centred(record, channel, settings.difference);
            /* Two outputs have their lag 0 once. */
            const size_t first = channel < output ? 1 : 0;
            const size_t count = settings.lags + 1 - first;
            covary(&own, &other, first, settings.lags, features);
            if (settings.normalise) {
                const real product = sqrt(own.variance) * sqrt(other.variance);
                for (size_t k = 0; k < count; k++) features[k] = product > 0 ? features[k] / product : 0;
                if (channel == output) features[0] = finite_log(own.variance);
            }
            features += count;
        }
    }
    return 0;
}
