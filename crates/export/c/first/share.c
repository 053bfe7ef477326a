/* ---- floor(samples * part / whole), without the overflow of that product, even where size_t has 16 bits ---- */

static size_t share_of(size_t samples, size_t part, size_t whole) {
    return samples / whole * part + (size_t)((unsigned long)(samples % whole) * part / whole);
}
