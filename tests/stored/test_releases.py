"""What users wrote against an earlier release, and what they stored with it, still works.

GPUDSP_TEST_RELEASES names a folder with one folder for each release.
"""

import argparse
import copy
import inspect
import json
import os
import pickle
import pickletools
import re
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import gpudsp
from gpudsp.cli import _parser, main

from ..helpers import assert_close, installed, noise, python


@pytest.fixture(params=["57c89cd", "85567c8"])
def release(request):
    folder = os.environ.get("GPUDSP_TEST_RELEASES")
    if not folder:
        pytest.skip("GPUDSP_TEST_RELEASES does not name the folder of earlier releases' files")
    return Path(folder) / request.param


@pytest.fixture
def interface(release):
    return json.loads((release / "interface.json").read_text())


def parameters(name):
    function = reduce(getattr, name.split("."), gpudsp)
    return [
        [
            each.name,
            each.kind.name,
            None if each.default is each.empty else re.sub(" at 0x\\w+", "", repr(each.default)),
        ]
        for each in inspect.signature(function).parameters.values()
    ]


def test_every_signature(interface):
    for name, released in interface["functions"].items():
        # An argument that was required may gain a default.
        required = {argument for argument, _, default in released if default is None}
        now = [
            [each, kind, None if each in required else default] for each, kind, default in parameters(name)
        ]
        added = [each for each in now if each not in released]
        assert [each for each in now if each not in added] == released, name
        # PyTorch's older exporter passes every default by position, so a module's new argument is no keyword.
        may_be_last = (
            name.startswith("nn.") and name.endswith(".forward") and now[: len(released)] == released
        )
        optional = [
            kind == "VAR_KEYWORD" or (default and (kind == "KEYWORD_ONLY" or may_be_last))
            for _, kind, default in added
        ]
        assert all(optional), name
    assert len(interface["functions"]) > 100


def test_every_flag(interface):
    (commands,) = (action for action in _parser()._actions if isinstance(action, argparse._SubParsersAction))
    for name, flags in interface["commands"].items():
        assert set(flags) <= set(commands.choices[name]._option_string_actions), name
    assert len(interface["commands"]) >= 9


def test_the_stand_in_keeps_its_name():
    from gpudsp.sim import cupy

    assert cupy.asarray([1, 2]).get().tolist() == [1, 2]


@pytest.mark.parametrize(
    ("stem", "command"),
    [
        ("power", "spectrogram --n-fft 64 --hop-length 16"),
        ("filtered", "filter --lowpass 1000 --n-taps 31 --edges zeros"),
    ],
)
def test_stored_results_are_what_the_command_still_writes(backend, release, tmp_path, stem, command):
    installed("soundfile")
    name, *options = command.split()
    assert main([name, str(release / "tones.wav"), *options, "-o", str(tmp_path / "new.npy")]) == 0
    assert_close(np.load(tmp_path / "new.npy"), np.load(release / f"{stem}.npy"))
    stored, new = (json.loads(path.read_text()) for path in (release / f"{stem}.json", tmp_path / "new.json"))
    assert {key: new[key] for key in stored} | {"gpudsp": None} == stored | {"gpudsp": None}


def test_a_stored_signal_opens_with_its_rate(release):
    samples, sr = gpudsp.load(release / "filtered.npy")
    assert sr == 8000
    np.testing.assert_array_equal(samples, np.load(release / "filtered.npy"))


def test_the_stored_stft(backend, release):
    pair, x = pickle.loads((release / "stft.pickle").read_bytes()), noise(400)
    assert repr(pair) == "STFT(n_fft=64, hop_length=16, center=True, pad_mode='constant')"
    assert_close(pair.forward(x), gpudsp.stft(x, n_fft=64, hop_length=16, window="hamming"))
    assert_close(pair.inverse(pair.forward(x), 400), x)
    assert pair.stream().process(x).shape == (33, 24)


def test_the_stored_fir(backend, release):
    fir, x = pickle.loads((release / "fir.pickle").read_bytes()), noise(48)
    method = "direct" if release.name == "57c89cd" else "auto"
    assert repr(fir) == f"FIR(taps of shape (3,), method={method!r}, block_size=None)"
    assert fir.taps.tolist() == [1.0, 2.0, 3.0]
    assert_close(fir.apply(x), np.convolve(x, [1.0, 2.0, 3.0]))


@pytest.mark.parametrize("name", ["stft", "fir"])
def test_a_pickle_opens_before_gpudsp_is_imported(release, name):
    code = (
        f"import pickle; print(type(pickle.load(open({str(release / f'{name}.pickle')!r}, 'rb'))).__name__)"
    )
    assert python(code) == name.upper()


@pytest.mark.parametrize("release", ["85567c8"], indirect=True)
@pytest.mark.parametrize(
    "name", ["mel.module.pt", "mfcc.module.pt", "round_trip.module.pt", "loss.module.pt", "mel.pt2"]
)
def test_a_stored_model_gives_what_it_gave(backend, release, name):
    torch, results = installed("torch"), np.load(release / "results.npz")
    installed("gpudsp.nn")
    x, stem = torch.from_numpy(results["x"]), name.partition(".")[0]
    if name.endswith(".pt2"):
        model = torch.export.load(release / name).module()
    else:
        model = torch.load(release / name, weights_only=False)
    assert_close(model(x[None, :1], x[None, 1:]) if stem == "loss" else model(x), results[stem], 1e-5)


