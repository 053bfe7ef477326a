/* ---- What every step uses ---- */

#define NOT_A_NUMBER ((real)NAN)
#define ENDLESS ((real)INFINITY)

/* The arrays of such functions are never on the stack at the same time. */
#ifdef __GNUC__
#define OWN_FRAME __attribute__((noinline))
#else
#define OWN_FRAME
#endif

/* Passes a failure on to the caller. */
#define TRY(call)                      \
    do {                               \
        const int failure_ = (call);   \
        if (failure_) return failure_; \
    } while (0)

/* What is found of one parameter. */
typedef struct {
    real value;
    /* What the caller gets: `value`, moved into the prior's range. Warnings are about `value`. */
    real given;
    real lower;
    real upper;
    unsigned warnings;
} Reading;

static real square_of(real value) {
    return value * value;
}

static real clamp(real value, real low, real high) {
    return value < low ? low : value > high ? high : value;
}

/* The logarithm, with that of the least double in place of ln 0. */
static real finite_log(real value) {
    return value <= 0 ? -708.3964185322641 : log(value + TINY);
}

static int require_finite(const real *values, size_t count) {
    for (size_t k = 0; k < count; k++) {
        if (!isfinite(values[k])) return $NAME_NON_FINITE;
    }
    return 0;
}

/* output = W*input + b, where each of the rows has a bias and then its weights. Returns the end of the rows. */
static const real *affine(const real *rows, size_t inputs, size_t outputs, const real *input, real *output) {
    for (size_t i = 0; i < outputs; i++) {
        real sum = *rows++;
        for (size_t k = 0; k < inputs; k++) sum += *rows++ * input[k];
        output[i] = sum;
    }
    return rows;
}
