"""A notebook as a page of the manual, with what its cells print and draw."""

import base64
import os
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient


def notebook_files(path):
    """The page and its pictures, by their names on the site."""
    files, parts = {}, []
    for cell in run(path).cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source)
            continue
        parts.append(f"```python\n{cell.source}\n```")
        for output in cell.outputs:
            data = output.get("data", {})
            if "image/png" in data:
                name = f"{path.stem}_{len(files) + 1}.png"
                files[f"notebooks/{name}"] = base64.b64decode(data["image/png"])
                parts.append(f"![The chart that this cell draws]({name})")
            elif "text/html" in data:
                # A blank line would end the block for Markdown.
                table = re.sub(r"\n\s*\n", "\n", data["text/html"])
                parts.append(f'<div class="output">\n{table}\n</div>')
            elif output.get("name") == "stdout":
                parts.append(f"```{{.text .output}}\n{output.text.rstrip()}\n```")
    return {f"notebooks/{path.stem}.md": "\n\n".join(parts), **files}


def run(path):
    """The tests leave their runs in the folder HUMPYARD_NOTEBOOK_RUNS, if it is set."""
    if runs := os.environ.get("HUMPYARD_NOTEBOOK_RUNS"):
        return nbformat.read(Path(runs) / path.name, as_version=4)
    notebook = nbformat.read(path, as_version=4)
    with TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}})
        # With no folder to search, "python3" can only be this interpreter.
        client.create_kernel_manager().kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        return client.execute()
