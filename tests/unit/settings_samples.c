#include "settings_samples.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *const settings_samples[SAMPLE_COUNT] = {
    [SAMPLE_CHOP] = "[constants]\n"
                    "ell = 100\n"
                    "[model]\n"
                    "kernel = \"hard-rods\" # line 4\n"
                    "a = -1\n"
                    "[initial]\n"
                    "region = [\"-ell\", \"ell\"]\n"
                    "density = 0.5 # line 8\n"
                    "temperature = 0.01\n"
                    "remove = [[\"-ell/2\", \"ell/2\"]]\n"
                    "[potential]\n"
                    "kind = \"harmonic\" # line 12\n"
                    "omega = \"sqrt(50)/ell\"\n"
                    "[time]\n"
                    "end = \"10*ell^2\"\n"
                    "dt = 0.05 # line 16\n"
                    "[ensemble]\n"
                    "realisations = 1e5\n"
                    "[measure]\n"
                    "x = { min = -150, max = 150, bins = 150 } # line 20\n"
                    "cells = { min = -150, max = 150, bins = 15 }\n",
    [SAMPLE_FERMI] =
        "[constants]\nw = '1/ell'\nell = 'b*2'\nb = 50\nidle = 3\n"
        "[model]\nkernel = 'lieb-liniger'\nc = 1\n"
        "[initial]\nstatistics = 'fermi'\nregion = [-300, 300]\ntemperature = 1\n"
        "mu = \"\"\"1 -\n (w*x)^2/2\"\"\"\nsampler = 'bare-cells'\ndX = 5\nbragg = -0.0\n"
        "[time]\ntimes = [0.1, 'pi', 1e20]\n"
        "[ensemble]\nseed = 9223372036854775807\nthreads = 'within'\n"
        "[measure]\nx = { min = -1, max = 1, bins = 2 }\ntheta = { min = -4, max = 4, bins = 8 }\n"
        "phase_space = true\ntracers = [-2, 0, 2]\n"
        "[hydro]\nx = { min = -9, max = 9, bins = 30 }\ntheta = { min = -5, max = 5, bins = 40 }\n"
        "refine = 1.5\ncfl = 0.3\n",
    [SAMPLE_CHAIN] = "[model]\nkernel = 'toda'\n"
                     "[initial]\nstate = 'metropolis'\nparticles = 20\ntemperature = '1/3'\n"
                     "potential = 'x^2/2'\nsweeps = 50\n"
                     "[potential]\nkind = 'formula'\nV = 't < 1 ? x^2 : max(x, 0)'\n"
                     "[pair]\nkind = 'formula'\nU = 'exp(-r^2)'\n"
                     "[time]\nend = 0.7\noutputs = 3\ndt = 1e-12\n",
    [SAMPLE_PAIR] = "[model]\nkernel = 'formula'\nshift = '2/(1 + d^2)'\n"
                    "[initial]\nstate = 'particles'\ntheta = [1, -1]\nx = [-5, '1/3']\n"
                    "[pair]\nkind = 'dipolar'\nstrength = -2\nrange = 20\n"
                    "[measure]\ntrajectories = 1\ncells = { min = 0, max = 1, bins = 1 }\n"
                    "correlations = [[0, 4], [4, 0]]\n",
    [SAMPLE_RING] = "system.ring = 60\nmodel = { kernel = 'hard-rods', a = 1 }\n"
                    "[initial]\nrho = '0.2*exp(-theta^2)'\n"
                    "[potential]\nkind = 'cosine'\namplitude = 1\nperiod = 10\n"
                    "[time]\nend = 0\n"
                    "[measure]\ncharges = { up = 'theta > 1', down = 2 }\nmodes = [3, -1]\n"
                    "x = { min = -30, max = 30, bins = 4 }\ncurrents = true\ncurrent_window = 0.1\n"
                    "cuts = [0, 7]\ntransfer = [-3, 9]\n",
    [SAMPLE_BOX] = "[model]\nkernel = 'lieb-liniger'\nc = '1 + t/8'\n"
                   "[system]\nwalls = [-20, inf]\n"
                   "[initial]\nstatistics = 'fermi'\ntemperature = 0\nnumber = 12\n"
                   "exact_number = true\npotential = 'x/5'\n"
                   "[time]\nend = 4\ndt = 0.1\n"
                   "[measure]\nx = { min = -20, max = 20, bins = 8 }\ng2 = true\n"
                   "cells = { min = -20, max = 20, bins = 3 }\ncharges.up = 'theta > 1'\n"
                   "correlations = [['up', 0]]\ntwo_time = true\nthree_point = true\n",
    [SAMPLE_LAB] = "[constants]\nT0 = '150*nK'\nw = '2*pi*6.5*Hz'\nbare = 150\nnone = 0\n"
                   "[units]\natom = 'Rb87'\n"
                   "[model]\nkernel = 'lieb-liniger'\nscattering_length = '5.3*nm'\n"
                   "omega_perp = '2*pi*5.4*kHz'\n"
                   "[initial]\nstatistics = 'fermi'\nnumber = 3500\ntemperature = 'T0'\n"
                   "potential = 'm*(w*x)^2/2'\nregion = ['-mm', 'mm']\n"
                   "[potential]\nkind = 'cosine'\namplitude = 'T0/3'\nperiod = '532*nm'\n"
                   "[time]\nend = '0.1*sec'\ndt = '70*us'\n"};

wpg_settings *parse_sample(const char *text, const char *sets, wpg_error *error) {
    char words[512];
    snprintf(words, sizeof words, "%s", sets ? sets : "");
    const char *overrides[16];
    size_t count = 0;
    for (char *word = strtok(words, "|"); word; word = strtok(NULL, "|")) {
        overrides[count++] = word;
    }
    return wpg_settings_parse("in.toml", text, strlen(text), overrides, count, error);
}

static const char *refusal_misbehaviour(const wpg_error *error) {
    for (const char *c = error->message; *c; c++) {
        if ((unsigned char)*c < ' ' || *c == 0x7F) {
            return "a control character in the message";
        }
    }
    const bool located =
        strncmp(error->message, "in.toml:", 8) == 0 || strncmp(error->message, "--set ", 6) == 0;
    return error->status == WPG_BAD_INPUT && located && !*error->key ? NULL : "an unlocated error";
}

const char *settings_misbehaviour(const char *bytes, size_t size, const char *assignment,
                                  bool *accepted) {
    wpg_error error = {0};
    wpg_settings *first =
        wpg_settings_parse("in.toml", bytes, size, &assignment, assignment != NULL, &error);
    *accepted = first != NULL;
    if (!first) {
        return refusal_misbehaviour(&error);
    }
    char *text = wpg_settings_to_toml(first);
    wpg_settings *second = parse_sample(text, NULL, &error);
    char *again = second ? wpg_settings_to_toml(second) : NULL;
    const bool same =
        again && strcmp(text, again) == 0 &&
        wpg_settings_differences(first, second, NULL, 0) == 0 &&
        first->times.count == second->times.count &&
        memcmp(first->times.values, second->times.values, first->times.count * sizeof(double)) == 0;
    free(again);
    free(text);
    wpg_settings_free(second);
    wpg_settings_free(first);
    return same ? NULL : "the resolved TOML does not read back the same";
}
