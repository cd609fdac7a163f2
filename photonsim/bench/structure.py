"""Checks that the names in a bench fit together. They need no parameter's value."""

import re
from collections import Counter
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

from photonsim.bench.expressions import NAME, names_in
from photonsim.bench.names import check_result_names
from photonsim.bench.plates import plate_angles, plate_names
from photonsim.bench.quantities import CONSTANTS
from photonsim.bench.references import definitions, reached_from, target_of, texts
from photonsim.common.errors import PhotonsimError, suggest
from photonsim.common.located import place_of
from photonsim.optics.detectors import VETO_PREFIX
from photonsim.optics.kinds import refuse_repeats
from photonsim.tomography.targets import named_target

if TYPE_CHECKING:
    from photonsim.bench.bench import Bench

MAX_PATHS = 64
MAX_PARAMETER_CHAIN = 50


def check_structure(bench: "Bench") -> None:
    _check_paths(bench)
    _check_detectors(bench)
    _check_parameter_names(bench)
    _check_references(bench)
    _check_chains(bench)
    _check_analysis(bench)
    _check_tomography(bench)
    check_result_names(bench)
    if bench.builds is not None and not bench.tolerances:
        raise PhotonsimError(
            "'builds' has no effect, because no value has a tolerance.",
            "Give one, such as angle: {mean: 45 deg, sigma: 0.2 deg}, or remove 'builds'.",
            bench.key_places.get("builds"),
        )


def _known(name: str, known: Iterable[str], what: str, near: object = None) -> None:
    if name not in known:
        raise PhotonsimError(f"unknown {what} '{name}'.", suggest(name, known), place_of(name, near))


def _check_paths(bench: "Bench") -> None:
    if len(bench.paths) > MAX_PATHS:
        raise PhotonsimError(
            f"the table has {len(bench.paths)} paths; the limit is {MAX_PATHS}.",
            "A path is free again after a dump: reuse it.",
            place_of(bench.paths[MAX_PATHS]),
        )
    parts = (*bench.sources, *bench.optics)
    refuse_repeats((part.name for part in parts if part.name), "the names of the parts")
    ends = [detector.path for detector in bench.detectors.values()]
    mentions = Counter([*(path for part in parts for path in part.ports), *ends])
    last = {path: part for part in parts for path in part.ports}
    loose_ends = [path for path, part in last.items() if path not in ends and part.type != "dump"]
    # A path that one plate names, and nothing else, is a slip of the pen. A detector may sit in the dark on
    # purpose, but hardly while another path has none.
    suspects = [part.ports[0] for part in bench.optics if len(part.ports) == 1] + ends * bool(loose_ends)
    for path in suspects:
        if mentions[path] == 1:
            others = loose_ends if path in ends else [other for other in bench.paths if other != path]
            raise PhotonsimError(
                f"unknown path '{path}': nothing else on the table names it.",
                suggest(path, others),
                place_of(path),
            )


def _check_detectors(bench: "Bench") -> None:
    if not bench.detectors:
        raise PhotonsimError("the table has no detectors.", "Add one, such as detectors: {D0: {path: a}}.")
    for name in bench.detectors:
        if "-" in name or name.startswith(("!", VETO_PREFIX)):
            raise PhotonsimError(
                f"the detector name '{name}' would be misread in a channel such as D0-D1.",
                f"Use '_' in place of '-', and do not begin with '!' or '{VETO_PREFIX}'.",
                place_of(name),
            )
    refuse_repeats((detector.path for detector in bench.detectors.values()), "the detectors' paths")
    labels = set()
    for names, channel in zip(bench.counting.coincidences, bench.counting.channels, strict=True):
        place = place_of(names[0])
        for name in channel.detectors:
            _known(name, bench.detectors, "detector", names[0])
        if not channel.required:
            raise PhotonsimError("this channel has only vetoes.", "Add a detector that must click.", place)
        if len(set(channel.detectors)) < len(names):
            raise PhotonsimError("this channel names a detector twice.", "Name each once.", place)
        if channel.label in labels:
            raise PhotonsimError(f"the channel {channel.label} stands twice.", "Remove one.", place)
        labels.add(channel.label)


def _plate_variables(bench: "Bench") -> list[str]:
    return [name for pair in plate_names(bench.tomography).values() for name in pair]


def _check_parameter_names(bench: "Bench") -> None:
    for name in (*bench.parameters, *bench.analysis.quantities):
        if not re.fullmatch(NAME, name):
            cure = "Use letters, digits and '_', and begin with a letter."
            raise PhotonsimError(f"'{name}' cannot be used in an expression.", cure, place_of(name))
        if name.lower() in CONSTANTS or name in ("and", "or", *_plate_variables(bench)):
            raise PhotonsimError(f"the name '{name}' is built in.", "Choose another.", place_of(name))
    stepped = [*bench.sweep, *bench.average_over, *bench.analysis.feed_forward]
    for name in (*stepped, *bench.ideal):
        _known(name, bench.parameters, "parameter")
    refuse_repeats([*stepped, *bench.analysis.quantities], "sweep, average_over, feed_forward and quantities")


