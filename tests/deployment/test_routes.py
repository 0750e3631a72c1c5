"""Each route out of Python, against the eager result on an input of another size."""

import io
import warnings

import numpy as np
import pytest

import gpudsp

from ..helpers import assert_close, installed, on_demand, python
from .models import EXAMPLE, MODELS, OF_MODULES, OTHER, Calls, Whole, inputs, model_named

torch, nn, onnxruntime = installed("torch"), installed("gpudsp.nn"), on_demand("onnxruntime")

TOLERANCE = 2e-5
FREE = torch.export.Dim.DYNAMIC
ANY_SIZE = ({0: FREE, 1: FREE}, {0: FREE})


def eager(model, given=OTHER):
    with torch.no_grad():
        return model(*given)


def exported(model, example=EXAMPLE):
    installed("onnxscript")
    return torch.onnx.export(model, example, dynamic_shapes=ANY_SIZE, verbose=False).model_proto


def by_onnxruntime(proto, given=OTHER):
    assert {node.domain for node in proto.graph.node} == {""}
    session = onnxruntime.InferenceSession(proto.SerializeToString())
    named = dict(zip(("x", "lengths"), given, strict=True))
    return session.run(None, {each.name: named[each.name].numpy() for each in session.get_inputs()})[0]


def reloaded(module):
    saved = io.BytesIO()
    torch.jit.save(module, saved)
    assert "gpudsp::" not in str(module.inlined_graph)
    return torch.jit.load(io.BytesIO(saved.getvalue()))


@pytest.mark.parametrize(
    "name", [name if name == "denoiser" else pytest.param(name, marks=pytest.mark.slow) for name in MODELS]
)
def test_onnx(name):
    model = model_named(name)
    assert_close(by_onnxruntime(exported(model)), eager(model), TOLERANCE)


@pytest.mark.slow
def test_onnx_takes_one_signal_and_whispers_longer_clips():
    model, given = model_named("whisper"), inputs(1, 500_000)
    assert_close(by_onnxruntime(exported(model), given), eager(model, given), TOLERANCE)


@pytest.mark.slow
def test_onnx_of_a_program_that_holds_our_operator():
    model = model_named("log-mel")
    program = torch.export.export(model, EXAMPLE, dynamic_shapes=ANY_SIZE)
    assert "gpudsp.apply" in str(program)
    assert_close(by_onnxruntime(exported(program)), eager(model), TOLERANCE)


@pytest.mark.parametrize("name", MODELS)
def test_a_trace(name):
    model = model_named(name)
    with warnings.catch_warnings():
        warnings.simplefilter("error", torch.jit.TracerWarning)
        traced = torch.jit.trace(model, EXAMPLE, check_trace=False)
    assert_close(eager(reloaded(traced)), eager(model), TOLERANCE)


def test_a_trace_keeps_our_operator_where_the_plan_follows_the_length():
    traced = torch.jit.trace(lambda x: gpudsp.fft.rfft(x, norm="ortho"), EXAMPLE[0])
    traced = torch.jit.load(io.BytesIO(traced.save_to_buffer()))
    assert_close(traced(OTHER[0]), torch.fft.rfft(OTHER[0], norm="ortho"))


@pytest.mark.parametrize("name", OF_MODULES)
def test_a_portable_copy(name):
    model = model_named(name)
    expected, twin = eager(model), nn.portable(model)
    with gpudsp.trace() as record:
        assert_close(eager(twin), expected, TOLERANCE)
    assert not record.backends
    assert_close(eager(reloaded(torch.jit.script(twin))), expected, TOLERANCE)
    assert eager(twin.to("meta"), [each.to("meta") for each in OTHER]).shape == expected.shape
    assert torch.equal(eager(model), expected)


def test_a_portable_copy_keeps_checkpoints_and_hooks():
    model, seen = nn.MFCC(melkwargs={"n_mels": 40}), []
    model.MelSpectrogram.register_forward_hook(lambda *_: seen.append(True))
    twin = nn.portable(model)
    twin.load_state_dict(model.state_dict(), strict=True)
    with torch.autocast("cpu"):
        assert_close(twin(OTHER[0]), model(OTHER[0]), TOLERANCE)
    assert seen == [True, True]


def test_what_is_not_portable_says_so():
    class Louder(nn.Spectrogram):
        def forward(self, waveform):
            return super().forward(2 * waveform)

    with pytest.raises(TypeError, match=r"steps\.0 is a Louder"):
        nn.portable(Whole(Louder()))
    with pytest.raises(NotImplementedError, match="MultiResolutionSTFTLoss has no portable form with w_phs"):
        nn.portable(nn.MultiResolutionSTFTLoss(w_phs=1))
    with pytest.raises(TypeError, match=r"Resample; script gpudsp\.nn\.portable"):
        torch.jit.script(Whole(nn.Resample(2, 3)))


@pytest.mark.slow
def test_an_aot_inductor_package_runs_without_gpudsp(tmp_path):
    model = model_named("denoiser")
    program = torch.export.export(model, EXAMPLE, dynamic_shapes=ANY_SIZE)
    torch._inductor.aoti_compile_and_package(program, package_path=str(tmp_path / "model.pt2"))
    torch.save(OTHER, tmp_path / "given.pt")
    python(f"""
import os, sys, torch
os.chdir({str(tmp_path)!r})
sys.modules["gpudsp"] = None
import torch._inductor.codecache
torch.save(torch._inductor.aoti_load_package("model.pt2")(*torch.load("given.pt")), "result.pt")
""")
    assert_close(torch.load(tmp_path / "result.pt"), eager(model), TOLERANCE)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("sosfilt", lambda x: gpudsp.signal.sosfilt(np.array([1, 0, 0, 1, 0.5, 0]), x)),
        ("time_stretch", lambda x: gpudsp.effects.time_stretch(x, rate=2)),
        ("fbank", lambda x: gpudsp.features.fbank(x, dither=1)),
    ],
)
def test_what_cannot_be_exported_is_named_at_once(name, call):
    with pytest.raises(Exception, match=f"{name} cannot be exported"):
        exported(Calls(lambda _, x, lengths: call(x)).eval())


def test_aot_inductor_names_what_it_cannot_hold(tmp_path):
    program = torch.export.export(Calls(lambda _, x, lengths: gpudsp.fft.dct(x)), EXAMPLE)
    with pytest.raises(Exception, match="dct cannot be exported"):
        torch._inductor.aoti_compile_and_package(program, package_path=str(tmp_path / "model.pt2"))


def test_a_trace_fixes_no_option_that_follows_from_its_inputs():
    x, taps = EXAMPLE[0], torch.tensor([1.0, 2.0])
    traced = torch.jit.trace(lambda x, h: gpudsp.signal.upfirdn(h, x), (x, taps))
    assert_close(traced(x, taps.flip(0))[0], np.convolve(x[0], [2, 1]))
    with pytest.raises(TypeError, match=r"hop_length follows from a size that jit\.trace would fix at 10"):
        torch.jit.trace(lambda x: gpudsp.spectrogram(x, n_fft=64, hop_length=x.shape[-1] // 100), x)
