/* Slabs take as many rows as fit, or as much of one row. */
#include "file/slab.h"

#include "support/sizes.h"

typedef struct {
    size_t rows, columns; /* of a full slab; a column is a step along axis 1 */
    size_t row_length, column_size, slabs_in_row;
} tiling;

static size_t length_of(const wpg_dataset *part, int axis) {
    return axis < part->axis_count ? part->shape[axis] : 1;
}

static tiling tiling_of(const wpg_dataset *part) {
    const size_t row_length = length_of(part, 1);
    const size_t column_size = length_of(part, 2) * length_of(part, 3);
    const size_t columns = larger(WPG_SLAB_VALUES / column_size, 1);
    return (tiling){.rows = larger(columns / row_length, 1),
                    .columns = columns,
                    .row_length = row_length,
                    .column_size = column_size,
                    .slabs_in_row = divide_up(row_length, columns)};
}

size_t wpg_slab_count(const wpg_dataset *part) {
    if (wpg_dataset_row_size(part) == 0) {
        return 0;
    }
    const tiling cut = tiling_of(part);
    return divide_up(part->count, cut.rows) * cut.slabs_in_row;
}

wpg_slab wpg_slab_at(const wpg_dataset *part, size_t index) {
    if (index >= wpg_slab_count(part)) {
        return (wpg_slab){0};
    }
    const tiling cut = tiling_of(part);
    const size_t rows_before = index / cut.slabs_in_row * cut.rows, row = part->first + rows_before;
    const size_t column = index % cut.slabs_in_row * cut.columns;
    const size_t rows = smaller(cut.rows, part->count - rows_before);
    const size_t columns = smaller(cut.columns, cut.row_length - column);
    return (wpg_slab){.start = {row, column},
                      .shape = {rows, columns, length_of(part, 2), length_of(part, 3)},
                      .first = (row * cut.row_length + column) * cut.column_size,
                      .size = rows * columns * cut.column_size};
}

void *wpg_slab_values(const wpg_dataset *part, const wpg_slab *slab) {
    if (slab->size == 0) {
        return part->values;
    }
    const size_t before = slab->first - part->first * wpg_dataset_row_size(part);
    return (char *)part->values + before * sizeof(double);
}
