/* ---- The frequency responses of a filter bank's model A(z)*y = B(z)*u + e ---- */

/* The columns of [A B I], which elimination turns into [I, inv(A)*B, inv(A)]. */
#define RESPONSE_COLUMNS (CHANNELS + OUTPUTS)
/* Stands in for a pivot of 0. */
#define LEAST_PIVOT 1e-12

typedef struct {
    real re;
    real im;
} Complex;

static real squared_size(Complex z) {
    return square_of(z.re) + square_of(z.im);
}

static Complex times(Complex a, Complex b) {
    return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static Complex inverse(Complex z) {
    const real size = squared_size(z);
    return size > 0 ? (Complex){z.re / size, -z.im / size} : (Complex){1 / LEAST_PIVOT, 0};
}

/* The response of the filters, each with its weight, at z on the unit circle. */
static Complex weighted_response(const Bank *bank, const real *weights, Complex z) {
    Complex sum = {0, 0};
    Complex passed = {1, 0};
    for (size_t k = 0; k < bank->settings.filters; k++) {
        const real pole = bank->poles[k];
        const Complex filtered = times(passed, inverse((Complex){z.re - pole, z.im}));
        sum.re += weights[k] * bank->gains[k] * filtered.re;
        sum.im += weights[k] * bank->gains[k] * filtered.im;
        passed = times(filtered, (Complex){1 - pole * z.re, -pole * z.im});
    }
    return sum;
}

static void load_model_row(const Bank *bank, const real *coefficients, size_t output, Complex z, Complex *row) {
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        const Complex past = weighted_response(bank, coefficients + channel * bank->settings.filters, z);
        if (channel < OUTPUTS) {
            const real identity = channel == output ? 1 : 0;
            row[channel] = (Complex){identity - past.re, -past.im};
            row[CHANNELS + channel] = (Complex){identity, 0};
        } else {
            row[channel] = (Complex){past.re + coefficients[place_of_present(bank, channel)], past.im};
        }
    }
}

/* Gauss-Jordan elimination with row pivoting. */
static void eliminate(Complex rows[OUTPUTS][RESPONSE_COLUMNS]) {
    for (size_t step = 0; step < OUTPUTS; step++) {
        size_t largest = step;
        for (size_t i = step + 1; i < OUTPUTS; i++) {
            if (squared_size(rows[i][step]) > squared_size(rows[largest][step])) largest = i;
        }
        const Complex reciprocal = inverse(rows[largest][step]);
        for (size_t j = 0; j < RESPONSE_COLUMNS; j++) {
            const Complex entry = rows[largest][j];
            rows[largest][j] = rows[step][j];
            rows[step][j] = times(entry, reciprocal);
        }
        for (size_t i = 0; i < OUTPUTS; i++) {
            const Complex factor = rows[i][step];
            for (size_t j = step; j < RESPONSE_COLUMNS && i != step; j++) {
                const Complex change = times(factor, rows[step][j]);
                rows[i][j].re -= change.re;
                rows[i][j].im -= change.im;
            }
        }
    }
}

/* For each output: the log gain and the phase from each input, and the log spectrum of its noise. */
static real *describe_frequency(const Bank *bank, const Predictor *predictors, real frequency, real *features) {
    const Complex z = {cos(frequency), sin(frequency)};
    Complex rows[OUTPUTS][RESPONSE_COLUMNS];
    for (size_t output = 0; output < OUTPUTS; output++) {
        load_model_row(bank, predictors[output].coefficients, output, z, rows[output]);
    }
    eliminate(rows);
    for (size_t output = 0; output < OUTPUTS; output++) {
        for (size_t input = OUTPUTS; input < CHANNELS; input++) {
            const Complex response = rows[output][input];
            const real gain = sqrt(squared_size(response) + TINY);
            *features++ = 0.5 * finite_log(squared_size(response));
            *features++ = response.re / gain;
            *features++ = response.im / gain;
        }
        real spectrum = 0;
        for (size_t other = 0; other < OUTPUTS; other++) {
            spectrum += squared_size(rows[output][CHANNELS + other]) * predictors[other].variance;
        }
        *features++ = finite_log(spectrum);
    }
    return features;
}
