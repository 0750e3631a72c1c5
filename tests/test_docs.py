"""The manual's examples and the notebooks run, and the manual lists every public name."""

import importlib
import inspect
import re
import shlex
from pathlib import Path

import pytest

import gpudsp
from gpudsp.cli import _parser
from gpudsp.cli.examples import EXAMPLES

from .helpers import installed

ROOT = Path(__file__).parents[1]
TRAINING = ROOT / "docs" / "training.md"
MODULES = ["fft", "signal", "features", "image", "sequences", "windows", "effects", "plot", "nn"]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


def run_examples(page):
    names = {}
    for code in examples(page):
        exec(compile(code, page.name, "exec"), names)
    return names


@pytest.mark.parametrize(
    "page",
    [p for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if examples(p) and p != TRAINING],
    ids=lambda page: page.name,
)
def test_examples(native, sim, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(gpudsp._core.dispatch, "_default", "auto")
    with gpudsp.use_backend("auto"):
        assert "gpudsp" in run_examples(page)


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


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(sim, path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = installed("nbformat").read(path, 4)
    installed("nbclient").execute(notebook, cwd=tmp_path, timeout=240)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [
        output.text
        for output in outputs
        if output.get("name") == "stderr" and "font cache" not in output.text
    ] == []
