"""Builds the site: sphinx-build -W docs build/site

The gallery and the reference are written here first, from the notebooks and from each module's __all__.
"""

import base64
import importlib
import inspect
import json
import shutil
from pathlib import Path

import gpudsp

DOCS = Path(__file__).parent
MODULES = ["fft", "signal", "features", "image", "sequences", "windows", "effects", "plot", "nn"]

project, release, copyright = "gpudsp", gpudsp.__version__, "the gpudsp authors. MIT licence"
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autosummary"]
exclude_patterns = ["templates"]
templates_path = ["templates"]
default_role = "py:obj"
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks are stored with their outputs
autodoc_typehints = "none"  # the docstrings say it better
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = "gpudsp"
html_show_sourcelink = False
html_static_path, html_css_files = ["style"], ["site.css"]
html_sidebars = {"tutorial": [], "index": []}
html_theme_options = {"secondary_sidebar_items": {"*": ["page-toc"]}, "navigation_with_keys": False}


def fresh_folder(name):
    shutil.rmtree(DOCS / name, ignore_errors=True)
    (DOCS / name).mkdir()
    return DOCS / name


def card_of(path, folder):
    """A notebook's question, over the richest of its pictures."""
    cells = json.loads(path.read_text("utf-8"))["cells"]
    outputs = (output.get("data", {}) for cell in cells for output in cell.get("outputs", []))
    picture = max((data["image/png"] for data in outputs if "image/png" in data), key=len)
    (folder / f"{path.stem}.png").write_bytes(base64.b64decode(picture))
    question = cells[0]["source"][0].strip("# \n")
    return f"- [![]({path.stem}.png) {question}]({path.name})"


def write_gallery():
    folder = fresh_folder("gallery")
    notebooks = sorted(DOCS.parent.glob("notebooks/*.ipynb"), key=lambda path: int(path.stem.split("-")[0]))
    for path in notebooks:
        shutil.copy(path, folder)
    lines = [
        "# Gallery\n",
        "Each notebook answers one question. To run them, start `jupyter lab notebooks` in a clone.\n",
        "```{container} gallery",
        *(card_of(path, folder) for path in notebooks),
        "```\n\n```{toctree}\n:hidden:\n",
        *(path.stem for path in notebooks),
        "```",
    ]
    (folder / "index.md").write_text("\n".join(lines), "utf-8")


def write_reference():
    folder, names = fresh_folder("reference"), ["gpudsp", *(f"gpudsp.{module}" for module in MODULES)]
    index = (
        "Reference\n=========\n\nEvery public name. :doc:`../api` has the rules that all of them follow.\n\n"
    )
    listed = "".join(f"   {name}\n" for name in names)
    (folder / "index.rst").write_text(f"{index}.. toctree::\n   :maxdepth: 1\n\n{listed}")
    for name in names:
        module = importlib.import_module(name)
        members = "".join(
            f"   {each}\n" for each in module.__all__ if not inspect.ismodule(getattr(module, each))
        )
        summary = (
            f".. autosummary::\n   :toctree: {name}\n   :nosignatures:\n   :template: name.rst\n\n{members}"
        )
        (folder / f"{name}.rst").write_text(
            f"{name}\n{'=' * len(name)}\n\n.. automodule:: {name}\n\n{summary}"
        )


write_gallery()
write_reference()
