"""What MkDocs adds to the pages of docs/: the API, the notebooks, and typeset mathematics."""

import html
import inspect
import re
from importlib.metadata import distribution
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

import humpyard as hy
from notebook_pages import notebook_files

ROOT = Path(__file__).parents[2]
MATH_FONT = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
REFERENCES = {"yard": (hy, "Reference: the yard"), "line": (hy.line, "Reference: the line")}


def on_files(files, config):
    made = {f"reference/{name}.md": reference(*page) for name, page in REFERENCES.items()}
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        made |= notebook_files(path)
    # Browsers set mathematics badly without a font made for it, and many machines have none.
    made["math.ttf"] = MATH_FONT.read_bytes()
    for name, content in made.items():
        files.append(File.generated(config, name, content=content))
    return files


def reference(module, title):
    """Every public name's docstring, with those of its members that the API page promises."""
    promised = set(re.findall(r"\w+", " ".join(code_in(ROOT / "docs/api.md"))))
    parts = [f"# {title}", "See [the Python API](../api.md) for an overview, and what is promised."]
    for public in public_names(module).values():
        members = sorted(promised & set(vars(public))) if inspect.isclass(public) else []
        options = f"    options:\n      members: {members or 'false'}"
        parts.append(f"::: {home(public)}\n{options}")
    return "\n\n".join(parts)


def public_names(module):
    names = sorted(set(module.__all__) - {"line"}, key=str.lower)
    return {name: getattr(module, name) for name in names}


def home(public):
    return f"{public.__module__}.{public.__name__}"


def linked_to_reference(markdown):
    """Each public name that begins a table's cell, or follows a comma there, becomes a link."""
    public = public_names(hy) | public_names(hy.line)
    names = "|".join(public)
    return re.sub(
        rf"(?<=[|,] )`({names})`(?=[^\n]*\|$)",
        lambda match: f"[{match[0]}][{home(public[match[1]])}]",
        markdown,
        flags=re.MULTILINE,
    )


def code_in(page):
    return re.findall(r"`([^`\n]+)`", page.read_text(encoding="utf-8"))


def on_page_markdown(markdown, page, config, files):
    """Links are written for the repository, where the notebooks and the code are beside docs/."""
    if page.file.src_uri == "api.md":
        markdown = linked_to_reference(markdown)
    if page.file.src_uri.startswith("notebooks/"):
        markdown = markdown.replace("](../docs/", "](../").replace(".ipynb)", ".md)")
    markdown = re.sub(r"\]\(\.\./(notebooks/\w+)\.ipynb\)", r"](\1.md)", markdown)
    markdown = markdown.replace("](../notebooks)", "](notebooks/1_milestone_1.md)")
    return re.sub(r"\[([^]]+)\]\(\.\./(?:Code/|data\b|LICENSE|README)[^)]*\)", r"\1", markdown)


def on_page_content(content, page, config, files):
    def typeset(match):
        display = "block" if match[1] == "div" else "inline"
        formula = convert(html.unescape(match[2]).strip(), display=display)
        if unknown := re.search(r"\\.[a-zA-Z]*", formula):
            raise ValueError(f"{page.file.src_uri}: {unknown[0]} cannot be typeset")
        return f'<div class="formula">{formula}</div>' if display == "block" else formula

    return re.sub(r'<(div|span) class="arithmatex">(.*?)</\1>', typeset, content, flags=re.DOTALL)
