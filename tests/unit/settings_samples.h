/* Valid inputs that between them use every key, and what must hold for any input. */
#ifndef WPG_TESTS_SETTINGS_SAMPLES_H
#define WPG_TESTS_SETTINGS_SAMPLES_H

#include "wpg/settings.h"

enum {
    SAMPLE_CHOP,
    SAMPLE_FERMI,
    SAMPLE_CHAIN,
    SAMPLE_PAIR,
    SAMPLE_RING,
    SAMPLE_BOX,
    SAMPLE_LAB,
    SAMPLE_COUNT
};
extern const char *const settings_samples[SAMPLE_COUNT];

/* Parses `text` as "in.toml" with overrides separated by '|'; `sets` may be NULL. */
wpg_settings *parse_sample(const char *text, const char *sets, wpg_error *error);

/* NULL if the input is refused with a clean, located message, or is accepted and its resolved TOML
 * reads back unchanged. Otherwise what went wrong. */
const char *settings_misbehaviour(const char *bytes, size_t size, const char *assignment,
                                  bool *accepted);

#endif
