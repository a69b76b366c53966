/* The wells of a Metropolis state's potential, wherever they lie and however narrow they are. */
#ifndef WPG_SAMPLE_METROPOLIS_LANDSCAPE_H
#define WPG_SAMPLE_METROPOLIS_LANDSCAPE_H

#include "model/geometry.h"
#include "thermo/places.h"

typedef struct {
    wpg_formula *formula; /* NULL for none */
    double temperature;
    wpg_places places; /* in order, throughout the wells */
    double *values;    /* V there */
    wpg_geometry geometry;
    double least;

    double lo, hi; /* hold every place that a packet can reach */
} wpg_landscape;

/* Fills in the rest from the first two members. Refuses a potential that does not confine. */
wpg_status wpg_landscape_explore(wpg_landscape *land, wpg_geometry geometry, wpg_error *error);

/* Frees the formula too. */
void wpg_landscape_release(wpg_landscape *land);

/* Choices, of the guess that is built on them against set-up time. */
enum { WPG_EVEN_INTERVALS = 4096, WPG_MOST_INTERVALS = 4 * WPG_EVEN_INTERVALS };

/* Even intervals, of which those that hide a well are cut up. */
typedef struct {
    size_t count;
    double edges[WPG_MOST_INTERVALS + 1];
    double height[WPG_MOST_INTERVALS]; /* (V - min V) / T, in the middle */
} wpg_terrain;

/* Covers the landscape and `margin` more at each end. */
wpg_status wpg_terrain_map(wpg_terrain *terrain, const wpg_landscape *land, double margin,
                           wpg_error *error);

#endif
