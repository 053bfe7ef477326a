/* ---- Whether an estimate lies in a valley between two peaks of its posterior ---- */

/* Two peaks count as two if the density between them falls to this share of the lower. */
#define VALLEY 0.5
/* A valley has at least this share of the mass on either side. */
#define LEAST_SIDE 0.05
/* Lighter components make no peak. */
#define LEAST_PEAK_WEIGHT 0.01

/* Walks over rising places and the midpoints between them. */
static bool crosses_valley(const Marginal *marginal, const real *places, size_t count) {
    real top = point_at(marginal, places[0]).density;
    real bottom = top;
    for (size_t half_steps = 1; half_steps < 2 * count - 1; half_steps++) {
        const real place = 0.5 * (places[half_steps / 2] + places[(half_steps + 1) / 2]);
        const real density = point_at(marginal, place).density;
        if (bottom < VALLEY * fmin(top, density)) return true;
        if (density > top || density < bottom) bottom = density;
        if (density > top) top = density;
    }
    return false;
}

static bool lies_between_peaks(const Marginal *marginal, real value) {
    const Point point = point_at(marginal, value);
    if (!(LEAST_SIDE <= point.probability && point.probability <= 1 - LEAST_SIDE)) return false;

    real places[COMPONENTS + 1] = {value};
    size_t count = 1;
    bool rises_below = false;
    bool rises_above = false;
    for (size_t k = 0; k < COMPONENTS; k++) {
        if (marginal->weights[k] < LEAST_PEAK_WEIGHT) continue;
        const real mean = marginal->means[k];
        const bool rises = point_at(marginal, mean).density > point.density / VALLEY;
        if (rises && mean < value) rises_below = true;
        if (rises && mean > value) rises_above = true;
        size_t place = count++;
        for (; place > 0 && places[place - 1] > mean; place--) places[place] = places[place - 1];
        places[place] = mean;
    }
    return rises_below && rises_above && crosses_valley(marginal, places, count);
}
