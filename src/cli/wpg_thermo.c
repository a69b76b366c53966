/* The program wpg_thermo: describes the initial state of an input at one place. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/options.h"
#include "cli/standard_output.h"
#include "cli/thermo_result.h"
#include "input/rules.h"
#include "input/units/units.h"

static const char PROGRAM[] = "wpg_thermo";
static const char usage[] =
    "Usage: wpg_thermo INPUT.toml [options]\n"
    "Print the thermodynamics and the transport coefficients of an input's initial state.\n"
    "\n"
    "Options:\n"
    "      --at X           the place, a number or a formula such as ell/2; default 0\n"
    "      --set KEY=VALUE  override a dotted key; repeatable\n"
    "      --json           print JSON, with every digit and finer curves, in place of a table\n"
    "  -h, --help           print this text\n"
    "      --version        print the version and the build\n"
    "\n"
    "It describes a uniform gas in the state at X: its densities, currents and pressure, the\n"
    "susceptibility, Drude and Onsager matrices of number, momentum and energy, each of\n"
    "measure.charges, and the filling, rho, v_eff and 1^dr against theta. Numbers are good to\n"
    "1e-6 unless a warning says otherwise.\n"
    "\n"
    "Exit status: 0 done; 2 bad input or usage; 1 any other failure.\n";

static wpg_status read_place(const wpg_settings *settings, const char *text, double *x,
                             wpg_error *error) {
    const wpg_toml_node node = {.type = WPG_TOML_TEXT, .text = (char *)text};
    if (wpg_formula_value(&(wpg_formula_source){text, NULL, &settings->constants}, x, error) ==
            WPG_OK &&
        wpg_units_check(settings, "", false, &node, NULL, error) == WPG_OK) {
        return WPG_OK;
    }
    wpg_units_advise(settings, error);
    const wpg_error cause = *error;
    return wpg_fail(error, cause.status, "--at: %s", cause.message);
}

static wpg_status describe(const wpg_options *options, const wpg_settings *settings,
                           wpg_error *error) {
    double x = 0;
    WPG_TRY(options->at ? read_place(settings, options->at, &x, error) : WPG_OK);
    wpg_thermo_result result;
    const wpg_status status = wpg_thermo_result_set(&result, settings, x, error);
    if (status == WPG_OK) {
        (options->json ? wpg_thermo_result_print_json : wpg_thermo_result_print_table)(&result);
        fflush(stdout); /* so that the warnings are the last thing on a terminal */
        for (char *line = strtok(result.warnings, "\n"); line; line = strtok(NULL, "\n")) {
            fprintf(stderr, "%s: warning: %s\n", PROGRAM, line);
        }
    }
    wpg_thermo_result_release(&result);
    return status;
}

static wpg_status run(const wpg_options *options, wpg_error *error) {
    char *bytes;
    size_t size;
    WPG_TRY(wpg_input_load(options->files[0], &bytes, &size, error));
    wpg_settings *settings = wpg_settings_parse_for_hydro(
        options->files[0], bytes, size, options->overrides, options->override_count, error);
    free(bytes);
    const wpg_status status = settings ? describe(options, settings, error) : error->status;
    wpg_settings_free(settings);
    return status;
}

int main(int argc, char **argv) {
    wpg_options options;
    wpg_error error;
    wpg_status status =
        wpg_options_parse(&options, argc, argv, WPG_TAKES_INPUT | WPG_TAKES_PLACE, &error);
    if (status == WPG_OK && !wpg_options_answer(&options, PROGRAM, usage)) {
        status = run(&options, &error);
    }
    wpg_options_release(&options);
    return wpg_exit_status(PROGRAM, wpg_standard_output_finish(status, &error), &error);
}