@pytest.mark.parametrize("release", ["85567c8"], indirect=True)
@pytest.mark.parametrize(("name", "method"), [("resampler", "apply"), ("short_time_fft", "stft")])
def test_a_stored_object_gives_what_it_gave(backend, release, name, method):
    stored, results = (
        pickle.loads((release / f"{name}.pickle").read_bytes()),
        np.load(release / "results.npz"),
    )
    assert_close(getattr(stored, method)(results["x"]), results[name], 1e-5)


@pytest.mark.parametrize("release", ["85567c8"], indirect=True)
@pytest.mark.parametrize("name", ["mel", "mfcc", "round_trip", "loss"])
def test_an_old_module_is_saved_again_under_public_names(release, name):
    model = installed("torch").load(release / f"{name}.module.pt", weights_only=False)
    assert {each.split()[1] for each in names_in(model)} <= set(gpudsp.nn.__all__)


class Labelled(gpudsp.FIR):
    pass


@pytest.mark.parametrize("again", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_objects_come_back_whole(again):
    pair = gpudsp.STFT(
        32, 5, win_length=20, window="hamming", center=False, pad_mode="edge", synthesis_window="boxcar"
    )
    fir, x = Labelled(noise((2, 9), np.complex64), method="overlap-add", block_size=32), noise(100)
    fir.label = "mine"
    spectra = pair.forward(x)
    np.testing.assert_array_equal(again(pair).forward(x), spectra)
    np.testing.assert_array_equal(again(pair).inverse(spectra**2), pair.inverse(spectra**2))
    np.testing.assert_array_equal(again(fir).apply(x), fir.apply(x))
    assert (type(again(fir)), again(fir).label, repr(again(fir))) == (Labelled, "mine", repr(fir))


@pytest.mark.parametrize(
    "make",
    [
        lambda: gpudsp.STFT(16),
        lambda: gpudsp.FIR([1, 2]),
        lambda: gpudsp.Resampler(sr=2, target_sr=3),
        lambda: gpudsp.signal.ShortTimeFFT(np.ones(8), 4, 1),
    ],
)
def test_a_new_pickle_names_only_its_public_class_and_its_format(make):
    value = make()
    assert names_in(value) == {f"{type(value).__module__} {type(value).__name__}"}
    assert value.__getstate__()["gpudsp format"] == 3
    with pytest.raises(ValueError, match=r"format 4.*upgrade gpudsp"):
        value.__setstate__(value.__getstate__() | {"gpudsp format": 4})


def names_in(value):
    """The classes and functions of gpudsp that its pickle names."""
    steps = pickletools.genops(pickle.dumps(value, protocol=2))
    return {name for step, name, _ in steps if step.name == "GLOBAL" and name.startswith("gpudsp")}


def every_module():
    torch, nn = installed("torch"), installed("gpudsp.nn")
    weighted = {
        "perceptual_weighting": True,
        "scale": "mel",
        "n_bins": 4,
        "sample_rate": 8000,
        "w_lin_mag": 2,
    }
    return torch.nn.ModuleDict(
        {
            "mfcc": torch.nn.Sequential(
                nn.Resample(3, 2), nn.MFCC(8000, 3, melkwargs={"n_fft": 64, "n_mels": 4})
            ),
            "round_trip": torch.nn.Sequential(
                nn.Spectrogram(32, power=None, window_fn=lambda n: torch.ones(n)), nn.InverseSpectrogram(32)
            ),
            "loss": nn.MultiResolutionSTFTLoss([64, 32], [16, 8], [64, 20], mag_distance="L2", **weighted),
        }
    )


def test_saved_modules_name_only_public_classes():
    assert names_in(every_module()) == {
        "gpudsp.nn.resample Resample",
        "gpudsp.nn.mel MFCC",
        "gpudsp.nn.mel MelSpectrogram",
        "gpudsp.nn.spectrogram Spectrogram",
        "gpudsp.nn.spectrogram InverseSpectrogram",
        "gpudsp.nn.loss MultiResolutionSTFTLoss",
    }


def doubled(module, inputs, result):
    return 2 * result


@pytest.mark.parametrize("again", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_modules_come_back_whole(again):
    torch, modules = installed("torch"), every_module()
    resample, filters = modules["mfcc"][0], modules["mfcc"][1].MelSpectrogram.mel_scale
    resample.load_state_dict({"kernel": resample.kernel * 3})
    filters.fb, filters.label = torch.nn.Parameter(filters.fb + 1), "mine"
    filters.register_forward_hook(doubled)
    copies, x = again(modules.eval()), torch.from_numpy(noise((2, 600)))
    assert repr(copies) == repr(modules)
    assert not copies["loss"].stft_losses[0].training
    for name, module in modules.items():
        inputs = (x, x.flip(0)) if name == "loss" else (x,)
        assert torch.equal(copies[name](*inputs), module(*inputs))
    its_filters = copies["mfcc"][1].MelSpectrogram.mel_scale
    assert its_filters.label == "mine"
    assert its_filters.fb is next(copies.parameters()) is not filters.fb
    assert torch.equal(its_filters(x[:1, :33, None]), filters(x[:1, :33, None]))
