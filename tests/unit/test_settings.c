/* What valid inputs resolve to. */
#include <locale.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "input/keys.h"
#include "settings_samples.h"

static wpg_settings *accept(int sample, const char *sets) {
    wpg_error error;
    wpg_settings *settings = parse_sample(settings_samples[sample], sets, &error);
    if (!settings) {
        fail_msg("%s", error.message);
        abort();
    }
    return settings;
}

static void resolves_formulas_and_defaults(void **state) {
    (void)state;
    wpg_settings *s = accept(SAMPLE_CHOP, NULL);
    assert_true(s->kernel.kind == WPG_KERNEL_HARD_RODS && s->kernel.a == -1 && s->ring == 0);
    assert_true(s->initial.local.region[0] == -100 && s->initial.local.region[1] == 100);
    assert_string_equal(s->initial.local.density.text, "0.5");
    assert_string_equal(s->initial.local.density.key, "initial.density");
    assert_null(s->initial.local.mu.text);
    assert_true(s->initial.remove.count == 2 && s->initial.remove.values[1] == 50);
    assert_true(s->potential.kind == WPG_POTENTIAL_HARMONIC &&
                s->potential.omega == sqrt(50) / 100);
    assert_true(s->times.count == 101 && s->times.values[7] == 7000 && s->dt == 0.05);
    assert_true(s->realisations == 100000 && s->seed == 1 && s->threads == WPG_THREADS_AUTO);
    assert_true(s->measure.x.count == 150 && s->measure.theta.count == 0);
    assert_true(s->measure.correlation_count == 2 && s->measure.correlations[1][0] == 2);
    assert_true(s->initial.dX == 0 && s->initial.sweeps == 0 && s->hydro.refine == 0);
    wpg_settings_free(s);
}

static void reads_every_kind(void **state) {
    (void)state;
    wpg_settings *s = accept(SAMPLE_FERMI, NULL);
    assert_true(s->kernel.kind == WPG_KERNEL_LIEB_LINIGER && s->seed == INT64_MAX);
    assert_true(s->initial.local.statistics == WPG_FERMI && s->initial.dX == 5);
    assert_true(s->initial.sampler == WPG_SAMPLER_BARE_CELLS && s->threads == WPG_THREADS_WITHIN);
    assert_true(s->constants.values[0] == 0.01 && s->times.values[1] == M_PI);
    assert_true(s->initial.tracers.count == 3 && s->measure.phase_space);
    assert_true(s->hydro.theta.count == 40 && s->hydro.cfl == 0.3);
    wpg_settings_free(s);
    s = accept(SAMPLE_CHAIN, NULL);
    assert_true(s->kernel.kind == WPG_KERNEL_TODA && s->initial.state == WPG_STATE_METROPOLIS);
    assert_true(s->potential.kind == WPG_POTENTIAL_FORMULA && s->pair.kind == WPG_PAIR_FORMULA);
    assert_true(s->times.count == 4 && s->times.values[3] == 0.7); /* 0.7*3/3 is not */
    wpg_settings_free(s);
    s = accept(SAMPLE_PAIR, NULL);
    assert_true(s->kernel.kind == WPG_KERNEL_FORMULA && s->pair.kind == WPG_PAIR_DIPOLAR);
    assert_true(s->initial.state == WPG_STATE_PARTICLES && s->initial.x.values[1] == 1.0 / 3);
    assert_true(s->times.count == 1 && s->times.values[0] == 0 && !s->initial.bare.values);
    wpg_settings_free(s);
    s = accept(SAMPLE_RING, NULL);
    assert_true(s->initial.local.region[0] == -30 && s->initial.local.region[1] == 30);
    assert_true(s->potential.kind == WPG_POTENTIAL_COSINE && s->times.count == 1);
    wpg_settings_free(s);
    s = accept(SAMPLE_BOX, "system.walls=['-inf', 3]");
    assert_true(s->kernel.c == 1 && s->coupling.text && s->initial.exact_number && s->measure.g2);
    assert_true(s->initial.local.find_region && s->initial.local.region[0] == -INFINITY);
    assert_true(s->initial.local.region[1] == 3 && s->initial.walls[1] == 3);
    wpg_settings_free(s);
    s = accept(SAMPLE_BOX, "system.walls=[-1, 3]|initial.density=1|model.kernel=toda|"
                           "initial.statistics=classical|initial.temperature=1");
    assert_true(!s->initial.local.find_region && s->initial.local.region[0] == -1);
    assert_true(!s->coupling.text && !s->initial.exact_number && !s->measure.g2);
    wpg_settings_free(s);
}

