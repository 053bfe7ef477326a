/* ---- ARX: each output, fitted to `na` lags of every output and to `nb` of every input from lag `nk` ---- */

/* An input whose own lags give a relative pivot below this does not excite them all. */
#define EXCITING 1e-10
/* Below this share of an output's energy a residual is rounding error. */
#define ROUNDING 1e-28

typedef struct {
    size_t na;
    size_t nb;
    size_t nk;
    bool demean;
    bool log_variance;
} Arx;

/* The regressors, and then each output as a target. */
static int lay_out_arx(const Record *record, Arx settings, Lags *lags) {
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        const real centre = settings.demean ? mean_of(record, channel, 0, record->samples) : 0;
        lags->centres[channel] = centre;
        lags->energies[channel] = power_about(record, channel, record->samples, centre) * (real)record->samples;
    }
    for (size_t output = 0; output < OUTPUTS; output++) add_lags(lags, output, 1, settings.na);
    for (size_t input = OUTPUTS; input < CHANNELS; input++) add_lags(lags, input, settings.nk, settings.nb);
    for (size_t output = 0; output < OUTPUTS; output++) add_lags(lags, output, 0, 1);
    for (size_t j = 0; j < lags->count; j++) {
        if (lags->columns[j].lag > lags->start) lags->start = lags->columns[j].lag;
    }
    return require_finite(lags->energies, CHANNELS);
}

/* Uses up the columns and the triangle. */
static bool excites_its_lags(size_t input, Arx settings, Lags *lags, Triangle *triangle) {
    lags->count = 0;
    add_lags(lags, input, settings.nk, settings.nb);
    clear_triangle(triangle, settings.nb, 0);
    factorise_rows(lags, triangle);
    for (size_t j = 0; j < settings.nb; j++) {
        if (!stands_out(lags, j, square_of(triangle->rows[j][j]), EXCITING)) return false;
    }
    return true;
}

static OWN_FRAME int arx(const Record *record, Arx settings, real *features, unsigned *warnings) {
    Lags lags = {.record = record};
    TRY(lay_out_arx(record, settings, &lags));
    const size_t regressors = lags.count - OUTPUTS;
    const size_t stride = settings.log_variance ? regressors + 1 : regressors;
    const size_t rows = record->samples - lags.start;

    Triangle triangle;
    clear_triangle(&triangle, regressors, OUTPUTS);
    const bool is_well_conditioned = factorise_products(&lags, &triangle);
    if (is_well_conditioned) {
        for (size_t output = 0; output < OUTPUTS; output++) {
            substitute_back(&triangle, output, features + output * stride);
        }
    } else {
        clear_triangle(&triangle, regressors, OUTPUTS);
        factorise_rows(&lags, &triangle);
        fit_shortest(&triangle, rows, features, stride);
    }
    for (size_t output = 0; output < OUTPUTS && settings.log_variance; output++) {
        const real residual = fmax(triangle.residuals[output], ROUNDING * lags.energies[output]);
        features[output * stride + regressors] = finite_log(residual / (real)rows);
    }

    for (size_t input = OUTPUTS; input < CHANNELS && settings.nb > 0; input++) {
        const bool excites = is_well_conditioned || excites_its_lags(input, settings, &lags, &triangle);
        if (!excites || is_constant(record, input)) *warnings |= $NAME_INPUT_NOT_EXCITING;
    }
    return 0;
}
