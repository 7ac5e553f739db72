"""What `help()` shows: every public name is described, and every example runs."""

import doctest
import enum
import inspect
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from interface import public
from numpydoc.docscrape import NumpyDocString

import hotspice_core as hs

PUBLIC = public() | {"hotspice_core": hs}


def signature_faults(name, value, doc):
    signature = inspect.signature(value)
    parameters = dict(signature.parameters)
    if (first := next(iter(parameters), None)) in ("self", "cls"):
        del parameters[first]
    fields = [entry for entry in doc["Attributes"] if entry.name.split(",")[0] in parameters]
    listed = fields + doc["Parameters"] + doc["Other Parameters"]
    entries = {key.strip(" *"): entry for entry in listed for key in entry.name.split(",")}
    if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        yield from (
            f"{key} is described, but is no parameter" for key in entries - parameters.keys()
        )
    native = not name.startswith("compat")  # Hotspice's interface takes whatever it took there.
    for key, parameter in parameters.items():
        is_field = entries.get(key) in fields
        word = "" if is_field else "optional" if parameter.default is None else "default"
        if key not in entries or not entries[key].desc:
            yield f"{key} is not described"
        elif parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            continue
        elif not entries[key].type:
            yield f"{key} has no type"
        elif parameter.default is not parameter.empty and word not in entries[key].type:
            yield f"{key} does not state its default"
        if native and re.match(r"Any\b", str(parameter.annotation)):
            yield f"{key} is annotated as Any"
    if not inspect.isclass(value) and signature.return_annotation not in ("None", None, "NoReturn"):
        if not doc["Returns"] and not doc["Yields"]:
            yield "the result is not described"
        if native and str(signature.return_annotation) == "Any":
            yield "the result is annotated as Any"


def test_every_public_name_is_described():
    faults = []
    for name, value in PUBLIC.items():
        if not (value.__doc__ or "").strip():
            faults.append(f"{name}: no docstring")
        elif callable(value) and not isinstance(value, enum.EnumMeta):
            doc = NumpyDocString(inspect.getdoc(value))
            faults += [f"{name}: {fault}" for fault in signature_faults(name, value, doc)]
    assert len(PUBLIC) > 400 and not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "name", [k for k, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")]
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_example(name, tmp_path, monkeypatch):
    """Examples assume `import numpy as np` and `import hotspice_core as hotspice`."""
    monkeypatch.chdir(tmp_path)
    names = {"np": np, "hotspice": hs.compat if name.startswith("compat") else hs}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, tried = runner.run(example)
    plt.close("all")
    assert tried and not failed
