#include "profiles.h"

#include <string.h>

wpg_kernel_spec rods_of(double a, double hbar) {
    return (wpg_kernel_spec){WPG_KERNEL_HARD_RODS, .a = a, .hbar = hbar};
}

wpg_kernel_spec bosons_of(double c, double hbar) {
    return (wpg_kernel_spec){WPG_KERNEL_LIEB_LINIGER, .c = c, .hbar = hbar};
}

static cloud attempt(wpg_kernel_spec kernel, wpg_profile_spec spec) {
    if (spec.region[0] == spec.region[1]) {
        spec.region[0] = -INFINITY;
        spec.region[1] = INFINITY;
        spec.find_region = true;
    }
    cloud c = {0};
    c.kernel = wpg_kernel_new(&kernel, &c.error);
    c.profile = wpg_profile_new(&spec, c.kernel, &c.error);
    return c;
}

cloud cloud_of(wpg_kernel_spec kernel, wpg_profile_spec spec) {
    const cloud c = attempt(kernel, spec);
    if (!c.profile) {
        fail_msg("%s", c.error.message);
    }
    return c;
}

void assert_no_cloud(wpg_kernel_spec kernel, wpg_profile_spec spec, const char *key,
                     const char *words) {
    cloud c = attempt(kernel, spec);
    if (c.profile || c.error.status != WPG_BAD_INPUT || strcmp(c.error.key, key) != 0 ||
        !strstr(c.error.message, words)) {
        fail_msg("wanted \"%s\", got %s: %s", words, c.error.key, c.error.message);
    }
    cloud_release(&c);
}

void cloud_release(cloud *c) {
    wpg_profile_free(c->profile);
    wpg_kernel_free(c->kernel);
}

wpg_thermal_summary uniform_gas(wpg_kernel_spec kernel, wpg_statistics statistics,
                                wpg_thermal_spec spec) {
    wpg_error error;
    wpg_kernel *model = wpg_kernel_new(&kernel, &error);
    wpg_thermo *thermo = wpg_thermo_new(model, statistics, &error);
    wpg_thermal *thermal = wpg_thermal_new(thermo, spec, NULL, &error);
    if (!thermal) {
        fail_msg("%s", error.message);
    }
    const wpg_thermal_summary summary = wpg_thermal_summarise(thermal);
    wpg_thermal_free(thermal);
    wpg_thermo_free(thermo);
    wpg_kernel_free(model);
    return summary;
}

wpg_tracer_prediction tracer_of(const cloud *c, double x, double theta) {
    wpg_tracer_prediction prediction;
    wpg_error error;
    assert_int_equal(wpg_profile_tracer(c->profile, x, theta, &prediction, &error), WPG_OK);
    return prediction;
}
