"""Threads, recycled memory and bundles."""

import pickle
import threading
from typing import NamedTuple

import numpy as np
import pytest

from netdispatch.kernels.bundles import Floats, bundle
from netdispatch.kernels.jit import without_counting
from netdispatch.kernels.recycling import Recycler
from netdispatch.kernels.threads import run_together


def test_threads_work_at_once_and_pass_on_an_error():
    all_there = threading.Barrier(3, timeout=30)
    caller = threading.get_ident()

    def work():
        all_there.wait()
        if threading.get_ident() != caller:
            raise IndexError("in a helper")

    with pytest.raises(IndexError, match="in a helper"):
        run_together(work, threads=3)


@pytest.mark.parametrize("part", [lambda a: a, lambda a: a[3], lambda a: a.view(complex).T[1:].real, memoryview])
def test_memory_is_used_again_only_when_nothing_holds_it(part):
    recycler = Recycler()
    first = recycler.empty(100, 100)
    address = first.ctypes.data
    held = part(first)
    del first
    second = recycler.empty(100, 100)
    assert not np.shares_memory(second, np.asarray(held))
    del held
    elsewhere = np.empty((100, 100))  # this would get the memory if it had been given back to the system
    assert recycler.empty(90, 100).ctypes.data == address != elsewhere.ctypes.data
    assert pickle.loads(pickle.dumps(recycler)).empty(100, 100).ctypes.data != address


@bundle
class Series(NamedTuple):
    values: Floats


@without_counting
def last_value(series):
    return series.values[len(series.values) - 1]


def test_a_bundle_refuses_arrays_that_it_would_misread():
    values = np.arange(6.0)
    assert last_value(Series(values[:4])) == 3
    for wrong in (values[::2], values.astype(int), values.reshape(2, 3), 1.0):
        with pytest.raises(TypeError, match=r"Series\.values must be a contiguous 1-d array"):
            last_value(Series(wrong))
