"""A packet on a bin's lower edge lies in that bin, on every axis and in any unit."""
import numpy as np
import pytest

from harness import bins, simulate


@pytest.mark.parametrize("unit", [1, 1e-6, 3.7e8])
@pytest.mark.parametrize("first, count, ring", [(-10, 20, False), (-10, 20, True), (1, 6, False),
                                                (10003, 30, False)])
def test_each_bin_holds_the_packet_on_its_decimal_edge(tmp_path, first, count, ring, unit):
    *edges, last = np.arange(first, first + count + 1) / 10 * unit
    axis, width = bins(edges[0], last, count), 0.1 * unit
    out = simulate(tmp_path, {
        "model": {"kernel": "hard-rods", "a": 0}, "system": {"ring": 2 * last} if ring else {},
        "initial": {"state": "particles", "x": edges, "theta": edges},
        "measure": {"x": axis, "theta": axis, "cells": axis, "phase_space": True}})
    assert out["density"][0] * width == pytest.approx(np.ones(count))
    assert out["rapidity"][0] * width == pytest.approx(np.ones(count))
    assert out["phase_space"][0] * width**2 == pytest.approx(np.eye(count))
    for name in ("x", "theta", "cell"):
        assert (out[name] - edges) / width == pytest.approx(np.full(count, 0.5))
