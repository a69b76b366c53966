/* The space that a gas lives in is given as `ring`: a circumference, or 0 for the open line.
 * The line may have reflecting `walls` at [low, high], of which one may be infinite; two zeros
 * stand for none. They bound the centres of packets. */
#ifndef WPG_GEOMETRY_H
#define WPG_GEOMETRY_H

#include "wpg/linkage.h"

WPG_BEGIN_PUBLIC

/* The image of x in [-ring/2, ring/2), or x itself when ring is 0. */
double wpg_ring_wrap(double x, double ring);

WPG_END_PUBLIC

#endif
