/* Bad input: each message names the place, the key and the cause. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "settings_samples.h"

static void assert_refused(const char *text, const char *sets, const char *place,
                           const char *cause) {
    wpg_error error = {0};
    if (parse_sample(text, sets, &error) || error.status != WPG_BAD_INPUT ||
        strncmp(error.message, place, strlen(place)) != 0 || !strstr(error.message, cause)) {
        fail_msg("wanted '%s' and '%s', got: %s", place, cause, error.message);
    }
}

static void mistakes_in_measurements_of_transport(void **state) {
    (void)state;
    const char *cases[][3] = {
        {"charges = 'theta'", ":22: measure.charges:", "names with their formulas"},
        {"charges = { energy = 'theta' }", ":22: measure.charges.energy:", "built in"},
        {"charges = { a_err = 'theta' }", ":22: measure.charges.a_err:", "error bars"},
        {"charges = { E_a = 'theta' }", ":22: measure.charges.E_a:", "correlations"},
        {"charges = { 'a/b' = 'theta' }", ":22: measure.charges.a/b:", "letters, digits"},
        {"charges = { 2nd = 'theta' }", ":22: measure.charges.2nd:", "starts with a letter"},
        {"charges.b = 'x'\ncharges.a = 'theta'", ":22: measure.charges.b:", "x"},
        {"charges.b = 1\ncharges.a = [1]", ":23: measure.charges.a:", "not a list"},
        {"charges.fast = 1\ncorrelations = [['fsat', 0]]",
         ":23: measure.correlations:", "did you mean \"fast\""},
        {"correlations = [['fast', 0]]", ":22: measure.correlations:", "measure.charges"},
        {"charges.a = 1\ncorrelations = [['a', 0], ['a', 0]]",
         ":23:", "[\"a\", 0] is listed twice"},
        {"charges = { a = 1, a_a = 2 }\ncorrelations = [['a', 'a_a'], ['a_a', 'a']]",
         ":23:", "E_a_a_a"},
        {"cuts = [1, 2, 1]", ":22: measure.cuts:", "listed twice"},
        {"cuts = [101]\n[system]\nwalls = [-100, 100]", ":22: measure.cuts:", "nothing can cross"},
        {"cuts = [0]\ntransfer = [0, 1.5]", ":23: measure.transfer:", "whole number"},
        {"transfer = [0, 5]", ":22: measure.transfer:", "needs measure.cuts"},
        {"modes = [1]", ":22: measure.modes:", "needs system.ring"},
        {"current_window = 1", ":22: measure.current_window:", "needs measure.currents"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char text[1024], place[64];
        snprintf(text, sizeof text, "%s%s\n", settings_samples[SAMPLE_CHOP], cases[i][0]);
        snprintf(place, sizeof place, "in.toml%s", cases[i][1]);
        assert_refused(text, "", place, cases[i][2]);
    }
}

static void mistakes_inside_lists_and_inline_tables(void **state) {
    (void)state;
    const char *cases[][3] = {
        {"initial = { region = [10, 30], density = .5, temperature = 1 }", ":1:", "decimal point"},
        {"initial = { region = [10, 30], density = 0,5 }", ":1:", "decimal comma"},
        {"initial = { remove = [[1, 2], [3, 4]], density = 1.d-3 }", ":1:", "Fortran"},
        {"initial = { region = [10, 30], state = local }", ":1:", "needs quotes"},
        {"initial = { region = [10, 30], density = 1", ":1:", "close on its own line"},
        {"initial = { region = [10, 30] density = 1 }", ":1:", "put commas"},
        {"initial = { region = [10, 30, density = 1 }", ":1:", "close it with ]"},
        {"initial = { region = [10, 30 }", ":1:", "do not match"},
        {"initial = { x = [1,\n.5], theta = [1, 2] }", ":2:", "decimal point"},
        {"initial = { x = [1,\n2], theta = [1, 2], remove = [1., 2] }", ":2:", "decimal point"},
        {"initial = { mu = \"[\\\"\", temperature = .5 }", ":1:", "decimal point"},
        {"measure = { x = { min = 0 }, tracers = [1,2], trajectories = 01 }", ":1:", "zeros"},
        {"x = { min = 0 max = 1 }", ":1:", "put commas"},
        {"x = { min = 0; max = 1 }", ":1:", "put commas"},
        {"x = { min: 0, max: 1 }", ":1:", "equals sign"},
        {"x = { min 0 }", ":1:", "equals sign"},
        {"x = { min = , max = 1 }", ":1:", "value is missing"},
        {"x = { min = 0, max = 1, }", ":1:", "one comma too many"},
        {"x = { -1, 1, 20 }", ":1:", "key = value pairs"},
        {"x = [min = 0, max = 1]", ":1:", "{ key = value }"},
        {"x = [1; 2]", ":1:", "put commas"},
        {"x = [1 -2]", ":1:", "put commas"},
        {"x = [1 - 2]", ":1:", "needs quotes"},
        {"x = [1,, 2]", ":1:", "one comma too many"},
        {"x = [[1, 2] [3, 4]]", ":1:", "put commas"},
        {"x = [\"a\" \"b\"]", ":1:", "put commas"},
        {"x = [1, 2], [3, 4]", ":1:", "only inside a list"},
        {"x = [-inf, .5]", ":1:", "decimal point"},
        {"x = [\n1,\nell,\n]", ":3:", "needs quotes"},
        {"x = [1, 2\n[time]", ":2:", "missing comma or ]"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char place[32];
        snprintf(place, sizeof place, "in.toml%s", cases[i][1]);
        assert_refused(cases[i][0], "", place, cases[i][2]);
    }
}

static void mistakes_in_a_file(void **state) {
    (void)state;
    /* The text to replace, its replacement, the place and the cause. */
    const char *cases[][4] = {
        {"density", "densty", ":8: initial.densty:", "did you mean initial.density?"},
        {"density", "T", ":8: initial.T:", "initial.temperature"},
        {"density", "seed", ":8: initial.seed:", "ensemble.seed, under [ensemble]"},
        {"density", "X", ":8: initial.X:", "bare"},
        {"density", "\"%n\\u001b\"", ":8: initial.%n?:", "initial takes state"},
        {"[time]", "[tiem]", ":14: tiem:", "did you mean time?"},
        {"[time]", "[[time]]", ":14: time:", "single brackets"},
        {"[constants]", "```toml", ":1:", "Markdown"},
        {"[time]", "[model]", ":14:", "twice"},
        {"a = -1", "a = -1\nA = 1", ":6: model.a:", "line 5"},
        {"a = -1", "c = 1", ":3: model.a:", "missing"},
        {"a = -1", "a = 1\nc = 1", ":6: model.c:", "does not apply to kernel = \"hard-rods\""},
        {"hard-rods", "hardrod", ":4: model.kernel:", "did you mean \"hard-rods\"?"},
        {"kind = \"harmonic\"", "", ":13: potential.omega:", "needs potential.kind"},
        {"0.5", "0.5\ndX = 1", ":9: initial.dX:", "\"fermi\""},
        {"0.5", "0.5\nmu = 1", ":9: initial.mu:", "initial.density"},
        {"0.5", "0.5\nnumber = 1", ":9: initial.number:", "initial.density"},
        {"0.5", "0.5\nfilling = 1", ":10: initial.temperature:", "initial.filling"},
        {"0.5", "0.5\npotential = 'x^2'", ":9: initial.potential:", "only with number or mu"},
        {"0.5", "-0.5", ":8: initial.density:", "zero or positive"},
        {"0.01", "\"1 - ell\"", ":9: initial.temperature:", "positive, not -99"},
        {"0.5", "true", ":8: initial.density:", "expected a number"},
        {"0.5", "nan", ":8: initial.density:", "finite"},
        {"0.5", "\"1/0\"", ":8: initial.density:", "infinite"},
        {"0.5", "\"1\\u0000+1\"", ":8: initial.density:", "character 2"},
        {"0.5", "\"theta\"", ":8: initial.density:", "may use x, pi"},
        {"0.5", "\"0,5\"", ":8: initial.density:", "decimal comma"},
        {"0.5", "0,5", ":8:", "decimal comma"},
        {"0.5", ".5", ":8:", "both sides"},
        {"0.5", "5.", ":8:", "both sides"},
        {"0.5", "1.d-3", ":8:", "Fortran"},
        {"0.5", "1D3", ":8:", "Fortran"},
        {"0.5", "1/2", ":8:", "needs quotes"},
        {"0.5", "1e-01*ell", ":8:", "needs quotes"},
        {"0.5", "exp(-x^2)", ":8:", "needs quotes"},
        {"0.5", "1 000", ":8:", "space"},
        {"0.5", "0.5;", ":8:", "#"},
        {"0.5", "", ":8:", "value is missing"},
        {"0.5", "\"x", ":8:", "closing quote"},
        {"0.5", "True", ":8:", "lower case"},
        {"0.5", "\xE2\x80\x9Cx\xE2\x80\x9D", ":8:", "curly quotes"},
        {"0.5", "\x93x\x94", ":8:", "curly quotes"},
        {"0.5", "\"\xCF\x80\"", ":8:", "U+03C0"},
        {"density =", "density:", ":8:", "equals sign"},
        {"\"hard-rods\"", "hard-rods", ":4:", "needs quotes"},
        {"\"ell\"]", "\"ell\"", ":8:", "missing comma or ]"},
        {"\"-ell\", \"ell\"", "-ell, ell", ":7:", "needs quotes"},
        {"\"-ell\", \"ell\"", "1, -1", ":7: initial.region:", "reversed"},
        {"\"-ell\", \"ell\"", "-0,5, 0,5", ":7: initial.region:", "not a comma"},
        {"ell = 100", "ell = 'b'\nb = 'ell'", ":3: constants.b:", "circular"},
        {"ell = 100", "theta = 1", ":2: constants.theta:", "variable"},
        {"ell = 100", "exp = 1", ":2: constants.exp:", "function"},
        {"ell = 100", "pi = 3", ":2: constants.pi:", "built in"},
        {"ell = 100", "el-l = 3", ":2: constants.el-l:", "letters"},
        {"ell = 100", "Ell = 100", ":7: initial.region:", "did you mean 'Ell'?"},
        {"dt = 0.05", "", ":14: time.dt:", "missing"},
        {"end = \"10*ell^2\"", "", ":14: time.end:", "missing"},
        {"dt = 0.05", "dt = 1e-14", ":16: time.dt:", "1e18"},
        {"1e5", "2.5", ":18: ensemble.realisations:", "whole"},
        {"1e5", "1e16", ":18: ensemble.realisations:", "limit"},
        {"bins = 150", "bins = 0", ":20: measure.x.bins:", "positive"},
        {", bins = 150", "", ":20: measure.x:", "bins is missing"},
        {", bins = 150", ",\nbins = 150", ":20:", "own line"},
        {"max = 150", "max = -150", ":20: measure.x:", "min < max"},
        {"{ min = -150, max = 150, bins = 150 }", "[1, 2, 3]", ":20: measure.x:", "{ min"}};
    const char *sample = settings_samples[SAMPLE_CHOP];
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const char *at = strstr(sample, cases[i][0]);
        char text[1024];
        char place[64];
        snprintf(text, sizeof text, "%.*s%s%s", (int)(at - sample), sample, cases[i][1],
                 at + strlen(cases[i][0]));
        snprintf(place, sizeof place, "in.toml%s", cases[i][2]);
        assert_refused(text, NULL, place, cases[i][3]);
    }
    const char *ramp = "model = { kernel = 'lieb-liniger', c = '1 + t' }\nsystem.ring = 9\n"
                       "initial = { temperature = 1, number = 5 }\n";
    assert_refused(ramp, "time.end=1", "in.toml: time.dt:", "changes in time");
    assert_refused(ramp, "measure.g2=true", "--set measure.g2:", "needs measure.x");
    assert_refused("# nothing\n", NULL, "in.toml: ", "empty");
}

