/* ---- Both stages, and the warnings about the record as a whole ---- */

/* The threshold is the distance of some simulation. Records of counts can meet it exactly, and must not pass it
 * by rounding. */
#define TIE_MARGIN (1 + sqrt(EPSILON))

/* By the Mahalanobis distance from the training simulations. Row i of the whitener starts at column i. */
static bool is_outside_training(const real *description, size_t samples) {
    const real *row = whitener;
    real squared_distance = 0;
    for (size_t i = 0; i < WHITENED; i++) {
        real whitened;
        row = affine(row, DESCRIPTION - i, 1, description + i, &whitened);
        squared_distance += square_of(whitened);
    }
    return squared_distance > TIE_MARGIN * length_factor(samples, 0) * SQUARED_THRESHOLD;
}

static OWN_FRAME int answer_record(const real *inputs, const real *outputs, size_t samples, Reading *readings,
                                   unsigned *warnings) {
    Record record = {.inputs = inputs, .outputs = outputs, .samples = samples};
    real description[DESCRIPTION];
    TRY(describe(&record, description, warnings));
    TRY(conclude(description, samples, readings));
$derived    if (is_outside_training(description, samples)) *warnings |= $NAME_OUTSIDE_TRAINING;
    return 0;
}
