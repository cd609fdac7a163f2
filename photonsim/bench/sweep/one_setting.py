"""Choosing the one setting of a bench that an export or a recording of time tags shows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from photonsim.bench.bench import Bench
from photonsim.bench.plates import setting_values
from photonsim.bench.scope import Binding, Draws, Scope
from photonsim.bench.sweep.evaluated import EvaluatedBench, evaluate_bench
from photonsim.common.errors import PhotonsimError, suggest
from photonsim.common.located import place_of
from photonsim.tomography.states import all_labels
from photonsim.units.symbols import show


class Setting(NamedTuple):
    evaluated: EvaluatedBench  # of shape ()
    chosen: dict[str, str]  # prepare, project, after and each stepped parameter, where the bench has them


def choose_setting(
    bench: Bench,
    seed: int | None = None,
    *,
    prepare: str | None = None,
    project: str | None = None,
    after: str | None = None,
) -> Setting:
    """A stepped parameter takes its value under `parameters`.

    Tolerances are those of the first build that a run draws from `seed`, or without one their means.
    """
    stepped = [*bench.sweep, *bench.average_over]
    analysis = bench.analysis.keeping_stepped(())
    bench = replace(bench, sweep={}, average_over={}, builds=None, analysis=analysis)
    tomography = bench.tomography
    labels = (
        {stage: all_labels(tomography.qubits_of(stage)) for stage in tomography.stages} if tomography else {}
    )
    chosen = _states(bench, labels, {"prepare": prepare, "project": project})
    bound: dict[str, Binding] = {
        name: values[labels[stage].index(chosen[stage])]
        for name, (stage, values) in setting_values(bench).items()
    }
    if after is not None and not bench.analysis.feed_forward:
        raise PhotonsimError(f"'{bench.name}' has no feed-forward.", "Leave out --after.", place_of(after))
    for name, values in bench.analysis.feed_forward.items():
        channel = next(iter(values)) if after is None else after
        if channel not in values:
            problem = f"'{channel}' is not a channel of the feed-forward."
            raise PhotonsimError(problem, suggest(channel, values), place_of(after))
        chosen["after"], bound[name] = str(channel), Scope(bench).replacement(name, values[channel]).value

    nominal = Scope(bench, bound)
    evaluated = evaluate_bench(nominal, ())  # also with a seed: drawn values are clipped, and not refused
    if seed is not None:
        evaluated = evaluate_bench(Scope(bench, bound, Draws(seed, np.array(0), np.array(0))), ())
    chosen |= {name: show(float(nominal(name).value), nominal(name).dimension, 10) for name in stepped}
    return Setting(evaluated, chosen)


def _states(bench: Bench, labels: dict[str, list[str]], given: dict[str, str | None]) -> dict[str, str]:
    chosen = {}
    for stage, label in given.items():
        if stage in labels:
            chosen[stage] = labels[stage][0] if label is None else str(label).upper()
            if chosen[stage] not in labels[stage]:
                cure = f"Give one of H, V, D, A, R and L for each qubit, as in {labels[stage][2]}."
                raise PhotonsimError(f"'{label}' is not a state to {stage}.", cure, place_of(label))
        elif label is not None:
            problem = f"'{bench.name}' has no tomography with states to {stage}."
            raise PhotonsimError(problem, f"Leave out --{stage}.", place_of(label))
    return chosen
