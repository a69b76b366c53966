/* [units]: the values of its names, the dimensions that it insists on, and c from a. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "input/units/atoms.h"
#include "settings_samples.h"

static wpg_settings *accept(const char *sets) {
    wpg_error error;
    wpg_settings *settings = parse_sample(settings_samples[SAMPLE_LAB], sets, &error);
    if (!settings) {
        fail_msg("%s: %s", sets, error.message);
        abort();
    }
    return settings;
}

static void assert_near(double value, double expected, double tolerance) {
    if (!(fabs(value / expected - 1) < tolerance)) {
        fail_msg("%.17g is not %.17g", value, expected);
    }
}

/* In 1/um, worked out in SI units from a in nm and the transverse frequency in kHz. */
static double coupling_of_rubidium(double a, double kilohertz) {
    const double width = sqrt(1.054571817e-34 / (1.44316090e-25 * 2e3 * M_PI * kilohertz));
    return 1e-6 * 2e-9 * a / (width * width * (1 - 1.0326e-9 * a / width));
}

static void names_have_their_values(void **state) {
    (void)state;
    wpg_settings *s = accept("time.times=['um', 'ms + nm', 'kHz + 2*Hz', 'uK/nK', '1e8*a0']");
    assert_near(s->kernel.hbar, 0.730738, 1e-6);
    assert_near(s->potential.amplitude, 50e-9 * 1.380649e-23 / 1.44316090e-25 * 1e6, 1e-8);
    assert_near(s->kernel.c, coupling_of_rubidium(5.3, 5.4), 1e-8);
    const double expected[] = {1, 1.001, 1.002, 1000, 5291.77211};
    for (size_t k = 0; k < 5; k++) {
        assert_near(s->times.values[k], expected[k], 1e-9);
    }
    assert_near(s->dt, 0.07, 1e-15);
    assert_true(s->initial.local.region[1] == 1000 && !s->coupling.text);
    wpg_settings_free(s);
}

static void an_atom_has_many_spellings_or_a_mass(void **state) {
    (void)state;
    const char *sets[] = {"units.atom=li6", "units.atom='6Li'", "units.atom=LI-6",
                          "units.atom=' Li 6'", "constants.M=6.01512289|units.mass=M"};
    for (size_t i = 0; i < sizeof sets / sizeof *sets; i++) {
        wpg_settings *s = accept(sets[i]);
        assert_near(s->kernel.hbar, 10.558022, 1e-6);
        wpg_settings_free(s);
    }
    for (size_t k = 0; wpg_atom_names[k]; k++) { /* no mass defect reaches 0.1 */
        assert_true(
            fabs(strtod(strpbrk(wpg_atom_names[k], "123456789"), NULL) - wpg_atom_masses[k]) < 0.1);
    }
}

static void either_part_of_c_may_change_in_time(void **state) {
    (void)state;
    const struct {
        const char *sets;
        double a, kilohertz; /* at t = 100 */
    } cases[] = {{"model.scattering_length=5.3*nm + nm*t/ms", 105.3, 5.4},
                 {"model.omega_perp=2*pi*(5.4*kHz - 10*Hz*t)", 5.3, 4.4}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        wpg_settings *s = accept(cases[i].sets);
        wpg_error error;
        wpg_coupling *c = wpg_coupling_new(&s->coupling, 100, &error);
        assert_non_null(c);
        assert_true(wpg_coupling_at(c, 0) == s->kernel.c);
        assert_near(s->kernel.c, coupling_of_rubidium(5.3, 5.4), 1e-8);
        assert_near(wpg_coupling_at(c, 100), coupling_of_rubidium(cases[i].a, cases[i].kilohertz),
                    1e-7);
        wpg_coupling_free(c);
        wpg_settings_free(s);
    }
}

