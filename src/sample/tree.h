/* Clusters grown as trees: each member but the first has a parent among the earlier ones. */
#ifndef WPG_SAMPLE_TREE_H
#define WPG_SAMPLE_TREE_H

#include "sample/method.h"

/* Adds a member to the cluster that starts at packet `root`. `parent` counts from the root. */
wpg_status wpg_tree_grow(wpg_workspace *workspace, wpg_gas *gas, size_t root, size_t parent,
                         size_t species, double theta, wpg_error *error);

/* Draws y for the packets from `root` on, among the values that keep them together, for a kernel
 * that is nowhere negative. They are uniform there if the tree was drawn with the weight
 * prod a(child - parent). */
wpg_status wpg_tree_spread(wpg_workspace *workspace, wpg_gas *gas, size_t root, wpg_error *error);

#endif
