"""The native backend reuses the memory of dropped results, and of no others."""

import numpy as np
import pytest

import gpudsp
from gpudsp._core.targets.cpu.pool import idle_bytes

from ..helpers import noise

pytestmark = pytest.mark.usefixtures("native")
ROWS = noise((64, 1024), np.complex64)


def test_a_dropped_result_is_reused_until_the_cache_is_cleared():
    gpudsp.clear_cache()
    gpudsp.fft.fft(ROWS)
    assert idle_bytes() >= ROWS.nbytes
    result = gpudsp.fft.fft(ROWS)
    assert idle_bytes() == 0
    del result
    gpudsp.clear_cache()
    assert idle_bytes() == 0


@pytest.mark.parametrize("holder", [lambda x: x[3:].T, memoryview, np.from_dlpack])
def test_memory_that_anything_still_holds_is_left_alone(holder):
    held = holder(gpudsp.fft.fft(ROWS))
    expected = np.array(held)
    gpudsp.fft.fft(2 * ROWS)
    gpudsp.clear_cache()
    gpudsp.fft.fft(3 * ROWS)
    assert np.array_equal(held, expected)


def test_a_result_owns_its_memory_and_can_be_resized():
    result = gpudsp.fft.fft(ROWS)
    expected = result.copy()
    result.resize((200, 1024), refcheck=False)
    assert np.array_equal(result[:64], expected)
    assert not result[64:].any()


def test_idle_memory_keeps_to_the_limit(memory_limit):
    results = [gpudsp.fft.fft(ROWS) for _ in range(8)]
    memory_limit(3 * ROWS.nbytes)
    results.clear()
    assert 0 < idle_bytes() <= 3 * ROWS.nbytes


def test_the_users_own_arrays_do_not_go_there():
    gpudsp.fft.fft(ROWS)
    gpudsp.clear_cache()
    np.ones_like(ROWS)
    assert idle_bytes() == 0
