"""Times the `cuda` backend on a real GPU with CUDA events, beside cuFFT, cupyx.scipy.signal and PyTorch."""

import importlib
import math
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import gpudsp

from .workload import check, noise

Function = Callable[[Any], Any]

_BALLAST_COPIES = 8
_BALLAST_BYTES_PER_CLIP = 4 << 20


class Row(NamedTuple):
    """Medians, in milliseconds."""

    workload: str
    who: str
    host: float = math.nan  # until the call returns, with its work still queued
    kernel: float = math.nan  # on the device, with the host out of the way
    resident: float = math.nan  # both, as a caller with an idle GPU sees them
    graph: float = math.nan  # a prepared call, replayed
    with_transfers: float = math.nan


class Clock(NamedTuple):
    cupy: Any
    rounds: int
    ballast: Any  # copying it keeps the GPU busy for longer than any call takes on the host

    def on_device(self, run: Callable[[], Any], is_busy: bool = False) -> float:
        """Between two events. While the GPU `is_busy` launches queue up, so only their own time counts."""
        run()
        times = []
        for _ in range(self.rounds):
            start, end = self.cupy.cuda.Event(), self.cupy.cuda.Event()
            for _ in range(_BALLAST_COPIES * is_busy):
                self.ballast.copy()
            start.record()
            run()
            end.record()
            end.synchronize()
            times.append(self.cupy.cuda.get_elapsed_time(start, end))
        return statistics.median(times)

    def on_host(self, run: Callable[[], Any]) -> float:
        times = []
        for _ in range(self.rounds):
            self.cupy.cuda.Device().synchronize()
            start = time.perf_counter()
            run()
            times.append(time.perf_counter() - start)
        return statistics.median(times) * 1e3

    def row(
        self, workload: str, who: str, resident: Callable[[], Any], with_transfers: Callable[[], Any]
    ) -> Row:
        kernel = self.on_device(resident, is_busy=True)
        # The simulator has no clock, and the host's time there would be mostly the simulator's own.
        host = math.nan if math.isnan(kernel) else self.on_host(resident)
        return Row(
            workload,
            who,
            host,
            kernel,
            self.on_device(resident),
            with_transfers=self.on_device(with_transfers),
        )

    def in_graph(self, function: Function, x: Any, expected: np.ndarray) -> float:
        run = gpudsp.prepare(function, x)
        out = _values(run(x))
        out[...] = 0
        self.cupy.cuda.Device().synchronize()
        with self.cupy.cuda.Stream(non_blocking=True) as stream:
            stream.begin_capture()
            run(x, out=out)
            milliseconds = self.on_device(stream.end_capture().launch)
            check("the graph", expected, out.get())
        return milliseconds


def _values(result: Any) -> Any:
    """Without Welch's frequencies."""
    return result[-1] if isinstance(result, tuple) else result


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
        "Welch": (noise((batch, 160_000)), partial(gpudsp.signal.welch, nperseg=1024)),
        "FIR": (noise((max(1, batch // 4), min(1 << 20, batch << 16))), gpudsp.FIR(noise((513,))).apply),
        "fft": (noise((batch * 64, 1024), np.complex64), gpudsp.fft.fft),
        "rfft": (noise((batch * 64, 1024)), gpudsp.fft.rfft),
    }
    clock = Clock(cupy, rounds, cupy.zeros(batch * _BALLAST_BYTES_PER_CLIP, np.uint8))
    for name, (host, ours) in workloads.items():
        x, result = cupy.asarray(host), _values(ours(host))
        # A copy reads and writes each byte, so half the traffic is copied.
        traffic = cupy.zeros((host.nbytes + result.nbytes) // 2, np.uint8)
        yield Row(name, "copy (floor)", kernel=clock.on_device(traffic.copy, is_busy=True))
        row = clock.row(name, "gpudsp", partial(ours, x), partial(ours, host))
        yield row._replace(graph=clock.in_graph(ours, x, result))
        for who, peer in peers.get(name, {}).items():
            check(who, result, peer(x).get())
            yield clock.row(
                name, who, partial(peer, x), lambda peer=peer, host=host: peer(cupy.asarray(host)).get()
            )
