/* File names, space and durability. Functions that give an int give 0 or an errno value. */
#ifndef WPG_FILE_DISK_H
#define WPG_FILE_DISK_H

#include <stddef.h>

/* `path`, followed through links if it exists, plus `suffix`. The caller frees it. */
char *wpg_disk_name(const char *path, const char *suffix);

/* Creates the file if need be and gives it blocks for at least `size` bytes and all it has. */
int wpg_disk_reserve(const char *path, size_t size);

/* Flushes to the device and drops the cached pages, so that reading checks what is stored. */
int wpg_disk_sync(const char *path);

/* Renames, and makes the new name survive a power cut. */
int wpg_disk_replace(const char *from, const char *to);

#endif
