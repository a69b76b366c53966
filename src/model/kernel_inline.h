/* Shifts for loops that cannot afford a call for each vector. Two models are inlined; any other
 * goes through its row of the table, and need not be named here. */
#ifndef WPG_MODEL_KERNEL_INLINE_H
#define WPG_MODEL_KERNEL_INLINE_H

#include "model/lieb_liniger.h"
#include "model/toda.h"

/* a(d) in each lane; even in d to the bit. */
WPG_INLINE vreal kernel_lanes(const wpg_kernel *kernel, vreal d) {
    if (kernel->kind == WPG_KERNEL_LIEB_LINIGER) {
        return wpg_lieb_liniger_shifts(kernel, d);
    }
    if (kernel->kind == WPG_KERNEL_TODA) {
        return wpg_toda_shifts(kernel, d);
    }
    WPG_ASSERT(!kernel->general);
    return kernel->constant ? vsplat(kernel->a) : kernel->type->shifts(kernel, d);
}

WPG_INLINE double kernel_one(const wpg_kernel *kernel, double d) {
    if (kernel->kind == WPG_KERNEL_LIEB_LINIGER) {
        return wpg_lieb_liniger_shift(kernel, d);
    }
    return kernel_lanes(kernel, vsplat(d))[0];
}

#endif
