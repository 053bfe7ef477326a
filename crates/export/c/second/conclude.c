/* ---- The second stage's answer, held against the prior's range ----
 *
 * What lies beyond an atom at an end of the range stands for that atom, and is no cause for a warning. */

/* Cuts an interval back to the range, and widens it to the estimate. One that is not finite, or is wholly
 * outside, is left out. */
static void confine(size_t j, Reading *reading) {
    const real low = prior_lows[j];
    const real high = prior_highs[j];
    const real lower = fmax(HIGH_IS_ATOM ? fmin(reading->lower, high) : reading->lower, low);
    const real upper = fmin(LOW_IS_ATOM ? fmax(reading->upper, low) : reading->upper, high);
    const bool exists = isfinite(reading->upper - reading->lower) && lower <= upper;
    reading->given = clamp(reading->value, low, high);
    reading->lower = exists ? fmin(lower, reading->given) : NOT_A_NUMBER;
    reading->upper = exists ? fmax(upper, reading->given) : NOT_A_NUMBER;
}

static int conclude(const real *description, size_t samples, Reading readings[TARGETS]) {
    TRY(read_targets(description, samples, readings));
    for (size_t j = 0; j < TARGETS; j++) {
        const real value = readings[j].value;
        TRY(require_finite(&value, 1));
        if (value < prior_lows[j] && !LOW_IS_ATOM) readings[j].warnings |= $NAME_OUTSIDE_PRIOR;
        if (value > prior_highs[j] && !HIGH_IS_ATOM) readings[j].warnings |= $NAME_OUTSIDE_PRIOR;
        /* Atoms are peaks by their nature. */
        if (HAS_ATOMS) readings[j].warnings &= ~$NAME_SEVERAL_MODES;
        confine(j, &readings[j]);
    }
    return 0;
}
