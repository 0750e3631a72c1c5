"""To a type checker, a result is the kind of array that went in."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from .helpers import installed

_CALLS = [
    "gpudsp.spectrogram(x)",
    "gpudsp.istft(x)",
    "gpudsp.fft.rfft2(x)",
    "gpudsp.signal.welch(x)[1]",
    "gpudsp.signal.convolve(x, [1.0])",
    "gpudsp.signal.resample(x, 5)",
    "gpudsp.image.lowpass(x, 0.1)",
    "gpudsp.image.dct_compress(x, keep=0.5).image",
    "gpudsp.effects.time_stretch(x, 2)",
    "gpudsp.sequences.dft(x)",
    "gpudsp.spectrum(x).power",
    "gpudsp.FIR([1]).apply(x)",
    "gpudsp.STFT().stream().process(x)",
]
_KINDS = {
    "numpy.typing.NDArray[numpy.float32]": "numpy.ndarray",
    "torch.Tensor": "torch._tensor.Tensor",
    "list[float]": "numpy.ndarray",
}


@pytest.mark.slow
def test_results_have_the_type_of_their_input(tmp_path):
    installed("mypy"), installed("torch")
    lines = ["import numpy.typing, torch, gpudsp"]
    for index, kind in enumerate(_KINDS):
        lines += [f"def f{index}(x: {kind}) -> None:", *(f"    reveal_type({call})" for call in _CALLS)]
    (tmp_path / "user.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(tmp_path / "user.py")]
    report = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True).stdout
    assert re.findall(r'Revealed type is "([\w.]+)', report) == [
        each for each in _KINDS.values() for _ in _CALLS
    ], report
    assert "error" not in report