def _check_references(bench: "Bench") -> None:
    plates, parameters = _plate_variables(bench), list(bench.parameters)
    rates = [f"rate({channel.label})" for channel in bench.channels]
    on_table = [[value for *_, value in bench.numbers()], bench.parameters.values()]
    fed = [values.values() for values in bench.analysis.feed_forward.values()]
    for_point = [
        bench.sweep.values(),
        bench.average_over.values(),
        fed,
        bench.ideal.values(),
        target_of(bench),
    ]
    conditions = [requirement.that for requirement in bench.requires]
    for values, known in (
        (on_table, parameters + plates),
        ([for_point, conditions], parameters),
        (bench.analysis.quantities.values(), parameters + rates),
    ):
        for text in texts(values):
            for name in names_in(text):
                if name not in known:
                    cure = suggest(name, known) if known else "Define it under 'parameters'."
                    if re.fullmatch(r"(prepare|project)_[hq]wp(_[12])?", name):
                        cure = "It needs 'tomography', and ends in _1 or _2 only for two qubits."
                    raise PhotonsimError(f"unknown parameter '{name}'.", cure, place_of(text))
    within_point = {*plates, *bench.average_over, *bench.analysis.feed_forward}
    for expressions, barred in (
        ([bench.sweep.values()], within_point),
        ([bench.analysis.quantities.values()], {*plates, *bench.analysis.feed_forward}),
        ([bench.average_over.values(), fed], within_point | set(bench.sweep)),
        ([target_of(bench), bench.counting.duration], {*plates, *bench.analysis.feed_forward}),
    ):
        for text in texts(expressions):
            if clash := sorted(reached_from(bench, text) & barred):
                problem = f"'{text}' depends on '{clash[0]}', which has no single value here."
                raise PhotonsimError(problem, "Use a parameter that stays fixed.", place_of(text))


def _check_chains(bench: "Bench") -> None:
    needs = {
        name: {other for text in definitions(bench, name) for other in names_in(text)}
        for name in bench.parameters
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        places = [place_of(text) for name in cycle for text in definitions(bench, name) if names_in(text)]
        lines = sorted({place.line for place in places if place and place.line})
        raise PhotonsimError(
            f"a cycle of parameters: {' → '.join(cycle)}"
            + (f" (line {', '.join(map(str, lines))})." if lines else "."),
            "Give one of them a value that does not depend on the others.",
            next(filter(None, places), None),
        ) from None
    depth: dict[str, int] = {}
    for name in order:
        depth[name] = 1 + max((depth[other] for other in needs.get(name, ())), default=0)
        if depth[name] > MAX_PARAMETER_CHAIN:
            raise PhotonsimError(
                f"'{name}' ends a chain of parameters longer than the limit of {MAX_PARAMETER_CHAIN}.",
                "Join some of them into one expression.",
                place_of(*definitions(bench, name)),
            )


def _check_analysis(bench: "Bench") -> None:
    analysis, success = bench.analysis, bench.success_channels
    labels = [channel.label for channel in bench.channels]
    for label in (*analysis.success, *analysis.failure):
        _known(label, labels, "channel")
    refuse_repeats((*success, *analysis.failure), "'success' and 'failure'")
    if (analysis.failure or bench.tomography or analysis.feed_forward) and not success:
        raise PhotonsimError(
            "it is not clear which channels herald success.",
            f"List them, as in analysis: {{success: [{labels[0]}]}}.",
            place_of(analysis, bench.tomography),
        )
    for name, values in analysis.feed_forward.items():
        for label in values:
            _known(label, success, "success channel")
        if missing := [label for label in success if label not in values]:
            raise PhotonsimError(f"'{name}' has no value for {missing[0]}.", "Add one.", place_of(name))
    for label, gates in analysis.correct.items():
        _known(label, success, "success channel")
        if bench.tomography is None:
            raise PhotonsimError(
                "'correct' needs tomography.", "Add 'tomography', or remove it.", place_of(label)
            )
        if not re.fullmatch(f"[IXYZ]{{{bench.tomography.qubits}}}", gates.upper()):
            raise PhotonsimError(
                f"'{gates}' is not a correction of {bench.tomography.qubits} qubit(s).",
                "Give one of I, X, Y, Z for each qubit, as in Z or ZI.",
                place_of(gates),
            )


def _check_tomography(bench: "Bench") -> None:
    plate_angles(bench)
    tomography = bench.tomography
    if tomography and isinstance(tomography.target, str):
        try:
            named_target(tomography.target, tomography.kind, tomography.qubits)
        except PhotonsimError as error:
            raise error.at(place_of(tomography.target)) from None
