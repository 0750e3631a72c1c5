"""Exported graphs name only public calls, and those of every format still give what they gave."""

import json
import re
from operator import attrgetter

import pytest

import gpudsp
from gpudsp._core.engine.route import ENTRIES

from ..helpers import python
from .stored_graphs import replayed, stored_samples, torch

SAMPLES = stored_samples()
RECIPES = [json.loads(sample["recipe"]) for sample in SAMPLES]


def label(recipe):
    return recipe["call"] if isinstance(recipe, dict) else recipe[0]


@pytest.mark.parametrize("sample", SAMPLES, ids=list(map(label, RECIPES)))
def test_a_stored_call_gives_what_it_gave(cpu, sample):
    result, stored = replayed(sample), sample["result"]
    assert result == stored | {"sum": pytest.approx(stored["sum"], rel=1e-7, abs=1e-7)}


def test_an_old_graphs_result_has_the_order_that_the_compiler_is_told():
    sample = next(each for each in SAMPLES if "gpudsp.spectral.mel:_melspectrogram" in each["recipe"])
    x = torch.rand(2, 24)
    torch.library.opcheck(torch.ops.gpudsp.apply.default, ([x], [], [], sample["recipe"], 0, -1))


def test_every_call_has_a_public_name_and_a_sample():
    alike = re.compile(r" with time last$| of \d+ arrays$")
    names = {alike.sub("", name) for name in ENTRIES}
    assert names <= {alike.sub("", label(recipe)) for recipe in RECIPES}
    for path in (name.partition(" ")[0] for name in names):
        assert callable(attrgetter(path)(gpudsp))
        assert "._" not in f".{path}"
    assert not any("gpudsp" in json.dumps(recipe) for recipe in RECIPES if isinstance(recipe, dict))


def test_a_call_is_found_before_its_module_is_imported():
    recipe = next(each for each in RECIPES if label(each) == "signal.hilbert")
    call = f"torch.ops.gpudsp.apply([torch.ones(4)], [], [], {json.dumps(recipe)!r}, 0, -1)"
    assert python(f"import torch, gpudsp.nn; print({call}.real.tolist())") == "[1.0, 1.0, 1.0, 1.0]"


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ({"format": 4, "call": "stft", "options": []}, "format 4.*upgrade gpudsp"),
        ({"format": 3, "call": "signal.unheard_of", "options": []}, "calls 'signal.unheard_of'"),
    ],
)
def test_a_graph_of_a_later_release_is_refused(recipe, message):
    with pytest.raises(ValueError, match=message):
        torch.ops.gpudsp.apply([torch.ones(4)], [], [], json.dumps(recipe), 0, -1)
