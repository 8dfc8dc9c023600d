"""The messages that the source asks to have translated."""

import ast
from pathlib import Path

import humpyard

PACKAGE = Path(humpyard.__file__).parent
_MESSAGES_TAKEN = {"tr": 1, "tr_count": 2}


def messages_in_source():
    """Each as a catalogue names it: its text, or its singular and plural. It must be a literal."""
    found = {}
    for file in sorted(PACKAGE.rglob("*.py")):
        text = file.read_text(encoding="utf-8")
        if not ("tr(" in text or "tr_count(" in text) or ".ipynb_checkpoints" in file.parts:
            continue
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) in _MESSAGES_TAKEN:
                forms = node.args[: _MESSAGES_TAKEN[node.func.id]]
                place = f"{file.relative_to(PACKAGE)}:{node.lineno}"
                assert all(isinstance(form, ast.Constant) for form in forms), place
                texts = tuple(form.value for form in forms)
                found.setdefault(texts if len(texts) > 1 else texts[0], place)
    return found
