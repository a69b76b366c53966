/* The list of what a solve reports. It begins with the fields of wpg_hydro_field_id. */
#ifndef WPG_HYDRO_OUTPUT_FIELDS_H
#define WPG_HYDRO_OUTPUT_FIELDS_H

#include "wpg/hydro.h"

/* Starts zeroed. Running out of memory sets `failed`. */
typedef struct {
    wpg_hydro_field *at; /* it moves when a field is added */
    char **texts;        /* for each field, the block that holds its names */
    size_t count;
    bool failed;
} wpg_fields;

/* Adds a field without values, and returns its index. The names are copied. `axes` is "t" and then
 * coordinates of the packets' file for the same settings, such as "t cell cell2", "t cut order" or
 * "t mode"; `row_size` is the product of their lengths, or 0 to leave the field out of the file. */
size_t wpg_fields_add(wpg_fields *fields, const char *name, const char *axes, const char *long_name,
                      size_t row_size);

double wpg_fields_bytes(const wpg_fields *fields, size_t rows);

/* Gives every field so many rows of zeros, in place of any that it had. */
wpg_status wpg_fields_allocate(wpg_fields *fields, size_t rows, wpg_error *error);
void wpg_fields_release(wpg_fields *fields);

static inline double *wpg_fields_row(const wpg_fields *fields, size_t index, size_t row) {
    return fields->at[index].values + row * fields->at[index].row_size;
}

#endif