static void right_dimensions_pass_and_read_back(void **state) {
    (void)state;
    const char *sets[] = {"initial.temperature=0",
                          "initial.temperature=none",
                          "initial.temperature=bare*nK",
                          "initial.temperature=hbar*w",
                          "initial.temperature=sqrt(T0*uK)*(1 + x^2)",
                          "initial.temperature=(T0^(1/3))^3 + cbrt(T0^3) + abs(-T0)",
                          "initial.mu=x > 0 ? none*x : max(T0, 0) - hbar^2/(m*um^2)",
                          "initial.mu=mod(m*x, T0)*sign(T0)*(T0 > nK && x < 3)",
                          "initial.rho=exp(-m*theta^2/(2*T0))*2^(nK/T0)",
                          "initial.bragg=2*hbar/(m*um)",
                          "constants.T0=hbar/ms",
                          "constants.T0=0",
                          "pair={kind='dipolar', strength='nK*um', range=3}",
                          "pair={kind='formula', U='T0*exp(-r)'}",
                          "potential={kind='formula', V='t < 5*ms ? m*x^2 : 0'}",
                          "model.c=m*T0*um/hbar^2*(1 + t)",
                          "model.scattering_length=100*a0*(1 + t/sec)"};
    for (size_t i = 0; i < sizeof sets / sizeof *sets; i++) {
        const char *sample = settings_samples[SAMPLE_LAB];
        bool accepted = false;
        wpg_settings_free(accept(sets[i]));
        assert_null(settings_misbehaviour(sample, strlen(sample), sets[i], &accepted));
    }
}

static void assert_refused(const char *text, const char *sets, const char *key, const char *cause) {
    wpg_error error = {0};
    if (parse_sample(text, sets, &error) || error.status != WPG_BAD_INPUT ||
        !strstr(error.message, key) || !strstr(error.message, cause)) {
        fail_msg("%s: wanted '%s' and '%s', got: %s", sets, key, cause, error.message);
    }
}

