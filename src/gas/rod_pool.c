/* Pools attractive rods that would be out of order into clusters at their mean position. */
#include <stddef.h>

#include "gas/rod_strand.h"

void wpg_rod_pool(size_t count, size_t stride, double *x, double *scratch) {
    /* The clusters so far are a stack at the front of x, with their sizes in the scratch. */
    size_t top = 0;
    for (size_t i = 0; i < count; i++) {
        double mean = x[i * stride], sum = mean, size = 1;
        while (top > 0 && x[top - stride] > mean) {
            top -= stride;
            sum += x[top] * scratch[top];
            size += scratch[top];
            mean = sum / size;
        }
        x[top] = mean;
        scratch[top] = size;
        top += stride;
    }
    for (size_t end = count; top > 0;) {
        top -= stride;
        const double mean = x[top];
        for (size_t left = (size_t)scratch[top]; left > 0; left--) {
            x[--end * stride] = mean;
        }
    }
}

/* On a ring i may lie up to one lap outside the strand. */
WPG_INLINE double x_at(const wpg_strand *strand, ptrdiff_t i) {
    const ptrdiff_t count = (ptrdiff_t)strand->count;
    if (i < 0) {
        return strand->x[wpg_strand_slot(strand, (size_t)(i + count))] - strand->ring;
    }
    if (i >= count) {
        return strand->x[wpg_strand_slot(strand, (size_t)(i - count))] + strand->ring;
    }
    return strand->x[wpg_strand_slot(strand, (size_t)i)];
}

static void place(const wpg_strand *strand, ptrdiff_t start, ptrdiff_t end, double mean) {
    const ptrdiff_t count = (ptrdiff_t)strand->count;
    if (end > count) {
        start -= count;
        end -= count;
        mean -= strand->ring;
    }
    for (ptrdiff_t i = start; i < end; i++) {
        strand->x[wpg_strand_slot(strand, (size_t)(i < 0 ? i + count : i))] =
            i < 0 ? mean + strand->ring : mean;
    }
}

/* Grows a cluster from the rod at `seam` until both its neighbours are in order. */
static void pool_around(const wpg_strand *strand, ptrdiff_t seam) {
    const ptrdiff_t count = (ptrdiff_t)strand->count;
    const bool closed = strand->ring > 0;
    ptrdiff_t start = seam, end = seam + 1;
    double sum = x_at(strand, seam);
    while (end - start < count) {
        const double size = (double)(end - start);
        if ((closed || end < count) && x_at(strand, end) * size < sum) {
            sum += x_at(strand, end++);
        } else if ((closed || start > 0) && x_at(strand, start - 1) * size > sum) {
            sum += x_at(strand, --start);
        } else {
            break;
        }
    }
    place(strand, start, end, sum / (double)(end - start));
}

void wpg_strand_pool_seams(const wpg_strand *strand) {
    const ptrdiff_t count = (ptrdiff_t)strand->count, rows = (ptrdiff_t)strand->rows;
    for (ptrdiff_t seam = rows; seam < count; seam += rows) {
        if (x_at(strand, seam - 1) > x_at(strand, seam)) {
            pool_around(strand, seam);
        }
    }
    if (strand->ring > 0 && count > 1 && x_at(strand, count - 1) > x_at(strand, count)) {
        pool_around(strand, 0);
    }
}
