/* The contents of an output file, described in memory before it is written. */
#ifndef WPG_FILE_DOCUMENT_H
#define WPG_FILE_DOCUMENT_H

#include <stdbool.h>
#include <stdint.h>

#include "file/dataset_units.h"
#include "wpg/settings.h"

enum { WPG_FORMAT_VERSION = 1, WPG_MAX_AXES = 4 };

/* Both take eight bytes. */
typedef enum { WPG_REAL, WPG_INTEGER } wpg_value_type;

typedef struct {
    char name[80]; /* may have groups in it: "state/sums" */
    char long_name[160];
    wpg_value_type type;
    int axis_count;
    size_t shape[WPG_MAX_AXES];
    char axes[WPG_MAX_AXES][64]; /* the coordinate along each axis, or "" */
    bool is_coordinate;
    bool is_streamed;    /* its rows come from the document's `source`, a few at a time */
    size_t first, count; /* the part of axis 0 that this rank holds */
    void *values;        /* that part */
    bool owns_values;
    wpg_dataset_unit unit; /* set when it is added */
} wpg_dataset;

typedef struct {
    char name[64];
    char *text; /* or NULL for a number */
    wpg_value_type type;
    double real;
    int64_t integer;
} wpg_attribute;

/* Makes rows while the file is written, so that no rank holds all of its own at once. */
typedef struct {
    /* Sets `first`, `count` and the values of the streamed datasets; a count of 0 at the end. */
    void (*advance)(void *context);
    /* Collective, once all rows are on the disk. It may add attributes. */
    void (*conclude)(void *context);
    void *context;
    /* Collective. Puts the document back as it was before the first rows, for a second attempt. */
    void (*rewind)(void *context);
} wpg_row_source;

/* Starts zeroed. Running out of memory sets `failed`, which the writer reports. */
typedef struct {
    wpg_dataset *datasets;
    size_t dataset_count;
    wpg_attribute *attributes;
    size_t attribute_count;
    wpg_row_source source; /* zeroed if no dataset is streamed */
    bool is_follower;      /* a rank other than the first: it holds no coordinates */
    bool failed;
    double nanokelvin; /* the energy of 1 nK; 0 if the datasets carry no units */
} wpg_document;

void wpg_document_release(wpg_document *document);

/* Root attributes. */
void wpg_document_text(wpg_document *document, const char *name, const char *text);
void wpg_document_real(wpg_document *document, const char *name, double value);
void wpg_document_integer(wpg_document *document, const char *name, int64_t value);

/* What every file has: the attributes format_version, complete, input, program, version and build,
 * and the coordinates t, power and those that the settings' bins and observables call for. With
 * [units], every dataset from here on carries its own. */
void wpg_document_begin(wpg_document *document, const wpg_settings *settings, const char *program,
                        bool complete);

/* The attribute mu, unless it is NaN. It is in the units of the output already. */
void wpg_document_mu(wpg_document *document, double mu);

/* Turns the energies that the datasets hold at the moment into the units of the output. */
void wpg_document_convert(wpg_document *document);

/* Adds `dataset`. If its `values` is NULL, the document allocates zeroed ones. Returns the values,
 * or NULL when memory runs out. */
void *wpg_document_add(wpg_document *document, const wpg_dataset *dataset);

/* Adds a real dataset over `axes`, names of coordinates such as "t x", of which this rank holds
 * `count` rows from `first`. Returns them to be filled, or NULL when memory runs out. */
double *wpg_document_field(wpg_document *document, const char *name, const char *long_name,
                           const char *axes, size_t first, size_t count);

/* The description that wpg_document_field would add, with no rows yet. */
wpg_dataset wpg_document_over(const wpg_document *document, const char *name, const char *long_name,
                              const char *axes);

/* Adds the coordinate 0, 1, ..., size - 1. */
void wpg_document_index(wpg_document *document, const char *name, const char *long_name,
                        size_t size);

/* NULL if there is none. Valid until the next dataset is added. */
const wpg_dataset *wpg_document_find(const wpg_document *document, const char *name);

/* Values in one step along axis 0. */
size_t wpg_dataset_row_size(const wpg_dataset *dataset);

#endif
