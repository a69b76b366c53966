/* The species of a model, and the kernels between them. */
#include "model/general.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formula/formula_text.h"
#include "model/dispersion.h"
#include "support/spelling.h"

wpg_species *wpg_general_start(wpg_kernel *kernel, size_t count, size_t context_size,
                               void (*release)(void *context), wpg_error *error) {
    WPG_ASSERT(count >= 1 && count <= WPG_MAX_SPECIES && context_size > 0);
    struct wpg_general *general = kernel->general = calloc(1, sizeof *general);
    if (general) {
        *general = (struct wpg_general){.species = calloc(count, sizeof *general->species),
                                        .pairs = calloc(count * count, sizeof(wpg_kernel *)),
                                        .contexts = calloc(count, context_size),
                                        .context_size = context_size,
                                        .release = release};
    }
    if (!general || !general->species || !general->pairs || !general->contexts) {
        wpg_fail_memory(error);
        return NULL;
    }
    general->count = count;
    for (size_t s = 0; s < count; s++) {
        general->species[s] =
            (wpg_species){.context = general->contexts + s * context_size, .number = 1};
    }
    kernel->species = general->species;
    kernel->species_count = count;
    kernel->convex = kernel->repulsive = true;
    return general->species;
}

void wpg_general_set_pair(wpg_kernel *kernel, size_t s, size_t s2, wpg_kernel *pair) {
    const size_t count = kernel->species_count;
    WPG_ASSERT(s2 <= s && s < count && !pair->general);
    kernel->general->pairs[s * count + s2] = kernel->general->pairs[s2 * count + s] = pair;
    kernel->convex &= pair->convex;
    kernel->repulsive &= pair->repulsive;
    if (pair->width > 0 && !(kernel->width > 0 && kernel->width < pair->width)) {
        kernel->width = pair->width;
    }
}

wpg_kernel *wpg_general_new_pair(const wpg_kernel *kernel, const wpg_model_type *type,
                                 wpg_error *error) {
    wpg_kernel *pair = malloc(sizeof *pair);
    if (!pair) {
        wpg_fail_memory(error);
        return NULL;
    }
    *pair = (wpg_kernel){.kind = kernel->kind,
                         .type = type,
                         .species = &wpg_galilean,
                         .species_count = 1,
                         .hbar = kernel->hbar,
                         .nanokelvin = kernel->nanokelvin,
                         .period = kernel->period};
    return pair;
}

wpg_status wpg_general_find_rest_energies(wpg_kernel *kernel, wpg_error *error) {
    for (size_t s = 0; kernel->general && s < kernel->species_count; s++) {
        wpg_species *species = &kernel->general->species[s];
        wpg_dispersion dispersion;
        const bool found = wpg_dispersion_set(&dispersion, species, kernel->period);
        free(dispersion.least_beyond);
        if (!found) {
            return wpg_fail_memory(error);
        }
        const double rest =
            isfinite(dispersion.rest) ? dispersion.rest : wpg_bare_energy(species, 0);
        species->rest_energy = isfinite(rest) ? rest : 0;
    }
    return WPG_OK;
}

void wpg_general_free(struct wpg_general *general) {
    if (!general) {
        return;
    }
    for (size_t s = 0; s < general->count; s++) {
        for (size_t s2 = 0; s2 <= s; s2++) {
            wpg_kernel_free(general->pairs[s * general->count + s2]);
        }
        if (general->release) {
            general->release(general->contexts + s * general->context_size);
        }
    }
    free(general->species);
    free(general->pairs);
    free(general->contexts);
    free(general);
}

const wpg_formula_source *wpg_formula_of_pair(const wpg_formula_source *source, size_t s, size_t s2,
                                              wpg_species_formula *room) {
    /* A text that is too long is left for the parser to refuse. */
    if (!source->text || strlen(source->text) > WPG_MAX_FORMULA_LENGTH) {
        return source;
    }
    char *out = room->text;
    const char *copied = source->text, *cursor = copied;
    size_t length = 0;
    for (const char *name; (name = wpg_formula_next_name(&cursor, &length));) {
        /* After a digit or a point it would become part of a number, and hide the slip. */
        const bool stands_alone = name == source->text || !strchr("0123456789.", name[-1]);
        if (stands_alone && *cursor != '.' &&
            (wpg_spells("s", name, length) || wpg_spells("s2", name, length))) {
            out += snprintf(out, (size_t)(room->text + sizeof room->text - out), "%.*s%zu",
                            (int)(name - copied), copied, 1 + (length == 1 ? s : s2));
            copied = cursor;
        }
    }
    snprintf(out, (size_t)(room->text + sizeof room->text - out), "%s", copied);
    room->source = (wpg_formula_source){room->text, source->key, source->constants};
    return &room->source;
}

wpg_status wpg_explain_species(const wpg_formula_source *source, size_t s, wpg_error *error) {
    if (wpg_formula_mentions(source->text, "s") || wpg_formula_mentions(source->text, "s2")) {
        wpg_append_text(error->message, sizeof error->message, ". This is \"%s\" for species %zu",
                        wpg_show(source->text).text, s + 1);
    } else if (strstr(error->message, "unknown name '")) {
        wpg_append_text(error->message, sizeof error->message, ", and s for the species");
    }
    return error->status;
}
