/* Where the draws of a sampler fall short of the state that its user had in mind. */
#ifndef WPG_SAMPLE_FLAWS_H
#define WPG_SAMPLE_FLAWS_H

#include "wpg/sampler.h"

typedef enum { WPG_FLAW_OF_MEANS, WPG_FLAW_OF_VARIANCES } wpg_flaw_kind;

typedef struct {
    wpg_flaw_kind kind; /* one of means spoils the variances too */
    char text[384];
} wpg_flaw;

/* Those of the method, without that of Fermi cells. The sampler owns them. */
size_t wpg_sampler_flaws(const wpg_sampler *sampler, const wpg_flaw **flaws);

/* The flaw of Fermi cells, for counts in a stretch of this length, or with 0 in a quarter of the
 * cloud. False if there are no such cells, or their error is small. */
bool wpg_sampler_cell_flaw(const wpg_sampler *sampler, double stretch, wpg_flaw *flaw);

/* The same for such a stretch after this time. */
bool wpg_sampler_shear_flaw(const wpg_sampler *sampler, double stretch, double time,
                            wpg_flaw *flaw);

/* The same for the covariances of a formula in theta. */
bool wpg_sampler_charge_flaw(const wpg_sampler *sampler, const wpg_formula *charge, wpg_flaw *flaw);

/* The same for a Fourier mode of the density, and for the transfer through a cut in so long a time.
 */
bool wpg_sampler_mode_flaw(const wpg_sampler *sampler, double wavenumber, wpg_flaw *flaw);
bool wpg_sampler_transfer_flaw(const wpg_sampler *sampler, double time, wpg_flaw *flaw);

/* That of a stratified draw in what collisions add to a mean, at a row with this time. Unless
 * `alone`, as in g2, that must also be a notable part of the mean. */
bool wpg_sampler_collision_flaw(const wpg_sampler *sampler, double time, bool alone,
                                wpg_flaw *flaw);

typedef struct {
    double share;     /* of the whole cloud; 0 if the state is no cloud, or is cut on purpose */
    double region[2]; /* that would hold it */
    double width;     /* standard deviation of x in the present region */
} wpg_cut_off;

/* What the region of a local state leaves out of the cloud that its formulas describe. */
wpg_cut_off wpg_sampler_cut_off(const wpg_sampler *sampler);

#endif
