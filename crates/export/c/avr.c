/* ---- What avr-libc's libm lacks ---- */

#ifdef __AVR__
/* The rounding error of the sum is divided out again. */
static inline real avr_log1p(real x) {
    const real sum = 1 + x;
    return sum == 1 || sum > FLT_MAX ? x : log(sum) * (x / (sum - 1));
}

static inline real avr_asinh(real x) {
    const real size = fabs(x);
    if (size > 1e4) return copysign(log(size) + 0.6931471805599453, x);
    return copysign(avr_log1p(size + size * size / (1 + sqrt(1 + size * size))), x);
}

static inline real avr_atanh(real x) {
    return copysign(0.5 * avr_log1p(2 * fabs(x) / (1 - fabs(x))), x);
}

/* For |x| up to 1 (Abramowitz and Stegun, 7.1.6). */
static inline real avr_erf_series(real x) {
    real sum = 1;
    for (int odd = 23; odd > 1; odd -= 2) sum = 1 + sum * 2 * x * x / (real)odd;
    return 1.1283791670955126 * x * exp(-x * x) * sum;
}

/* Beyond 1, by the even part of the continued fraction 7.1.14. */
static inline real avr_erfc(real x) {
    const real size = fabs(x);
    if (size <= 1) return 1 - avr_erf_series(x);
    if (size > 10) return x > 0 ? 0 : 2;
    real fraction = 0;
    for (int k = 24; k > 0; k--) fraction = (real)(2 * k * (2 * k - 1)) / (2 * x * x + (real)(4 * k + 1) - fraction);
    const real tail = 1.1283791670955126 * size * exp(-x * x) / (2 * x * x + 1 - fraction);
    return x > 0 ? tail : 2 - tail;
}

static inline real avr_erf(real x) {
    return fabs(x) <= 1 ? avr_erf_series(x) : 1 - avr_erfc(x);
}

#undef log1pf
#undef asinhf
#undef atanhf
#undef erfcf
#undef erff
#define log1pf avr_log1p
#define asinhf avr_asinh
#define atanhf avr_atanh
#define erfcf avr_erfc
#define erff avr_erf
#endif
