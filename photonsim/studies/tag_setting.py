"""Choosing the one setting of a bench that a recording of time tags shows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from photonsim.bench.bench import Bench
from photonsim.bench.plates import plate_angles
from photonsim.bench.scope import Binding, Draws, Scope
from photonsim.bench.table import Table, evaluate_table
from photonsim.bench.units import show
from photonsim.common.errors import PhotonsimError, suggest
from photonsim.common.located import place_of
from photonsim.tomography.states import all_labels


@dataclass(frozen=True)
class Setting:
    table: Table  # of shape ()
    chosen: dict[str, str]  # prepare, project and after, where the bench has them
    unswept: dict[str, str]  # the values taken for parameters that the bench steps through


def choose_setting(
    bench: Bench,
    seed: int,
    duration: str | float | None = None,
    prepare: str | None = None,
    project: str | None = None,
    after: str | None = None,
) -> Setting:
    """A stepped parameter takes its value under `parameters`; tolerances are those of the first build."""
    stepped = [*bench.sweep, *bench.average_over]
    counting = bench.counting if duration is None else replace(bench.counting, duration=duration)
    bench = replace(bench, sweep={}, average_over={}, counting=counting, builds=None)

    chosen: dict[str, str] = {}
    stages = bench.tomography.stages if bench.tomography else ()
    labels = list(all_labels(bench.tomography.qubits)) if bench.tomography else []
    for stage, label in (("prepare", prepare), ("project", project)):
        if stage in stages:
            chosen[stage] = _one_of(labels, label, f"a state to {stage}")
        elif label is not None:
            problem = f"'{bench.name}' has no tomography that would {stage} a state."
            raise PhotonsimError(problem, f"Leave out --{stage}.", place_of(label))
    bound: dict[str, Binding] = {
        name: angles[labels.index(chosen[stage])] for name, (stage, angles) in plate_angles(bench).items()
    }

    if after is not None and not bench.analysis.feed_forward:
        raise PhotonsimError(f"'{bench.name}' has no feed-forward.", "Leave out --after.", place_of(after))
    for name, values in bench.analysis.feed_forward.items():
        chosen["after"] = _one_of(values, after, "a channel of the feed-forward")
        bound[name] = Scope(bench).replacement(name, values[chosen["after"]]).value

    nominal = Scope(bench, bound)
    evaluate_table(nominal, ())  # drawn values are clipped to their ranges, so these are checked first
    first = np.array(0)
    table = evaluate_table(Scope(bench, bound, Draws(seed, first, first)), ())
    unswept = {name: show(float(nominal(name).value), nominal(name).dimension) for name in stepped}
    return Setting(table, chosen, unswept)


def _one_of(options: Iterable[str], given: str | None, what: str) -> str:
    known = [str(option) for option in options]
    if given is None:
        return known[0]
    if given not in known:
        raise PhotonsimError(f"'{given}' is not {what}.", suggest(given, known), place_of(given))
    return str(given)
