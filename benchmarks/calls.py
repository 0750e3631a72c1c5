"""What a call costs on the host: Python calls, and the time of a new signal length."""

import functools
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpudsp
from gpudsp import fft, image, signal

from .workload import noise

WARM_CALLS, PREPARED_CALLS, NEW_LENGTH_RATIO = 20, 5, 3

_PACKAGE = str(Path(gpudsp.__file__).parent)
_STAND_IN = str(Path(_PACKAGE) / "sim")


def python_calls(run: Callable[[], object]) -> list[str]:
    """The Python functions inside gpudsp that `run` enters. The stand-in for CuPy does not count."""
    entered = []

    def watch(frame: Any, event: str, argument: object) -> None:
        code = frame.f_code
        if event != "call" or code.co_filename.startswith(_STAND_IN):
            return
        # The methods of dataclasses and named tuples are generated, so they have no file.
        is_generated = code.co_filename == "<string>" and frame.f_back.f_code.co_filename.startswith(_PACKAGE)
        if code.co_filename.startswith(_PACKAGE) or (
            is_generated and not frame.f_back.f_code.co_filename.startswith(_STAND_IN)
        ):
            entered.append(code.co_qualname)

    sys.setprofile(watch)
    try:
        run()
    finally:
        sys.setprofile(None)
    return entered


class Call(NamedTuple):
    name: str
    function: Callable[..., Any]
    shape: tuple[int, ...]  # of the first array, whose last axis is the signal's length
    options: dict[str, Any] = {}  # noqa: RUF012
    second_shape: tuple[int, ...] | None = None
    dtype: Any = np.float32
    takes_any_length: bool = True  # with the same kernels

    def arrays(self, place: Callable[[np.ndarray], Any]) -> list[Any]:
        shapes = [self.shape] if self.second_shape is None else [self.shape, self.second_shape]
        return [
            place(noise(shape, np.result_type(self.dtype, np.float32)).astype(self.dtype)) for shape in shapes
        ]

    def warm_calls(self, place: Callable[[np.ndarray], Any]) -> list[str]:
        run = functools.partial(self.function, *self.arrays(place), **self.options)
        run(), run()  # on a GPU the second call prepares the direct way
        return python_calls(run)

    def prepared_calls(self, place: Callable[[np.ndarray], Any]) -> list[str]:
        """The more of those with `out` and without."""
        arrays = self.arrays(place)
        run = gpudsp.prepare(self.function, *arrays, **self.options)
        out = run(*arrays)
        return max(python_calls(lambda: run(*arrays)), python_calls(lambda: run(*arrays, out=out)), key=len)

    def microseconds(self, rounds: int, lengths: int = 200) -> tuple[float, float]:
        """Medians of a whole call on the host, at a length not seen before and then at the same again."""
        _, *rest = self.arrays(np.asarray)
        signals = [
            noise((*self.shape[:-1], self.shape[-1] + more), self.dtype) for more in range(lengths + 1)
        ]
        if self.dtype == np.complex64:  # spectra, as `stft` lays them out
            signals = [np.asfortranarray(x) for x in signals]
        new, warm = [], []
        for _ in range(rounds):
            gpudsp.clear_cache()
            self.function(signals[0], *rest, **self.options)
            for x in signals[1:]:
                for times in (new, warm):
                    start = time.perf_counter()
                    self.function(x, *rest, **self.options)
                    times.append(time.perf_counter() - start)
        return statistics.median(new) * 1e6, statistics.median(warm) * 1e6


_FRAMES = {"n_fft": 512, "hop_length": 128}
_MEL = {"sr": 16000, "n_fft": 400, "hop_length": 160, "n_mels": 80, "db": True}

CALLS = [
    Call("fft", fft.fft, (1024,), dtype=np.complex64, takes_any_length=False),
    Call("rfft, padded to 2048", fft.rfft, (1600,), {"n": 2048}),
    Call("dct", fft.dct, (4, 64), takes_any_length=False),
    Call("rfft2", fft.rfft2, (32, 32), takes_any_length=False),
    Call("stft", gpudsp.stft, (1600,), _FRAMES),
    Call("istft", gpudsp.istft, (257, 13), {"hop_length": 128}, dtype=np.complex64),
    Call("spectrogram", gpudsp.spectrogram, (1600,), _FRAMES),
    Call("spectrogram, 4 clips", gpudsp.spectrogram, (4, 1600), _FRAMES),
    Call("log-mel", gpudsp.melspectrogram, (1600,), _MEL),
    Call("Welch", signal.welch, (1600,)),
    Call("FIR, 64 taps", gpudsp.FIR(noise((64,))).apply, (1600,)),
    Call("FIR, 513 taps", gpudsp.FIR(noise((513,))).apply, (16000,)),
    Call("signal.convolve, 31 taps", signal.convolve, (1600,), second_shape=(31,)),
    Call("image.convolve, 3 x 3", image.convolve, (48, 64), {"kernel": noise((3, 3))}),
]

# Each is a new stream, and the shape and dtype of its chunks.
STREAMS = {
    "STFT stream": (gpudsp.STFT(512, 128).stream, (160,), np.float32),
    "inverse STFT stream": (gpudsp.STFT(512, 128).inverse_stream, (257, 2), np.complex64),
    "FIR stream": (gpudsp.FIR(noise((513,))).stream, (256,), np.float32),
}


def stream_calls(name: str, place: Callable[[np.ndarray], Any]) -> list[str]:
    """The most of any chunk, once the stream has settled."""
    make, shape, dtype = STREAMS[name]
    stream, chunk = make(), place(noise(shape, dtype))
    counted = [python_calls(lambda: stream.process(chunk)) for _ in range(16)]
    return max(counted[8:], key=len)
