"""Run the notebooks, save their outputs, and copy the pictures that the manual shows."""

import base64
from pathlib import Path

import nbclient
import nbformat

ROOT = Path(__file__).parent.parent
PICTURES = {("1-cooccurrence", 1): "finches.png", ("5-conditional-poisson", 0): "poisson.png"}


def is_cleared_bar(output):
    """A cell shows a progress bar or not by the machine's speed, which should not change the file."""
    return output.get("data") == {"text/html": ""}


for path in sorted(ROOT.glob("notebooks/*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=ROOT, record_timing=False)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not is_cleared_bar(output)]
    nbformat.write(notebook, path)
    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    for position, picture in enumerate(data["image/png"] for data in outputs if "image/png" in data):
        if name := PICTURES.get((path.stem, position)):
            (ROOT / "docs" / "pictures" / name).write_bytes(base64.b64decode(picture))
