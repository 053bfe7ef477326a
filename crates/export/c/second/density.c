/* ---- A density network, whose outputs are a mixture of Gaussians ----
 *
 * A component has a logit, means m, log precisions l, and couplings u above the diagonal. For d = theta - m,
 * the numbers exp(l[i]) * (d[i] + the sum of u[i][j]*d[j] over j > i) are independent and standard normal. */

#define PER_COMPONENT (1 + TARGETS + TARGETS * (TARGETS + 1) / 2)
#define LEAST_LOG_PRECISION (-4)
#define MOST_LOG_PRECISION 12
/* Components with a smaller share of the heaviest are left out. */
#define LEAST_SHARE 1e-5

typedef struct {
    real weights[COMPONENTS];
    real means[TARGETS][COMPONENTS];
    real deviations[TARGETS][COMPONENTS];
} Posterior;

/* The length of row j of the root of a component's covariance. */
static real marginal_deviation(size_t j, const real *log_precisions, const real *couplings) {
    real row[TARGETS] = {0};
    real variance = 0;
    row[j] = 1;
    for (size_t i = 0; i < TARGETS; i++) {
        variance += square_of(row[i] * exp(-clamp(log_precisions[i], LEAST_LOG_PRECISION, MOST_LOG_PRECISION)));
        for (size_t later = i + 1; later < TARGETS; later++) row[later] -= row[i] * *couplings++;
    }
    return sqrt(variance);
}

static void apply_network(const real *mapped, Posterior *posterior) {
    real hidden[DENSITY_UNITS];
    real sums[DENSITY_UNITS];
    apply_layers((Layers){hidden_weights, MAPPED, DENSITY_UNITS, DENSITY_LAYERS}, mapped, hidden, sums);
    const real *weights = last_weights;
    for (size_t k = 0; k < COMPONENTS; k++) {
        real component[PER_COMPONENT];
        weights = affine(weights, DENSITY_UNITS, PER_COMPONENT, hidden, component);
        const real *means = component + 1;
        const real *log_precisions = means + TARGETS;
        posterior->weights[k] = component[0];
        for (size_t j = 0; j < TARGETS; j++) {
            posterior->means[j][k] = means[j];
            posterior->deviations[j][k] = marginal_deviation(j, log_precisions, log_precisions + TARGETS);
        }
    }
    turn_into_weights(posterior->weights, LEAST_SHARE);
}
