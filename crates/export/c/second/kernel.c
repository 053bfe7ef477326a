/* ---- Kernel regression: a linear function of the features, and a Gaussian bump at each centre ---- */

#define LEAST_EXPONENT (-50)

/* A row of `kernel_coefficients` has a constant, a slope for each feature, and a height for each bump. */
static void predict(const real *mapped, real means[TARGETS]) {
    for (size_t j = 0; j < TARGETS; j++) affine(kernel_coefficients[j], MAPPED, 1, mapped, &means[j]);
    for (size_t centre = 0; centre < KERNEL_CENTRES; centre++) {
        real squared_distance = 0;
        for (size_t i = 0; i < MAPPED; i++) squared_distance += square_of(mapped[i] - kernel_centres[centre][i]);
        const real bump = exp(fmax(-0.5 * squared_distance / square_of(KERNEL_WIDTH), LEAST_EXPONENT));
        for (size_t j = 0; j < TARGETS; j++) means[j] += kernel_coefficients[j][1 + MAPPED + centre] * bump;
    }
}
