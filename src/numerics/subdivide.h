/* Adaptive subdivision of an interval: the one search behind every piecewise polynomial. Its users
 * differ only in what they fit to a piece, and in when they are content with it. */
#ifndef WPG_NUMERICS_SUBDIVIDE_H
#define WPG_NUMERICS_SUBDIVIDE_H

#include <stdbool.h>

typedef struct {
    double lo, hi;
    double cut;   /* where a split falls: the middle, unless the fitter moves it */
    double share; /* 1 for the whole interval, and halved by each split */
} wpg_piece;

typedef enum { WPG_PIECE_DONE, WPG_PIECE_SPLIT, WPG_PIECE_ABORT } wpg_piece_verdict;

/* Fits a piece, and stores the fit if it is DONE. It must not ask for splits without end. */
typedef wpg_piece_verdict wpg_piece_fitter(void *context, wpg_piece *piece);

/* Pieces are done from left to right. False as soon as the fitter aborts. */
bool wpg_subdivide(wpg_piece_fitter *fit, void *context, double lo, double hi);

#endif
