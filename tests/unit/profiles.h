/* Profiles with their kernels. */
#ifndef WPG_TESTS_PROFILES_H
#define WPG_TESTS_PROFILES_H

#include "rod_checks.h"
#include "wpg/profile.h"

#define assert_ratio(value, expected, tolerance) assert_close((value) / (expected), 1, tolerance)

/* Of rubidium 87, in um^2 / ms. */
#define HBAR 0.7307

typedef struct {
    wpg_kernel *kernel;
    wpg_profile *profile;
    wpg_error error;
} cloud;

wpg_kernel_spec rods_of(double a, double hbar);
wpg_kernel_spec bosons_of(double c, double hbar);

/* Without a region, one is found on the whole line. The first fails the test on a refusal, and the
 * second unless there is one with that key and those words. */
cloud cloud_of(wpg_kernel_spec kernel, wpg_profile_spec spec);
void assert_no_cloud(wpg_kernel_spec kernel, wpg_profile_spec spec, const char *key,
                     const char *words);
void cloud_release(cloud *c);

/* The uniform state, solved on its own. */
wpg_thermal_summary uniform_gas(wpg_kernel_spec kernel, wpg_statistics statistics,
                                wpg_thermal_spec spec);

wpg_tracer_prediction tracer_of(const cloud *c, double x, double theta);

#endif
