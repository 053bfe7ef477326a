/* ---- Least squares on rows that arrive one at a time ---- */

/* The R of a QR factorisation of the regressors, with Q'*targets in the columns after it. */
typedef struct {
    size_t regressors;
    size_t columns;
    real rows[MOST_COLUMNS][MOST_COLUMNS];
    /* Of each target, the sum of the squares that no regressor explains. */
    real residuals[OUTPUTS];
} Triangle;

static void clear_triangle(Triangle *triangle, size_t regressors, size_t targets) {
    triangle->regressors = regressors;
    triangle->columns = regressors + targets;
    for (size_t i = 0; i < MOST_COLUMNS; i++) {
        for (size_t j = 0; j < MOST_COLUMNS; j++) triangle->rows[i][j] = 0;
    }
    for (size_t k = 0; k < OUTPUTS; k++) triangle->residuals[k] = 0;
}

static void rotate(real *first, real *second, size_t count, real cosine, real sine) {
    for (size_t k = 0; k < count; k++) {
        const real before = first[k];
        first[k] = cosine * before + sine * second[k];
        second[k] = cosine * second[k] - sine * before;
    }
}

/* Takes in a row of regressors and targets by Givens rotations, and uses it up. */
static void add_row(Triangle *triangle, real *row) {
    for (size_t i = 0; i < triangle->regressors; i++) {
        real *own = &triangle->rows[i][i];
        const real squared_length = square_of(own[0]) + square_of(row[i]);
        if (row[i] == 0 || squared_length < TINY) continue;
        const real scale = 1 / sqrt(squared_length);
        rotate(own, row + i, triangle->columns - i, own[0] * scale, row[i] * scale);
    }
    for (size_t j = triangle->regressors; j < triangle->columns; j++) {
        triangle->residuals[j - triangle->regressors] += square_of(row[j]);
    }
}

static real column_length(const Triangle *triangle, size_t column) {
    real sum = 0;
    for (size_t i = 0; i <= column; i++) sum += square_of(triangle->rows[i][column]);
    return sqrt(sum);
}

/* The coefficients for one target. A regressor without a pivot gets 0. */
static void substitute_back(const Triangle *triangle, size_t target, real *coefficients) {
    for (size_t i = triangle->regressors; i-- > 0;) {
        const real *row = triangle->rows[i];
        real rest = row[triangle->regressors + target];
        for (size_t j = i + 1; j < triangle->regressors; j++) rest -= row[j] * coefficients[j];
        coefficients[i] = row[i] > 0 ? rest / row[i] : 0;
    }
}
