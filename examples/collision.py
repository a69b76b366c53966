"""The collision of collision.c, through the shared library. Usage: collision.py libwpg.so.1"""
import ctypes
import sys
from ctypes import POINTER, byref, c_bool, c_char, c_double, c_int, c_int64, c_size_t, c_void_p

LIEB_LINIGER = 1  # its wpg_kernel_kind


class Error(ctypes.Structure):
    _fields_ = [("status", c_int), ("key", c_char * 96), ("message", c_char * 2048)]


class KernelSpec(ctypes.Structure):
    """The members after `c` stay zero; `rest` is more than room enough for them."""
    _fields_ = [("kind", c_int), ("a", c_double), ("c", c_double), ("rest", c_char * 4096)]


class Model(ctypes.Structure):
    _fields_ = [("kernel", c_void_p), ("potential", c_void_p), ("pair", c_void_p),
                ("ring", c_double), ("walls", c_double * 2), ("coupling", c_void_p),
                ("charge", c_void_p)]


class Gas(ctypes.Structure):
    _fields_ = [("count", c_size_t), ("capacity", c_size_t), ("theta", POINTER(c_double)),
                ("x", POINTER(c_double)), ("y", POINTER(c_double)), ("label", c_void_p),
                ("laps", c_void_p), ("joined", c_void_p), ("work", c_double),
                ("species", c_void_p)]


class Leg(ctypes.Structure):
    _fields_ = [("t", c_double), ("dt", c_double), ("steps", c_int64), ("opens", c_bool),
                ("closes", c_bool), ("anonymous", c_bool)]


wpg = ctypes.CDLL(sys.argv[1])
wpg.wpg_kernel_new.restype = wpg.wpg_stepper_new.restype = c_void_p
error, gas, spec = Error(), Gas(), KernelSpec(LIEB_LINIGER, c=1)


def require(succeeded: object) -> None:
    if not succeeded:
        sys.exit(error.message.decode())


kernel = c_void_p(wpg.wpg_kernel_new(byref(spec), byref(error)))
require(kernel)
stepper = c_void_p(wpg.wpg_stepper_new(byref(Model(kernel)), c_double(2), 1, byref(error)))
require(stepper)
for x, theta in (-5, 1), (5, -1):
    require(wpg.wpg_gas_append(byref(gas), c_double(x), c_double(theta), byref(error)) == 0)
leg = Leg(dt=10, steps=1, opens=True, closes=True)
require(wpg.wpg_stepper_advance(stepper, byref(ctypes.pointer(gas)), c_size_t(1), byref(leg),
                                byref(error)) == 0)
print(f"x = {gas.x[0]:g} and {gas.x[1]:g}")
wpg.wpg_gas_release(byref(gas))
wpg.wpg_stepper_free(stepper)
wpg.wpg_kernel_free(kernel)
