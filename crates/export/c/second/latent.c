/* ---- From the variable that a posterior is of, to the quantity ----
 *
 * That is the standardised quantity, in which each atom, or point mass, is spread over a stretch of ATOM_WIDTH.
 * The atoms divide the range into SEGMENTS, each of which ends at an entry of `segment_ends`. */

static real standardise(size_t j, real value) {
    return ((scale_is_log[j] ? log(value) : value) - scale_means[j]) / scale_deviations[j];
}

static real restore_latent(size_t j, real latent) {
    real shift = 0;
    for (size_t k = 0; k + 1 < SEGMENTS; k++) {
        const real start = standardise(j, segment_ends[k]) + shift;
        if (latent < start) break;
        if (latent <= start + ATOM_WIDTH) return segment_ends[k];
        shift += ATOM_WIDTH;
    }
    return restore(j, latent - shift);
}
