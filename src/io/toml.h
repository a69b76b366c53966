/* TOML as a tree of plain C values. */
#ifndef WPG_IO_TOML_H
#define WPG_IO_TOML_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    WPG_NODE_TABLE,
    WPG_NODE_LIST,
    WPG_NODE_TEXT,
    WPG_NODE_INTEGER,
    WPG_NODE_REAL,
    WPG_NODE_FLAG,
    WPG_NODE_DATE
} wpg_node_type;

typedef struct wpg_node {
    wpg_node_type type;
    int line;
    char *name; /* of a table's member */
    char *text;
    int64_t integer; /* a flag too */
    double real;
    size_t count;
    struct wpg_node *items; /* a table's are in the order of their lines */
} wpg_node;

typedef struct {
    int line; /* 0 when memory ran out */
    int column;
    char description[256];
} wpg_toml_fault;

/* `text` has been through wpg_text_clean, which bounds the parser's recursion. `root` starts zeroed
 * and needs wpg_node_clear whatever the result. */
bool wpg_toml_parse(const char *text, wpg_node *root, wpg_toml_fault *fault);
void wpg_node_clear(wpg_node *node);

#ifdef __cplusplus
}
#endif

#endif
