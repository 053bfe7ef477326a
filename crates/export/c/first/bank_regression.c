/* ---- A filter bank's prediction of each output, and what its residuals are like ---- */

/* The share by which the normal equations' diagonal grows, so that collinear regressors do no harm. */
#define RIDGE 1e-10
/* Below this share of an output's energy a residual is the ridge's doing. */
#define LEAST_RESIDUAL 1e-18
/* Keeps the inverse hyperbolic tangent of a correlation finite. */
#define LARGEST_CORRELATION (1 - fmax(1e-12, EPSILON))
/* The weights by age of each channel. */
#define AGE_SCALES 2

typedef struct {
    real coefficients[MOST_COLUMNS];
    /* Sums over the record: of the output's square, and of |e|, e*|e| and e times each output's e. */
    real energy;
    real sizes;
    real signed_squares;
    real products[OUTPUTS];
    real first_residual;
    real variance;
} Predictor;

static void fit_bank(Bank *bank, Predictor predictors[OUTPUTS]) {
    Triangle triangle;
    real row[MOST_COLUMNS] = {0};
    clear_triangle(&triangle, bank->regressors, OUTPUTS);
    rest_filters(bank);
    for (size_t t = 0; t < bank->record->samples; t++) {
        next_bank_row(bank, t, row);
        add_row(&triangle, row);
    }
    /* A ridge row leaves the lengths of all other columns as they are. */
    for (size_t column = 0; column < bank->regressors; column++) {
        for (size_t j = 0; j < MOST_COLUMNS; j++) row[j] = 0;
        row[column] = sqrt(RIDGE) * column_length(&triangle, column);
        add_row(&triangle, row);
    }
    for (size_t output = 0; output < OUTPUTS; output++) {
        substitute_back(&triangle, output, predictors[output].coefficients);
    }
}

static void sum_residuals(Bank *bank, Predictor predictors[OUTPUTS]) {
    real row[MOST_COLUMNS] = {0};
    real *residuals = row + bank->regressors;
    rest_filters(bank);
    for (size_t t = 0; t < bank->record->samples; t++) {
        next_bank_row(bank, t, row);
        for (size_t output = 0; output < OUTPUTS; output++) {
            Predictor *own = &predictors[output];
            own->energy += square_of(residuals[output]);
            for (size_t j = 0; j < bank->regressors; j++) residuals[output] -= own->coefficients[j] * row[j];
            const real residual = residuals[output];
            if (t == 0) own->first_residual = residual;
            own->sizes += fabs(residual);
            own->signed_squares += residual * fabs(residual);
            for (size_t other = 0; other <= output; other++) own->products[other] += residual * residuals[other];
        }
    }
}

static real *list_coefficients(const Bank *bank, const Predictor *predictor, real *features) {
    const size_t constant = place_of_present(bank, CHANNELS);
    for (size_t j = 0; j < constant; j++) *features++ = predictor->coefficients[j];
    for (size_t j = 0; j < AGE_SCALES * CHANNELS && bank->settings.uneven; j++) *features++ = 0;
    for (size_t j = constant; j < bank->regressors; j++) *features++ = predictor->coefficients[j];
    return features;
}

/* Also sets the output's variance. */
static real *describe_residuals(const Bank *bank, Predictor predictors[OUTPUTS], size_t output, real *features) {
    Predictor *own = &predictors[output];
    const real count = (real)bank->record->samples;
    const real floored = fmax(own->products[output], LEAST_RESIDUAL * own->energy);
    const real squares = floored + TINY;
    own->variance = floored / count;

    *features++ = finite_log(own->variance) + (floored > 0 ? 0 : log1p(1 / count));
    *features++ = own->sizes / sqrt(squares * count);
    *features++ = own->signed_squares / squares;
    if (bank->settings.uneven) *features++ = 0.5 * (own->products[output] - square_of(own->first_residual)) / squares;
    for (size_t other = 0; other < output; other++) {
        const real norms = sqrt(squares) * sqrt(predictors[other].products[other] + TINY);
        *features++ = atanh(clamp(own->products[other] / norms, -1, 1) * LARGEST_CORRELATION);
    }
    return features;
}