static void mistakes_in_an_override(void **state) {
    (void)state;
    const struct {
        int sample;
        const char *set, *cause;
    } cases[] = {{SAMPLE_CHOP, "constants.el=3", "did you mean constants.ell?"},
                 {SAMPLE_FERMI, "constants.idle=4", "change nothing"},
                 {SAMPLE_CHOP, "dt=1", "time.dt"},
                 {SAMPLE_CHOP, "time.dt", "KEY=VALUE"},
                 {SAMPLE_CHOP, "time.dt=", "KEY=VALUE"},
                 {SAMPLE_CHOP, "time=1", "table"},
                 {SAMPLE_CHOP, "time.dt.x=1", "no parts"},
                 {SAMPLE_CHOP, "time.dt=0,5", "decimal comma"},
                 {SAMPLE_CHOP, "time.dt=1.d-3", "Fortran"},
                 {SAMPLE_CHOP, "time.dt=1\nend=2", "operator"},
                 {SAMPLE_CHOP, "initial.region=[-ell,ell]", "shell"},
                 {SAMPLE_CHOP, "model.c=1", "does not apply"},
                 {SAMPLE_CHOP, "time.times=[0, 2, 2]", "increase"},
                 {SAMPLE_CHOP, "time.times=[]", "empty"},
                 {SAMPLE_CHOP, "time.times=[-1]", "starts at 0"},
                 {SAMPLE_CHOP, "time.times=0,5", "square brackets"},
                 {SAMPLE_CHOP, "time.outputs=1e7", "limit"},
                 {SAMPLE_CHOP, "ensemble.seed=1e17", "exact"},
                 {SAMPLE_CHOP, "ensemble.seed=-1", "positive"},
                 {SAMPLE_CHOP, "ensemble.seed=9223372036854775808", "9223372036854775807"},
                 {SAMPLE_CHOP, "measure.trajectories=1001", "limit"},
                 {SAMPLE_CHOP, "measure.phase_space=true", "measure.theta"},
                 {SAMPLE_CHOP, "measure.correlations=[[0, 5]]", "0 to 4"},
                 {SAMPLE_CHOP, "measure.correlations=[[1, 1], [1, 1]]", "twice"},
                 {SAMPLE_CHOP, "measure.correlations=[0, 2]", "pair"},
                 {SAMPLE_RING, "measure.correlations=[[0, 0]]", "needs measure.cells;"},
                 {SAMPLE_RING, "initial.region=[0, 1]", "system.ring"},
                 {SAMPLE_RING, "system.walls=[0, 1]", "system.ring"},
                 {SAMPLE_BOX, "system.walls=[-inf, 'inf']", "both are infinite"},
                 {SAMPLE_BOX, "system.walls=[inf, 0]", "reversed"},
                 {SAMPLE_BOX, "initial.region=[-21, 0]", "outside system.walls"},
                 {SAMPLE_BOX, "initial.region=[0, inf]", "finite"},
                 {SAMPLE_BOX, "initial.number=12.5", "whole"},
                 {SAMPLE_BOX, "model.c=t", "positive"},
                 {SAMPLE_CHOP, "initial.exact_number=true", "needs initial.number"},
                 {SAMPLE_CHOP, "initial.temperature=0", "\"fermi\""},
                 {SAMPLE_CHAIN, "initial.temperature=1-1", "local state"},
                 {SAMPLE_CHOP, "measure.g2=true", "\"lieb-liniger\""},
                 {SAMPLE_CHAIN, "initial.temperature=1+x^2", "one temperature"},
                 {SAMPLE_PAIR, "initial.x=[1, 2, 3]", "theta has 2"},
                 {SAMPLE_PAIR, "initial.x=[1, 'q']", "(item 2)"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char place[64];
        snprintf(place, sizeof place, "--set %.*s: ", (int)strcspn(cases[i].set, "="),
                 cases[i].set);
        assert_refused(settings_samples[cases[i].sample], cases[i].set, place, cases[i].cause);
    }
}

static void oversized_input(void **state) {
    (void)state;
    const struct {
        const char *head, *piece;
        size_t repeats;
        const char *tail, *cause;
    } cases[] = {
        {"", "a.", 100000, "a = 1", "nest"},
        {"[", "'a'.", 100000, "a]", "nest"},
        {"a = ", "[", 100000, "", "nest"},
        {"a = ", "{a = ", 100000, "", "nest"},
        {"a = '''#'''''\nb = \"\\\"#\"\nc = ", "[", 100, "", "nest"},
        {"", "[[a]]\n", 20000, "", "limit"},
        {"constants.k = '", "1+", 2000, "1'", "limit is 4000"},
        {"constants.k = '", "(", 100, "'", "64 deep"},
        {"model.kernel = 'toda'\nmeasure.tracers = [", "0,", 10001, "]", "limit is 10000"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char *text = NULL;
        size_t size = 0;
        FILE *out = open_memstream(&text, &size);
        fputs(cases[i].head, out);
        for (size_t n = 0; n < cases[i].repeats; n++) {
            fputs(cases[i].piece, out);
        }
        fputs(cases[i].tail, out);
        fclose(out);
        assert_refused(text, NULL, "in.toml:", cases[i].cause);
        free(text);
    }
}

static void files_that_are_no_input(void **state) {
    (void)state;
    const char *cases[][2] = {{".", "inside it"},
                              {"/dev/zero", "not a text file"},
                              {"no such\033file", "no such?file: cannot read"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        wpg_error error;
        char *bytes = NULL;
        size_t size = 0;
        assert_int_equal(wpg_input_load(cases[i][0], &bytes, &size, &error), WPG_BAD_INPUT);
        assert_non_null(strstr(error.message, cases[i][1]));
    }
    assert_refused("\x89HDF\r\n\x1A\n", NULL, "in.toml: ", "HDF5");
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(mistakes_in_a_file),
                                       cmocka_unit_test(mistakes_in_measurements_of_transport),
                                       cmocka_unit_test(mistakes_inside_lists_and_inline_tables),
                                       cmocka_unit_test(mistakes_in_an_override),
                                       cmocka_unit_test(oversized_input),
                                       cmocka_unit_test(files_that_are_no_input)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
