/* A file's structure, which one rank makes before all fill in the values. */
#ifndef WPG_FILE_SKELETON_H
#define WPG_FILE_SKELETON_H

#include "file/document.h"

/* Creates groups, attributes, dimension scales and datasets with their space allotted but not
 * written. `checksums` has one entry for each dataset. */
bool wpg_skeleton_create(const wpg_document *document, const uint64_t *checksums, const char *path);

#endif
