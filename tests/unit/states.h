/* Samplers made from input text, and averages over their draws. */
#ifndef WPG_TESTS_STATES_H
#define WPG_TESTS_STATES_H

#include "wpg/map.h"
#include "wpg/settings.h"

#define RODS(a) "[model]\nkernel='hard-rods'\na=" #a "\n"
#define LIEB_LINIGER "[model]\nkernel='lieb-liniger'\nc=1\n"
#define TODA "[model]\nkernel='toda'\n"
#define SHIFT(formula) "[model]\nkernel='formula'\nshift='" formula "'\n"
#define RING(length) "[system]\nring=" #length "\n"
#define LINE(half) "[initial]\nregion=[-" #half "," #half "]\n"

typedef struct {
    wpg_settings *settings;
    wpg_kernel *kernel;
    wpg_sampler *sampler;
    wpg_drawer *drawer;
    wpg_map *map;
    wpg_gas gas;
    wpg_error error;
} state;

/* `format` gives an input without [time] and [ensemble]. False if it is refused. */
bool state_try(state *s, const char *format, ...) __attribute__((format(printf, 2, 3)));
#define state_open(s, ...)                                                                         \
    do {                                                                                           \
        if (!state_try(s, __VA_ARGS__)) {                                                          \
            fail_msg("%s", (s)->error.message);                                                    \
        }                                                                                          \
    } while (0)
void state_close(state *s);

const wpg_gas *state_draw(state *s, uint64_t realisation);

/* Fails unless the latest draw keeps every promise of a finished one. */
void state_assert_settled(state *s);

typedef struct {
    double count, sum, squares;
} tally;

void tally_add(tally *t, double value);
double tally_mean(const tally *t);
double tally_error(const tally *t);

/* Fails unless the mean is within 4 errors of `expected`, which has its own error. */
void tally_assert(const char *name, const tally *t, double expected, double error);

#endif
