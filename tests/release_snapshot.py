"""What a release promises, read off the photonsim that is importable.

To pin a release, check it out elsewhere and run, with that checkout on PYTHONPATH:

    python tests/release_snapshot.py tests/released/COMMIT
"""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
import tempfile
import typing
from pathlib import Path

import numpy as np
import typer

import photonsim as ps
from photonsim.bench.load import bundled_setups
from photonsim.cli.app import app, main

STORED = Path(__file__).parent / "stored" / "format-1"
SEED = 20


def interface():
    """One line for each promise, so that a later release keeps it if its lines include these."""
    return sorted({*names(), *commands(), *setup_keys(), *results()})


def names():
    modules = {"photonsim": ps, "photonsim.retrieval": ps.retrieval}
    if "custom" in ps.__all__:
        modules["photonsim.custom"] = ps.custom
    for title, module in modules.items():
        for name in module.__all__:
            yield f"name {title}.{name}"
            value = getattr(module, name)
            if inspect.isfunction(value) or dataclasses.is_dataclass(value):
                yield from arguments(f"{title}.{name}", value)
            if module is ps.retrieval:
                returned = typing.get_type_hints(value).get("return")
                if getattr(returned, "__module__", "").startswith("photonsim"):
                    yield from attributes(f"{title}.{name}()", returned)
    for method in ("vary", "to_yaml"):
        yield from arguments(f"photonsim.Bench.{method}", getattr(ps.Bench, method))


def arguments(title, function):
    yield f"callable {title}"
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if name in ("self", "place", "key_places"):
            continue
        yield f"argument {title}({name})"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"position {title}({name}) {position}"
        if parameter.default is not parameter.empty:
            yield f"optional {title}({name})"
        if isinstance(parameter.default, bool | int | float | str):
            yield f"default {title}({name}) {parameter.default!r}"


def attributes(title, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name in {*dir(kind), *fields} - {*dir(tuple)}:
        if not name.startswith("_"):
            yield f"attribute {title}.{name}"
            if inspect.isfunction(method := getattr(kind, name, None)):
                yield from arguments(f"{title}.{name}", method)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        positional = [item for item in command.params if item.param_type_name == "argument"]
        yield from (f"command {name} takes argument {number}" for number in range(1, len(positional) + 1))
        for option in command.params:
            if option not in positional:
                for flag in (*option.opts, *option.secondary_opts):
                    yield f"option {name} {flag}{'' if option.is_flag else ' VALUE'}"
                    if option.multiple:
                        yield f"option {name} {flag} repeats"


def setup_keys():
    yield from keys_of("", ps.Bench)
    yield from (f"setup {name}" for name in bundled_setups())
    for name in bundled_setups():
        bench = ps.load(name)
        yield from (f"setup {name} has the parameter {parameter}" for parameter in bench.parameters)
        yield from (f"setup {name} has the channel {channel.label}" for channel in bench.channels)
        parts = (*bench.sources, *bench.optics)
        yield from (f"setup {name} has the part {part.name}" for part in parts if part.name)
    yield from keys_of("tolerance.", ps.Tolerance)


def keys_of(prefix, section, within=()):
    for key in section.declared():
        yield f"key {prefix}{key.name}"
        if not key.required:
            yield f"key {prefix}{key.name} is optional"
        kinds = [key.kind]
        for kind in kinds:
            kinds += [getattr(kind, name) for name in ("item", "plain", "nested") if hasattr(kind, name)]
            yield from (f"key {prefix}{key.name} may be {option}" for option in getattr(kind, "options", ()))
            inner = {f"[{name}]": type_ for name, type_ in getattr(kind, "types", {}).items()}
            for name, type_ in ({"": kind.section} if hasattr(kind, "section") else inner).items():
                if type_ not in within and type_.__module__.startswith("photonsim"):
                    yield from keys_of(f"{prefix}{key.name}{name}.", type_, (*within, section))


def results():
    """Those of real calls, since a result's attributes and columns show only there."""
    counts = STORED / "counts.csv"
    with tempfile.TemporaryDirectory() as folder:
        ps.run("hom-dip", seed=SEED, out=folder)
        fit = ps.fit("hom-dip", f"{folder}/counts.csv", ["visibility"])
        yield from json_fields("fit", "hom-dip", f"{folder}/counts.csv", "--free", "visibility")
    yield from json_fields("reconstruct", str(counts), "--resamples", "20", "--target", "H")
    yield from json_fields("theory", "--n", "2", "--alpha", "5deg")
    budget = ps.budget("retrieval")
    for title, result in {
        "run()": ps.open_result(STORED),
        "reconstruct()[0]": ps.reconstruct(counts, resamples=0)[0],
        "fit()": fit,
        "fit()[name]": fit["visibility"],
        "budget()": budget,
        "budget().causes[0]": budget.causes[0],
        "count_tags()": ps.count_tags(STORED / "tags.h5"),
    }.items():
        yield from attributes(title, type(result))
        yield from (f"attribute {title}.{name}" for name in vars(result) if not name.startswith("_"))


def json_fields(command, *arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        main([command, *arguments, "--json"])

    def fields(value, prefix):
        for item in value[:1] if isinstance(value, list) else ():
            yield from fields(item, prefix)
        for name, item in value.items() if isinstance(value, dict) else ():
            yield f"json {command} {prefix}{name}"
            yield from fields(item, f"{prefix}{name}.")

    return fields(json.loads(printed.getvalue()), "")


def numbers(setup):
    """The exact rates of a bundled setup, and the counts and the summary that one seed gives."""
    bench = ps.load(setup)
    result = ps.run(bench, seed=SEED, resamples=4 if bench.tomography else None)
    return {"rates": result["rates"], "counts": result["counts"], **result.summary}


if __name__ == "__main__":
    stem = sys.argv[1]
    Path(f"{stem}.txt").write_text("\n".join(interface()) + "\n", encoding="utf-8")
    found = {
        f"{setup}/{name}": values for setup in bundled_setups() for name, values in numbers(setup).items()
    }
    np.savez_compressed(f"{stem}.npz", **found)
