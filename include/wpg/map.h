/* The map between bare positions X and physical positions x:
 *
 *     X_i = x_i + 1/2 sum_k a(theta_i - theta_k) sgn(x_i - x_k)
 *
 * In a general model a is T(theta_i - theta_k) / p'(theta_i), for the two packets' species.
 * On a ring x_i is the unwrapped position and sgn(r) becomes the staircase that rises by 2 at every
 * multiple of the circumference, so that X_i still moves at theta_i when no force acts. */
#ifndef WPG_MAP_H
#define WPG_MAP_H

#include "wpg/gas.h"
#include "wpg/kernel.h"

WPG_BEGIN_PUBLIC

/* Scratch space for one caller at a time. No result depends on `threads` or on earlier calls. */
typedef struct wpg_map wpg_map;

/* Borrows `kernel`. `ring` is 0 for the open line. */
wpg_map *wpg_map_new(const wpg_kernel *kernel, double ring, int threads, wpg_error *error);
void wpg_map_free(wpg_map *map);

/* The exact inverse from a cold start. Reads theta, species, label and, from y, the bare
 * positions, in any order; leaves the gas settled. */
wpg_status wpg_map_from_bare(wpg_map *map, wpg_gas *gas, wpg_error *error);

/* Settles a gas whose y and joined describe clusters in some order (of x, for the shifts that y
 * leaves out) that may be unstable or out of place: after a change of y, or after packets were
 * added or removed. Costs O(N) plus the collisions it resolves. */
wpg_status wpg_map_settle(wpg_map *map, wpg_gas *gas, wpg_error *error);

/* The bare positions of a settled gas, in its own order. O(N^2) unless the kernel is constant. */
wpg_status wpg_map_to_bare(wpg_map *map, const wpg_gas *gas, double *bare, wpg_error *error);

WPG_END_PUBLIC

#endif
