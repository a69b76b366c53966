/* A cloud cut into sections with equal numbers of packets, and the mean shift that the packets of
 * each give to any rapidity. Together they make the coarse-grained map of a stratified draw. */
#ifndef WPG_SAMPLE_STRATIFIED_SECTIONS_H
#define WPG_SAMPLE_STRATIFIED_SECTIONS_H

#include "sample/shift_integral.h"
#include "sample/stratified/quantiles.h"

/* Choices. A power of two lets the sections add up to N without rounding. */
enum { WPG_SECTIONS = 128, WPG_SECTION_BINS = 256 };

typedef struct {
    double edges[WPG_SECTIONS + 1];
    double dressed[WPG_SECTIONS];       /* what dressing adds to Var(N), for each packet */
    double theta[WPG_SECTION_BINS + 1]; /* close together where the packets are */
    double shifts[WPG_SECTION_BINS + 1][WPG_SECTIONS];
    double speed; /* root mean square rapidity */
} wpg_sections;

/* Fills a zeroed table. */
wpg_status wpg_sections_set(wpg_sections *sections, const wpg_quantiles *table,
                            const wpg_profile *profile, wpg_error *error);

/* The shift that these numbers of packets in each section give to rapidity theta. */
double wpg_sections_shift(const wpg_sections *sections, const double *numbers, double theta);

#endif
