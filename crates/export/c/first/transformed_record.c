/* ---- The record, whose outputs are transformed as they are read, so that no copy is needed ---- */

typedef enum { LOG, LOG1P, ABS, SQUARE, DIFFERENCE, LOG_SIZE } Step;

typedef struct {
    const real *inputs;
    const real *outputs;
    /* Those that are left, and those at the start that differences have used up. */
    size_t samples;
    size_t lost;
    Step steps[MOST_STEPS];
    size_t step_count;
    /* What a step LOG_SIZE knows of each output. */
    real centres[MOST_STEPS][OUTPUTS];
    real floors[MOST_STEPS][OUTPUTS];
} Record;

/* One step on a value, which `next` follows in time. */
static real take_step(const Record *record, size_t step, size_t output, real value, real next) {
    switch (record->steps[step]) {
    case LOG: return log(value);
    case LOG1P: return log1p(value);
    case ABS: return fabs(value);
    case SQUARE: return square_of(value);
    case DIFFERENCE: return next - value;
    default: return log(fabs(value - record->centres[step][output]) + record->floors[step][output]);
    }
}

static real sample_at(const Record *record, size_t channel, size_t t) {
    const size_t length = record->samples + record->lost;
    if (channel >= OUTPUTS) return record->inputs[(channel - OUTPUTS) * length + record->lost + t];

    real window[MOST_STEPS + 2] = {0};
    size_t width = record->lost + 1;
    for (size_t k = 0; k < width; k++) window[k] = record->outputs[channel * length + t + k];
    for (size_t step = 0; step < record->step_count; step++) {
        if (record->steps[step] == DIFFERENCE) width--;
        for (size_t k = 0; k < width; k++) window[k] = take_step(record, step, channel, window[k], window[k + 1]);
    }
    return window[0];
}
