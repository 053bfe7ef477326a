/* ---- One standardised parameter's posterior, as a mixture of normal laws ---- */

/* A component has no density this many standard deviations from its mean. */
#define REACH 7

/* Each has COMPONENTS values. Components without weight are left out. */
typedef struct {
    const real *weights;
    const real *means;
    const real *deviations;
} Marginal;

/* The law at one value. */
typedef struct {
    real probability;
    real density;
    real slope;
} Point;

static real normal_density(real z) {
    return 0.3989422804014327 * exp(-0.5 * z * z);
}

/* The normal law's probability within 1e-7, given its density (Abramowitz and Stegun, 26.2.17). */
static real quick_probability(real z, real density) {
    const real t = 1 / (1 + 0.2316419 * fabs(z));
    const real series = 0.319381530 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429)));
    const real tail = density * t * series;
    return z < 0 ? tail : 1 - tail;
}

static Point point_at(const Marginal *marginal, real value) {
    Point point = {0, 0, 0};
    for (size_t k = 0; k < COMPONENTS; k++) {
        const real weight = marginal->weights[k];
        if (weight == 0) continue;
        const real deviation = marginal->deviations[k];
        const real z = (value - marginal->means[k]) / deviation;
        if (fabs(z) < REACH) {
            const real density = normal_density(z);
            point.probability += weight * quick_probability(z, density);
            point.density += weight * density / deviation;
            point.slope -= weight * density * z / square_of(deviation);
        } else if (z > 0) {
            point.probability += weight;
        }
    }
    return point;
}

static real mean_of_marginal(const Marginal *marginal) {
    real mean = 0;
    for (size_t k = 0; k < COMPONENTS; k++) {
        if (marginal->weights[k] != 0) mean += marginal->weights[k] * marginal->means[k];
    }
    return mean;
}