static void mistakes_get_their_cure(void **state) {
    (void)state;
    const char *cases[][3] = {
        {"initial.temperature=150", "initial.temperature:", "\"150*nK\""},
        {"initial.temperature=1.5e-7", "initial.temperature:", "\"150*nK\""},
        {"initial.temperature=2*µK", "not ASCII", "um and uK"},
        {"initial.temperature='150'", "initial.temperature:", "no unit of energy"},
        {"initial.temperature=bare", "initial.temperature:", "no unit of energy"},
        {"constants.T0=150", "initial.temperature:", "its constants"},
        {"initial.temperature=3*kHz", "initial.temperature:", "hbar*2*pi*3*kHz"},
        {"initial.temperature=T0*nK", "initial.temperature:", "power 2"},
        {"initial.temperature=kB*T0", "'kB'", "no Boltzmann constant"},
        {"pair.kind=dipolar", "pair.strength: missing", "needs its unit"},
        {"initial.temperature=-T0", "initial.temperature:", "-150 nK"},
        {"initial.mu=200*nK - 5", "initial.mu:", "different dimensions"},
        {"initial.mu=x > 0 ? nK : 5", "initial.mu:", "different dimensions"},
        {"initial.mu=nK*(T0 > 100)", "initial.mu:", "different dimensions"},
        {"constants.T0=nK + 1", "constants.T0:", "different dimensions"},
        {"initial.potential=0.5*x^2", "initial.potential:", "m*(omega*x)^2/2"},
        {"initial.rho=exp(-theta^2/T0)", "initial.rho:", "pure number"},
        {"initial.mu=T0^x", "initial.mu:", "pure number"},
        {"potential.amplitude=1e-3", "potential.amplitude:", "bare number"},
        {"potential={kind='formula', V='x*t'}", "potential.V:", "no unit of energy"},
        {"pair={kind='formula', U='1/r'}", "pair.U:", "no unit of energy"},
        {"pair={kind='dipolar', strength=1, range=1}", "pair.strength:", "bare number"},
        {"time.end=3*nK", "time.end:", "no energy"},
        {"initial.region=[0, 'T0']", "initial.region:", "no energy"},
        {"model.c=nK*(1 + t)", "model.c:", "no energy"},
        {"potential={kind='quartic', omega=1}", "potential.kind:", "\"formula\""},
        {"units.atom=Rb88", "units.atom:", "Rb85 or Rb87?"},
        {"units.atom=Rv87", "units.atom:", "did you mean Rb87?"},
        {"units.atom=unobtainium", "Yb176", "units.mass"},
        {"units.mass=1.44e-25", "units.mass:", "atomic mass units"},
        {"units.atom=Li6|units.mass=6", "units.mass:", "keep one"},
        {"constants.ms=1", "constants.ms:", "built in"},
        {"model.c=1|model.omega_perp=1", "model.omega_perp:", "model.c"},
        {"model.scattering_length=-5*nm", "model.scattering_length:", "positive"},
        {"model.scattering_length=5.3",
         "model.scattering_length:", "resonance, a_perp/1.0326 = 142.1 nm"},
        {"model.scattering_length=nm*(5 - t/10)", "model.scattering_length:", "0 at t = 50 ms"},
        {"model.scattering_length=nm*(5 + 2*t)", "t = 68.56", "resonance"},
        {"model.scattering_length=5*nm + um*exp(-1e8*(t - 7.77)^2)", "t = 7.7698", "resonance"},
        {"model.omega_perp=30 - t", "model.omega_perp:", "0 at t = 30 ms"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_refused(settings_samples[SAMPLE_LAB], cases[i][0], cases[i][1], cases[i][2]);
    }
    assert_refused("[units]\n[model]\nkernel = 'toda'", NULL, ":1: units.atom:", "missing");
    const char *fermi = settings_samples[SAMPLE_FERMI];
    assert_refused(fermi, "initial.temperature=5*nK", "'nK'", "add [units]");
    assert_refused(fermi, "model.scattering_length=1|model.omega_perp=1", "length:", "add [units]");
    assert_refused(fermi, "units.atom=Rb87", "initial.temperature:", "bare number");
    assert_refused(settings_samples[SAMPLE_BOX],
                   "units.atom=Rb87|initial.potential=m*x|model.scattering_length=nm",
                   "model.omega_perp:", "missing");
}

static void the_names_are_free_without_units(void **state) {
    (void)state;
    wpg_error error;
    wpg_settings *s = parse_sample(settings_samples[SAMPLE_CHOP],
                                   "constants.m=2|constants.nK=3|model.a=m + nK", &error);
    assert_true(s && s->kernel.a == 5 && s->kernel.hbar == 0);
    wpg_settings_free(s);
}

static void another_atom_or_energy_is_another_run(void **state) {
    (void)state;
    const char *cases[][2] = {{"units.atom=87rb", NULL},
                              {"units.atom=Rb85", "units.atom"},
                              {"constants.T0=151*nK", "constants.T0"},
                              {"potential.amplitude=T0/4", "potential.amplitude"},
                              {"model.omega_perp=30 + t", "model.omega_perp"}};
    wpg_settings *before = accept("");
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        wpg_settings *now = accept(cases[i][0]);
        char report[400];
        const size_t count = wpg_settings_differences(before, now, report, sizeof report);
        assert_true(cases[i][1] ? strstr(report, cases[i][1]) != NULL : count == 0);
        wpg_settings_free(now);
    }
    wpg_settings_free(before);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(names_have_their_values),
                                       cmocka_unit_test(an_atom_has_many_spellings_or_a_mass),
                                       cmocka_unit_test(either_part_of_c_may_change_in_time),
                                       cmocka_unit_test(right_dimensions_pass_and_read_back),
                                       cmocka_unit_test(mistakes_get_their_cure),
                                       cmocka_unit_test(the_names_are_free_without_units),
                                       cmocka_unit_test(another_atom_or_energy_is_another_run)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
