/* ---- Least squares with regressors that may depend on each other ----
 *
 * Of the equally good fits, that is taken which is shortest when the columns have unit length. Jacobi
 * rotations make the rows of the triangle orthogonal, and each is then a singular value times its vector. */

#define MOST_SWEEPS 40

static real dot(const real *first, const real *second, size_t count) {
    real sum = 0;
    for (size_t k = 0; k < count; k++) sum += first[k] * second[k];
    return sum;
}

/* Makes two rows orthogonal, and tells whether they were not. */
static bool turn_apart(Triangle *triangle, real *first, real *second) {
    const real first_square = dot(first, first, triangle->regressors);
    const real second_square = dot(second, second, triangle->regressors);
    const real product = dot(first, second, triangle->regressors);
    if (!(fabs(product) > 2 * EPSILON * sqrt(first_square) * sqrt(second_square) + TINY)) return false;
    const real cotangent = (first_square - second_square) / (2 * product);
    const real tangent = copysign(1.0, cotangent) / (fabs(cotangent) + hypot(1.0, cotangent));
    const real cosine = 1 / sqrt(1 + square_of(tangent));
    rotate(first, second, triangle->columns, cosine, cosine * tangent);
    return true;
}

static void make_orthogonal(Triangle *triangle) {
    bool has_turned = true;
    for (size_t sweep = 0; sweep < MOST_SWEEPS && has_turned; sweep++) {
        has_turned = false;
        for (size_t i = 0; i < triangle->regressors; i++) {
            for (size_t j = 0; j < i; j++) {
                if (turn_apart(triangle, triangle->rows[j], triangle->rows[i])) has_turned = true;
            }
        }
    }
}

/* Sets each target's coefficients, `stride` apart, and completes its residual. Uses the triangle up. */
static void fit_shortest(Triangle *triangle, size_t rows, real *coefficients, size_t stride) {
    const size_t count = triangle->regressors;
    real scales[MOST_COLUMNS] = {0};
    for (size_t j = 0; j < count; j++) {
        const real length = column_length(triangle, j);
        scales[j] = length > 0 ? 1 / length : 0;
        for (size_t i = 0; i <= j; i++) triangle->rows[i][j] *= scales[j];
    }
    make_orthogonal(triangle);

    const real tolerance = fmax(2.220446049250313e-16 * (real)rows, 10 * EPSILON * (real)count);
    for (size_t target = 0; target < OUTPUTS; target++, coefficients += stride) {
        for (size_t j = 0; j < count; j++) coefficients[j] = 0;
        for (size_t i = 0; i < count; i++) {
            const real *row = triangle->rows[i];
            const real squared_value = dot(row, row, count);
            const real part = row[count + target];
            if (squared_value > square_of(tolerance)) {
                for (size_t j = 0; j < count; j++) coefficients[j] += part / squared_value * row[j] * scales[j];
            } else {
                triangle->residuals[target] += square_of(part);
            }
        }
    }
}