static void overrides_displace_the_files_keys(void **state) {
    (void)state;
    const struct {
        int sample;
        const char *sets, *present, *absent;
    } cases[] = {
        {SAMPLE_CHOP, "constants.ell=200", "region = [-200, 200]", "ell = 100"},
        {SAMPLE_CHOP, "potential.omega=2/ell", "omega = 0.02\n", "0.07"},
        {SAMPLE_CHOP, "constants.k=3|potential.omega=k", "omega = 3\n", "0.07"},
        {SAMPLE_CHOP, "measure.x.bins=7|measure.x.bins = 50", "max = 150, bins = 50 }", "= 7"},
        {SAMPLE_CHOP, "potential.kind=quartic", "\"quartic\"\nomega", "harmonic"},
        {SAMPLE_CHOP, "potential.kind=none", "[time]", "[potential]"},
        {SAMPLE_CHOP, "potential={kind='formula', V='x'}", "V = \"x\"", "omega"},
        {SAMPLE_CHOP, "model.kernel=Toda", "\"toda\"", "\na ="},
        {SAMPLE_CHOP, "time.times=[1, 2]", "times = [1, 2]", "outputs"},
        {SAMPLE_CHOP, "initial.mu=-1", "mu = -1", "density"},
        {SAMPLE_CHOP, "initial.rho=exp(-theta^2)", "rho", "temperature"},
        {SAMPLE_CHOP, "system.ring=50", "ring = 50", "region"},
        {SAMPLE_CHOP, "initial.remove=[]", "region", "remove"},
        {SAMPLE_CHOP, "initial.remove=[1, 2]", "remove = [[1, 2]]", "-50"},
        {SAMPLE_CHOP, "time.outputs=0.1*30", "outputs = 3\n", "outputs = 100"},
        {SAMPLE_CHOP, "ensemble.seed='9007199254740993'", "9007199254740993", "seed = 1"},
        {SAMPLE_FERMI, "time.end=5", "end = 5\noutputs = 100", "times"},
        {SAMPLE_FERMI, "initial.statistics=classical", "classical", "dX"},
        {SAMPLE_FERMI, "measure.phase-space=False", "phase_space = false", "true"},
        {SAMPLE_CHOP, "initial.number=7", "number = 7", "density"},
        {SAMPLE_CHOP, "initial.mu=1|initial.potential=x^2", "potential = \"x^2", "density"},
        {SAMPLE_CHOP, "initial.filling=exp(-theta^2)", "filling", "temperature"},
        {SAMPLE_CHOP, "measure.g2=false|initial.exact_number=false", "density", "g2"},
        {SAMPLE_BOX, "initial.mu=1", "mu = 1", "number"},
        {SAMPLE_BOX, "initial.exact_number=false", "walls = [-20, inf]", "exact"},
        {SAMPLE_BOX, "initial.filling=1|initial.region=[0, 1]", "filling = 1", "potential"},
        {SAMPLE_PAIR, "initial.bare=[0, 1]", "bare = [0, 1]", "\nx ="},
        {SAMPLE_RING, "initial={state='metropolis', particles=3, temperature=1}", "potential = 0",
         "rho"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        wpg_settings *settings = accept(cases[i].sample, cases[i].sets);
        char *text = wpg_settings_to_toml(settings);
        if (!strstr(text, cases[i].present) || strstr(text, cases[i].absent)) {
            fail_msg("%s gave\n%s", cases[i].sets, text);
        }
        free(text);
        wpg_settings_free(settings);
    }
}

static void any_double_survives_the_resolved_toml(void **state) {
    (void)state;
    uint64_t bits = 0x8000000000000000; /* -0 */
    for (int i = 0; i < 300; i++, bits = bits * 6364136223846793005U + 1442695040888963407U) {
        wpg_settings *first = accept(SAMPLE_RING, NULL);
        memcpy(&first->kernel.a, &bits, sizeof bits);
        if (isfinite(first->kernel.a)) {
            wpg_error error;
            char *text = wpg_settings_to_toml(first);
            wpg_settings *second = parse_sample(text, NULL, &error);
            assert_non_null(second);
            assert_memory_equal(&second->kernel.a, &bits, sizeof bits);
            wpg_settings_free(second);
            free(text);
        }
        wpg_settings_free(first);
    }
}

static void differences_are_those_that_change_results(void **state) {
    (void)state;
    const struct {
        int sample;
        const char *sets, *report;
    } cases[] = {{SAMPLE_FERMI, "ensemble.realisations=9|ensemble.threads=auto|hydro.x.bins=3", ""},
                 {SAMPLE_FERMI, "constants.idle=4|hydro.refine=idle", ""},
                 {SAMPLE_FERMI, "constants.w=0.5", "constants.w (0.01, 0.5)"},
                 {SAMPLE_CHOP, "model.a=-2/2|initial.state=local", ""},
                 {SAMPLE_RING, "time.times=[0]", ""},
                 {SAMPLE_CHOP, "time.outputs=7", "time.outputs (100, 7)"},
                 {SAMPLE_CHOP, "measure.tracers=1", "measure.tracers (not given, [1])"},
                 {SAMPLE_CHOP, "ensemble.seed=2", "ensemble.seed (1, 2)"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        wpg_settings *before = accept(cases[i].sample, NULL);
        wpg_settings *now = accept(cases[i].sample, cases[i].sets);
        char report[200];
        assert_int_equal(wpg_settings_differences(before, now, report, sizeof report),
                         *cases[i].report != 0);
        assert_string_equal(report, cases[i].report);
        wpg_settings_free(now);
        wpg_settings_free(before);
    }
}

static void locates_other_modules_errors(void **state) {
    (void)state;
    const char *cases[][2] = {{"initial.density", "in.toml:8: initial.density: no"},
                              {"initial.bragg", "in.toml:6: initial.bragg: no"},
                              {"measure.x", "in.toml:20: measure.x: no"},
                              {"pair.U", "in.toml: pair.U: no"},
                              {"model.a", "--set model.a: no"},
                              {"", "no"}};
    wpg_settings *settings = accept(SAMPLE_CHOP, "model.a=2");
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        wpg_error error;
        wpg_fail_input(&error, cases[i][0], "no");
        wpg_settings_locate(settings, &error);
        wpg_settings_locate(settings, &error);
        assert_string_equal(error.message, cases[i][1]);
    }
    wpg_settings_free(settings);
}

static const char clean[] =
    "[model]\nkernel = \"lieb-liniger\"\nc = 0.5\n[system]\nring = 9\n"
    "[initial]\ntemperature = \"1.5\"\nmu = -1\n[ensemble]\nrealisations = 3\n";

static void assert_reads_as_clean(const char *bytes, size_t size) {
    wpg_error error = {0};
    wpg_settings *both[] = {parse_sample(clean, NULL, &error),
                            wpg_settings_parse("in.toml", bytes, size, NULL, 0, &error)};
    assert_string_equal(error.message, "");
    char *texts[] = {wpg_settings_to_toml(both[0]), wpg_settings_to_toml(both[1])};
    assert_string_equal(texts[0], texts[1]);
    for (size_t i = 0; i < 2; i++) {
        free(texts[i]);
        wpg_settings_free(both[i]);
    }
}

static void forgives_how_files_are_saved_and_typed(void **state) {
    (void)state;
    const char messy[] = "\xEF\xBB\xBF# caf\xE9 \"\x01\r\n[Model]\r\nKERNEL = 'Lieb_Liniger '\r"
                         "c\xC2\xA0=\xA0 5e-1\r\n[system]\nring = 9.0 # \xCE\xB8 [[[\n[initial]\n"
                         "Temperature = 1.5\nmu = \342\210\2221\n[ensemble]\nrealizations = 3";
    assert_reads_as_clean(messy, strlen(messy));
    for (size_t big = 0; big < 2; big++) {
        char wide[2 * sizeof clean] = {0};
        wide[big] = '\xFF';
        wide[1 - big] = '\xFE';
        for (size_t i = 0; clean[i]; i++) {
            wide[2 + 2 * i + big] = clean[i];
        }
        assert_reads_as_clean(wide, sizeof wide);
        assert_reads_as_clean(wide + 2, sizeof wide - 2);
    }
}

static void ignores_a_decimal_comma_locale(void **state) {
    (void)state;
    if (!setlocale(LC_ALL, "de_DE.UTF-8") && !setlocale(LC_ALL, "fr_FR.UTF-8")) {
        skip();
    }
    wpg_settings *settings = accept(SAMPLE_CHOP, "model.a=0.25*3");
    char *text = wpg_settings_to_toml(settings);
    assert_string_equal(localeconv()->decimal_point, ",");
    setlocale(LC_ALL, "C");
    assert_non_null(strstr(text, "a = 0.75\n"));
    assert_non_null(strstr(text, "density = 0.5\n"));
    free(text);
    wpg_settings_free(settings);
}

/* Rows of the manual start with | `table.key` |, and one row stands for a set of bins. */
static void the_manual_lists_exactly_the_keys(void **state) {
    (void)state;
    char *page = NULL;
    size_t size = 0;
    wpg_error error;
    assert_int_equal(wpg_input_load("docs/input.md", &page, &size, &error), WPG_OK);
    size_t covered = 0;
    const wpg_key *next = wpg_keys();
    for (char *row = strtok(page, "\n"); row; row = strtok(NULL, "\n")) {
        char name[64];
        int length = 0;
        if (sscanf(row, "| `%63[A-Za-z0-9_.]` |%n", name, &length) < 1 || !length ||
            !strchr(name, '.')) {
            continue;
        }
        if (covered == wpg_key_count() || !wpg_key_is_within(next->name, name)) {
            fail_msg("the row for %s is unknown or out of order", name);
        }
        if (next->fallback && !strstr(row, next->fallback)) {
            fail_msg("the row for %s lacks its default, %s", name, next->fallback);
        }
        for (; covered < wpg_key_count() && wpg_key_is_within(next->name, name); next++) {
            covered++;
        }
    }
    assert_int_equal(covered, wpg_key_count());
    free(page);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(resolves_formulas_and_defaults),
                                       cmocka_unit_test(reads_every_kind),
                                       cmocka_unit_test(overrides_displace_the_files_keys),
                                       cmocka_unit_test(any_double_survives_the_resolved_toml),
                                       cmocka_unit_test(differences_are_those_that_change_results),
                                       cmocka_unit_test(locates_other_modules_errors),
                                       cmocka_unit_test(forgives_how_files_are_saved_and_typed),
                                       cmocka_unit_test(ignores_a_decimal_comma_locale),
                                       cmocka_unit_test(the_manual_lists_exactly_the_keys)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
