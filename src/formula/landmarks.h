/* Places at which samples show all that a formula does, however narrow its features. */
#ifndef WPG_FORMULA_LANDMARKS_H
#define WPG_FORMULA_LANDMARKS_H

#include "formula/search.h"

/* From one to the next, no sine turns by more than a radian, no exponential changes by more than a
 * factor e, and so on. So they crowd around every peak, and around a kink, a jump or a pole they
 * close in to 2^-60 of the range or to neighbouring numbers. A polynomial hides nothing, and gets
 * only the two ends and the middle: add even places if you need its shape. */
typedef struct {
    size_t count;
    double *at;     /* increasing, from lo to hi */
    bool *in_doubt; /* at[k] to at[k + 1] was not resolved */
    bool complete;  /* the effort was enough */
} wpg_landmarks;

/* lo <= hi are finite. Features no higher than `negligible`, which may be 0, or than the rounding
 * of the value, are passed over. A formula that was extracted with a slope has that resolved too.
 * `effort` is one of those in search.h. Fails only for lack of memory. */
wpg_status wpg_formula_landmarks(const wpg_section *section, double lo, double hi,
                                 double negligible, double effort, wpg_landmarks *landmarks,
                                 wpg_error *error);

/* The same, but stretches are left in doubt once they are as narrow as `narrowest`. */
wpg_status wpg_formula_coarse_landmarks(const wpg_section *section, double lo, double hi,
                                        double narrowest, double negligible, double effort,
                                        wpg_landmarks *landmarks, wpg_error *error);

void wpg_landmarks_release(wpg_landmarks *landmarks);

#endif
