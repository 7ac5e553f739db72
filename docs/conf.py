"""Builds the manual as a website: sphinx-build -W docs site

The pages are plain Markdown. The reference is generated from the docstrings, into docs/reference.
"""

import importlib
import inspect
import re
import shutil
from pathlib import Path

from docutils import nodes
from sphinx import addnodes

import hotspice_core

project = "hotspice-core"
release = hotspice_core.__version__
author = copyright = "The hotspice-core developers"
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
]
html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
myst_heading_anchors = 3
default_role = "py:obj"
highlight_language = "python"
autodoc_typehints = "none"  # The docstrings give the types.
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
copybutton_exclude = ".linenos, .gp, .go"

MODULES = {
    "": "Simulations and energies",
    "ASI": "Lattices",
    "protocols": "Protocols",
    "observables": "Observables",
    "plottools": "Pictures",
    "gui": "The live view",
    "sweeps": "Sweeps",
    "io": "Inputs and readouts",
    "experiments": "Reservoir experiments",
    "utils": "Units and files",
    "config": "Settings",
}
COMPAT = ["", "ASI", "energies", "io", "experiments", "plottools", "utils", "gui"]
REFERENCE = Path(__file__).parent / "reference"


def public(module):
    """The functions and classes of a module. An alias is named in the docstring of its class."""
    values = {name: getattr(module, name) for name in getattr(module, "__all__", ())}
    return {
        name: value for name, value in values.items() if callable(value) and value.__name__ == name
    }


def described(name, value):
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n\n"
    # A lattice's page leaves the members that it inherits to the page of Magnets.
    inherited = (
        "" if issubclass(value, hotspice_core.Magnets) else "   :inherited-members: tuple, str\n"
    )
    return f".. autoclass:: {name}\n   :members:\n   :exclude-members: catch_up\n{inherited}\n"


def write(name, title, body):
    text = f"{title}\n{'=' * len(title)}\n\n{body}"
    (REFERENCE / f"{name}.rst").write_text(text, encoding="utf-8")


def write_reference():
    """A page per module, and one per function or class. Returns the full names by short ones."""
    shutil.rmtree(REFERENCE, ignore_errors=True)
    REFERENCE.mkdir()
    targets = {}
    for suffix, title in MODULES.items():
        module = importlib.import_module(f"hotspice_core.{suffix}".rstrip("."))
        names, start = public(module), f".. currentmodule:: {module.__name__}\n\n"
        pages = ".. toctree::\n   :hidden:\n\n"
        for name, value in names.items():
            # Fit and fit need files of their own where letter case does not count.
            page = f"{module.__name__}.{name}.{'class' if inspect.isclass(value) else 'function'}"
            write(page, name, start + described(name, value))
            pages += f"   {page}\n"
            for short in (name, f"{suffix or 'hotspice'}.{name}"):
                targets.setdefault(short, f"{module.__name__}.{name}")
        table = ".. autosummary::\n   :nosignatures:\n\n" + "".join(f"   {n}\n" for n in names)
        body = f".. automodule:: {module.__name__}\n\n" + (f"{table}\n{pages}" if names else "")
        write(module.__name__, title, body)
    body, seen = "", set()
    for suffix in COMPAT:
        module = importlib.import_module(f"hotspice_core.compat.{suffix}".rstrip("."))
        heading = module.__name__.removeprefix("hotspice_core.")
        body += f"{heading}\n{'-' * len(heading)}\n\n.. automodule:: {module.__name__}\n\n"
        for name, value in public(module).items():
            if value in seen:  # Several modules offer it.
                continue
            seen.add(value)
            kind = "class" if inspect.isclass(value) else "function"
            body += f".. auto{kind}:: {name}\n" + "   :members:\n" * (kind == "class") + "\n"
    write("hotspice_core.compat", "Hotspice's interface", body)
    for name in dir(hotspice_core.Magnets):
        targets[f"mm.{name}"] = f"hotspice_core.Magnets.{name}"
    return targets


TARGETS = write_reference()


def link_names(app, tree):
    """Links the names in the guides, such as `protocols.hysteresis(mm)`, to the reference."""
    if app.env.docname.startswith("reference/"):
        return
    for literal in list(tree.findall(nodes.literal)):
        target = TARGETS.get(re.sub(r"\(.*\)$", "", literal.astext()))
        if target and not isinstance(
            literal.parent, nodes.reference | nodes.title | addnodes.pending_xref
        ):
            link = addnodes.pending_xref("", refdomain="py", reftype="obj", reftarget=target)
            literal.replace_self(link)
            link += literal


def setup(app):
    app.connect("doctree-read", link_names)
