"""General models, and the inputs of their references, that the tests of wpg_ghd share."""
import json

import numpy as np

from ghd_inputs import tables
from harness import DATA, bins

SINH_GORDON = {"kernel": "sinh-gordon", "alpha": 0.3}

# Every 25th of these narrow bins is centred on a place of the references.
NARROW = {"x": bins(-0.005, 4.005, 401), "currents": True}


def xxz(delta, strings):
    return {"kernel": "xxz", "delta": delta, "strings": strings}


def potential(V, **more):
    return {"kind": "formula", "V": V, **more}


def cases(name):
    return json.loads((DATA / f"{name}.json").read_text())["cases"]


def on_ring(model, initial, end=2, outputs=2, ring=10, **more):
    return tables(model, initial, end, outputs, system={"ring": ring}, **more)


def spin_gaps(out, case, where):
    """The largest gaps from a reference for the XXZ chain."""
    found = {"sz": out["magnetisation"], "energy": out["energy_density"],
             "spin_current": -out["particle_current"], "energy_current": out["energy_current"]}
    return {name: np.abs(values[where] - case[name]).max() for name, values in found.items()}
