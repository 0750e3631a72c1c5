"""The manual's examples and the notebooks run, and the manual lists every public name."""

import importlib
import inspect
import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import gpudsp
from gpudsp.cli import _parser, main
from gpudsp.cli.examples import EXAMPLES

from .helpers import installed

ROOT = Path(__file__).parents[1]
TRAINING, TUTORIAL = (ROOT / "docs" / name for name in ("training.md", "tutorial.md"))
MODULES = ["fft", "signal", "features", "image", "sequences", "windows", "effects", "plot", "nn"]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


def run_examples(page):
    names = {}
    for code in examples(page):
        for package in re.findall(r"^import (torch|jax)\b", code, re.MULTILINE):
            installed(package)
        exec(compile(code, page.name, "exec"), names)
    return names


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(p, marks=[pytest.mark.slow] * (p.name == "deployment.md"))
        for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
        if examples(p) and p not in (TRAINING, TUTORIAL)
    ],
    ids=lambda page: page.name,
)
def test_examples(native, sim, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(gpudsp._core.engine.dispatch, "_default", "auto")
    with gpudsp.use_backend("auto"):
        assert "gpudsp" in run_examples(page)


def test_the_tutorial(sim, data, tmp_path, monkeypatch):
    shutil.copy(data / "audio" / "speech.ogg", tmp_path)
    monkeypatch.chdir(tmp_path)
    with gpudsp.use_backend("auto"):
        assert run_examples(TUTORIAL)["record"].backends == ["native"]
        commands = re.findall(r"^gpudsp (.*)", TUTORIAL.read_text(), re.MULTILINE)
        assert [main(shlex.split(line)) for line in commands] == [0, 0]


def test_the_training_example_follows_the_curve_of_auraloss(native, data, monkeypatch):
    reference = installed("auraloss").freq.MultiResolutionSTFTLoss()
    monkeypatch.chdir(data / "audio")
    names = run_examples(TRAINING)
    assert names["curve"][:15] == pytest.approx(names["fit"](reference, 15), rel=2e-3)


def test_the_example_commands_parse():
    lines = re.findall(r"^gpudsp (.*)", (ROOT / "docs" / "command.md").read_text(), re.MULTILINE)
    assert len([_parser().parse_args(shlex.split(line)) for line in lines]) >= 7


@pytest.mark.parametrize("command", EXAMPLES)
def test_help_ends_with_examples_that_parse(command, capsys):
    with pytest.raises(SystemExit):
        _parser().parse_args([command, "--help"])
    lines = capsys.readouterr().out.split("examples:\n")[1].splitlines()
    assert len([_parser().parse_args(shlex.split(line)[1:]) for line in lines]) >= 2


@pytest.mark.parametrize("name", ["gpudsp", *(f"gpudsp.{module}" for module in MODULES)])
def test_every_public_name_is_listed_and_has_an_example(name):
    if name == "gpudsp.nn":
        installed("torch")
    module = importlib.import_module(name)
    section = (ROOT / "docs" / "api.md").read_text().split(f"## `{name}`\n")[1].split("\n## ")[0]
    listed = {
        word
        for line in section.splitlines()
        if line.startswith("| `")
        for word in re.findall(r"`(\w+)`", line.split("|")[1])
    }
    assert listed == {name for name in module.__all__ if not inspect.ismodule(getattr(module, name))}
    assert [name for name in listed if name.islower() and ">>>" not in getattr(module, name).__doc__] == []


NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def assert_shows_pictures_and_no_complaints(notebook):
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    kinds = {kind for output in outputs for kind in output.get("data", {})}
    assert {"image/png"} <= kinds <= {"image/png", "text/html", "text/plain"}
    complaints = ["".join(output["text"]) for output in outputs if output.get("name") == "stderr"]
    assert [text for text in complaints if "font cache" not in text] == []


@every_notebook
def test_a_stored_notebook_has_its_pictures_and_no_recording(path):
    assert_shows_pictures_and_no_complaints(json.loads(path.read_text("utf-8")))
    assert not re.search(r'audio/|"widgets"', path.read_text("utf-8"))


def test_the_notebooks_are_small():
    assert 0 < sum(path.stat().st_size for path in NOTEBOOKS) < 5e6


@pytest.mark.slow
@every_notebook
def test_a_notebook_runs(sim, data, path):
    installed("nbclient")
    if "import torch" in path.read_text("utf-8"):
        installed("torch")
    refresh = runpy.run_path(str(ROOT / "notebooks" / "refresh.py"))
    assert_shows_pictures_and_no_complaints(refresh["executed"](path))
