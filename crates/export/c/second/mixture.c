/* ---- A Gaussian mixture of the features and the parameters, given the features ----
 *
 * With the root of a component's covariance in blocks [[A, 0], [B, C]], the features x are whitened as
 * z = inv(A)*(x - mean), and the parameters then have the mean of the component plus B*z. Its row of
 * `component_roots` has A's rows up to the diagonal, and then B's. */

/* Components with a smaller share of the heaviest are left out. */
#define LEAST_SHARE 1e-6
#define LEAST_VARIANCE 1e-14

typedef struct {
    real weights[COMPONENTS];
    real local_means[TARGETS][COMPONENTS];
    real means[TARGETS];
    real variances[TARGETS];
    /* The part of each variance that lies within the components. */
    real inner_variances[TARGETS];
} Posterior;

static Marginal marginal_of(const Posterior *posterior, size_t j) {
    return (Marginal){posterior->weights, posterior->local_means[j], component_deviations[j]};
}

/* Sets one component's means, and gives the logarithm of its weight. */
static real condition_component(size_t k, const real *mapped, Posterior *posterior) {
    const real *root = component_roots[k];
    real whitened[MAPPED];
    real squared_distance = 0;
    for (size_t i = 0; i < MAPPED; i++) {
        real rest = mapped[i] - component_means[k][i];
        for (size_t known = 0; known < i; known++) rest -= *root++ * whitened[known];
        whitened[i] = rest / *root++;
        squared_distance += square_of(whitened[i]);
    }
    for (size_t j = 0; j < TARGETS; j++) {
        real mean = component_means[k][MAPPED + j];
        for (size_t i = 0; i < MAPPED; i++) mean += *root++ * whitened[i];
        posterior->local_means[j][k] = mean;
    }
    return component_log_peaks[k] - 0.5 * squared_distance;
}

static void set_moments(size_t j, Posterior *posterior) {
    const Marginal marginal = marginal_of(posterior, j);
    const real mean = mean_of_marginal(&marginal);
    real within = 0;
    real between = 0;
    for (size_t k = 0; k < COMPONENTS; k++) {
        if (marginal.weights[k] == 0) continue;
        within += marginal.weights[k] * square_of(marginal.deviations[k]);
        between += marginal.weights[k] * square_of(marginal.means[k] - mean);
    }
    posterior->means[j] = mean;
    posterior->variances[j] = fmax(within + between, LEAST_VARIANCE);
    posterior->inner_variances[j] = within;
}

static void condition(const real *mapped, Posterior *posterior) {
    for (size_t k = 0; k < COMPONENTS; k++) posterior->weights[k] = condition_component(k, mapped, posterior);
    turn_into_weights(posterior->weights, LEAST_SHARE);
    for (size_t j = 0; j < TARGETS; j++) set_moments(j, posterior);
}
