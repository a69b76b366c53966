/* Prints x and theta of realisation 0 of an input file, at t = 0. */
#include <stdio.h>
#include <stdlib.h>
#include <wpg/system.h>

int main(int argc, char **argv) {
    wpg_error error = {0};
    wpg_settings *settings = NULL;
    wpg_system system = {0};
    wpg_drawer *drawer = NULL;
    wpg_gas gas = {0};
    char *bytes = NULL;
    size_t size = 0;
    const char *path = argc > 1 ? argv[1] : "input.toml";

    if (wpg_input_load(path, &bytes, &size, &error) == WPG_OK) {
        settings = wpg_settings_parse(path, bytes, size, NULL, 0, &error);
    }
    if (settings && wpg_system_build(&system, settings, &error) == WPG_OK) {
        drawer = wpg_drawer_new(system.sampler, 1, NULL, &error);
    }
    const bool drawn = drawer && wpg_drawer_draw(drawer, 0, &gas, &error) == WPG_OK;
    for (size_t i = 0; drawn && i < gas.count; i++) {
        printf("%.17g %.17g\n", gas.x[i], gas.theta[i]);
    }
    if (!drawn) {
        fprintf(stderr, "%s\n", error.message);
    }

    wpg_gas_release(&gas);
    wpg_drawer_free(drawer);
    wpg_system_release(&system);
    wpg_settings_free(settings);
    free(bytes);
    return drawn ? 0 : (int)error.status;
}
