"""Times the `cuda` backend on a real GPU with CUDA events, beside cuFFT, cupyx.scipy.signal and PyTorch."""

import importlib
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import gpudsp

from .workload import check, noise

Function = Callable[[Any], Any]


class Row(NamedTuple):
    """Median milliseconds."""

    workload: str
    who: str
    resident: float
    with_transfers: float


def milliseconds(cupy: Any, run: Callable[[], Any], rounds: int) -> float:
    run()
    times = []
    for _ in range(rounds):
        start, end = cupy.cuda.Event(), cupy.cuda.Event()
        start.record()
        run()
        end.record()
        end.synchronize()
        times.append(cupy.cuda.get_elapsed_time(start, end))
    return statistics.median(times)


def library_peers(cupy: Any) -> dict[str, dict[str, Function]]:
    """The only part that cannot run without a GPU."""
    signal, torch = (importlib.import_module(name) for name in ("cupyx.scipy.signal", "torch"))
    window, taps = cupy.asarray(gpudsp.windows.get("hann", 1024), np.float32), cupy.asarray(noise((1, 513)))
    gain = float(window.sum())

    def in_cupyx(x: Any) -> Any:
        return (
            abs(
                signal.stft(x, window=window, nperseg=1024, noverlap=768, boundary=None, padded=False)[2]
                * gain
            )
            ** 2
        )

    def in_torch(x: Any) -> Any:
        spectra = torch.stft(
            torch.from_dlpack(x),
            1024,
            256,
            window=torch.from_dlpack(window),
            center=False,
            return_complex=True,
        )
        return cupy.from_dlpack(spectra.abs().square_())

    return {
        "power spectrogram": {"cupyx": in_cupyx} | ({"torch": in_torch} if torch.cuda.is_available() else {}),
        "Welch": {"cupyx": lambda x: signal.welch(x, nperseg=1024)[1]},
        "FIR": {"cupyx": lambda x: signal.oaconvolve(x, taps, axes=1)},
        "fft": {"cuFFT": cupy.fft.fft},
        "rfft": {"cuFFT": cupy.fft.rfft},
    }


def rows(cupy: Any, peers: dict[str, dict[str, Function]], rounds: int, batch: int = 64) -> Iterator[Row]:
    """The backend in use must be that of `cupy`."""
    workloads: dict[str, tuple[np.ndarray, Function]] = {
        "power spectrogram": (
            noise((batch, 160_000)),
            partial(gpudsp.spectrogram, n_fft=1024, hop_length=256, center=False),
        ),
        "Welch": (noise((batch, 160_000)), lambda x: gpudsp.signal.welch(x, nperseg=1024)[1]),
        "FIR": (noise((max(1, batch // 4), min(1 << 20, batch << 16))), gpudsp.FIR(noise((513,))).apply),
        "fft": (noise((batch * 64, 1024), np.complex64), gpudsp.fft.fft),
        "rfft": (noise((batch * 64, 1024)), gpudsp.fft.rfft),
    }
    for name, (host, ours) in workloads.items():
        x, result = cupy.asarray(host), ours(host)
        # A copy reads and writes each byte, so half the traffic is copied.
        traffic = cupy.zeros((host.nbytes + result.nbytes) // 2, np.uint8)
        yield Row(name, "copy (floor)", milliseconds(cupy, traffic.copy, rounds), float("nan"))
        yield Row(
            name, "gpudsp", *(milliseconds(cupy, partial(ours, source), rounds) for source in (x, host))
        )
        for who, peer in peers.get(name, {}).items():
            check(who, result, peer(x).get())
            runs = partial(peer, x), lambda peer=peer, host=host: peer(cupy.asarray(host)).get()
            yield Row(name, who, *(milliseconds(cupy, run, rounds) for run in runs))
