#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "states.h"

#include <cmocka.h>

bool state_try(state *s, const char *format, ...) {
    char text[2048] = "[time]\ntimes=[0]\n[ensemble]\nrealisations=1\nseed=7\n";
    const size_t used = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, sizeof text - used, format, arguments);
    va_end(arguments);

    *s = (state){0};
    s->settings = wpg_settings_parse("test", text, strlen(text), NULL, 0, &s->error);
    s->kernel = s->settings ? wpg_kernel_new(&s->settings->kernel, &s->error) : NULL;
    if (!s->kernel) {
        return false;
    }
    const wpg_settings *given = s->settings;
    s->sampler = wpg_sampler_new(&given->initial, s->kernel, given->ring, given->seed, &s->error);
    s->drawer = s->sampler ? wpg_drawer_new(s->sampler, 1, NULL, &s->error) : NULL;
    s->map = s->drawer ? wpg_map_new(s->kernel, given->ring, 1, &s->error) : NULL;
    return s->map != NULL;
}

void state_close(state *s) {
    wpg_gas_release(&s->gas);
    wpg_map_free(s->map);
    wpg_drawer_free(s->drawer);
    wpg_sampler_free(s->sampler);
    wpg_kernel_free(s->kernel);
    wpg_settings_free(s->settings);
}

const wpg_gas *state_draw(state *s, uint64_t realisation) {
    if (wpg_drawer_draw(s->drawer, realisation, &s->gas, &s->error) != WPG_OK) {
        fail_msg("%s", s->error.message);
    }
    return &s->gas;
}

void state_assert_settled(state *s) {
    const wpg_gas *gas = &s->gas;
    const double ring = s->settings->ring;
    assert_true(wpg_gas_is_finite(gas) && gas->work == 0);
    double *x_of = test_calloc(gas->count + 1, sizeof *x_of);
    bool *seen = test_calloc(gas->count + 1, sizeof *seen);
    for (size_t i = 0; i < gas->count; i++) {
        assert_in_range(gas->label[i], 0, gas->count - 1);
        assert_false(seen[gas->label[i]]);
        seen[gas->label[i]] = true;
        x_of[gas->label[i]] = gas->x[i];
        assert_true(gas->laps[i] == 0 && gas->x[i] == wpg_ring_wrap(gas->x[i], ring));
        assert_true(i == 0 ? !gas->joined[i] : gas->x[i] >= gas->x[i - 1]);
        assert_true(!gas->joined[i] || gas->x[i] == gas->x[i - 1]);
    }
    wpg_gas again = {0};
    assert_int_equal(wpg_gas_copy(&again, gas, &s->error), WPG_OK);
    assert_int_equal(wpg_map_settle(s->map, &again, &s->error), WPG_OK);
    for (size_t i = 0; i < again.count; i++) {
        assert_true(fabs(wpg_ring_wrap(again.x[i] - x_of[again.label[i]], ring)) < 1e-9);
    }
    wpg_gas_release(&again);
    test_free(seen);
    test_free(x_of);
}

void tally_add(tally *t, double value) {
    t->count++;
    t->sum += value;
    t->squares += value * value;
}

double tally_mean(const tally *t) { return t->sum / t->count; }

double tally_error(const tally *t) {
    return sqrt(fmax(0, t->squares / t->count - pow(tally_mean(t), 2)) / (t->count - 1));
}

void tally_assert(const char *name, const tally *t, double expected, double error) {
    const double both = hypot(error, tally_error(t));
    if (!(fabs(tally_mean(t) - expected) <= 4 * both)) {
        fail_msg("%s is %g, not %g within %g", name, tally_mean(t), expected, both);
    }
}
