"""Runs the notebooks, or those that are named, and stores their pictures: python notebooks/refresh.py"""

import base64
import io
import os
import sys
from pathlib import Path

import nbclient
import nbformat
from PIL import Image

FOLDER = Path(__file__).parent
KEPT = ("image/png", "text/html", "text/plain")  # not widgets, whose state would hold the recordings


def smaller(png):
    """In 256 colours it takes a third of the room."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=2).save(
        file := io.BytesIO(), "png", optimize=True
    )
    return base64.b64encode(file.getvalue()).decode()


def executed(path):
    notebook = nbformat.read(path, 4)
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client = nbclient.NotebookClient(
        notebook, timeout=600, record_timing=False, store_widget_state=False, coalesce_streams=True
    )
    client.execute(cwd=FOLDER, env=environment)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    for output in (
        output for cell in notebook.cells for output in cell.get("outputs", []) if "data" in output
    ):
        output.data = {kind: output.data[kind] for kind in KEPT if kind in output.data}
        if "image/png" in output.data:
            output.data["image/png"] = smaller(output.data["image/png"])
    return notebook


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or sorted(FOLDER.glob("*.ipynb"))):
        nbformat.write(executed(path), path)
        print(f"{path.name}: {path.stat().st_size // 1000} kB")
