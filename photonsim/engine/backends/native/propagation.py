"""Sending the lit modes through the optics.

All that a click depends on is each detector's Gram matrix: G[i, j] = efficiency · ⟨i|j⟩, for the parts of
the input modes i and j that reach it, internal states included.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Complexes
from photonsim.engine.light import Light
from photonsim.numerics.batches import Batched, batch_shape, line_up
from photonsim.numerics.compiling import kernel
from photonsim.numerics.threads import in_parallel

Integers = NDArray[np.int64]

_INJECT, _MIX, _MOVE = range(3)


class _Program(NamedTuple):
    """Steps on a state (rows, columns), whose rows are H and V of each path in turn."""

    action: Integers
    size: Integers  # rows that the step touches
    rows: Integers  # (steps, most rows)
    columns: Integers  # (steps, 2): the column to light, or those to move from and to
    offset: Integers  # where its numbers begin in `data`
    strides: Integers  # (steps, axes): how that place moves with each axis of the batch
    data: Complexes


def detector_grams(light: Light) -> Complexes:
    """(..., detectors, modes, modes), over only those axes of the batch on which they depend."""
    evaluated = light.evaluated
    shape, (raw, overlaps, efficiency) = line_up(
        (_column_grams(light), 3), (light.overlaps(), 2), (evaluated.detector_values("efficiency"), 1)
    )
    modes = len(light.modes)
    grams = np.zeros((math.prod(shape), len(evaluated.detectors), modes, modes), complex)
    origin = np.array([column.mode for column in light.columns])
    in_parallel(_weigh, len(grams), raw, overlaps, efficiency, origin, grams, grain=8192)
    return grams.reshape(*shape, *grams.shape[1:])


def _column_grams(light: Light) -> Complexes:
    bench = light.evaluated.bench
    row_of = {path: 2 * index for index, path in enumerate(bench.paths)}
    program, shape = _compile(light, row_of)
    # The axis that light meets first changes slowest, so each step is redone only when it has to be.
    steps = len(program.action)
    first_step = np.array([np.argmax(moves) if moves.any() else 0 for moves in program.strides.T != 0])
    order = np.argsort(first_step, kind="stable")
    program = program._replace(strides=np.ascontiguousarray(program.strides[:, order]))
    out_strides = np.array([math.prod(shape[axis + 1 :]) for axis in order])
    watched = np.array([row_of[detector.path] for detector in bench.detectors.values()])
    columns = len(light.columns)
    grams = np.empty((math.prod(shape), len(watched), columns, columns), complex)
    sizes, rows = np.array(shape)[order], 2 * len(row_of)
    in_parallel(
        _run,
        len(grams),
        program,
        sizes,
        first_step[order],
        out_strides,
        rows,
        watched,
        grams,
        grain=50_000 // steps + 1,
    )
    return grams.reshape(*shape, *grams.shape[1:]) if light.evaluated.shape else grams[0]


def _compile(light: Light, row_of: dict[str, int]) -> tuple[_Program, tuple[int, ...]]:
    def rows_of(*paths: str) -> list[int]:
        return [row_of[path] + polarization for path in paths for polarization in (0, 1)]

    evaluated, nothing = light.evaluated, np.zeros((0, 0), complex)
    steps = [
        (_INJECT, rows_of(mode.path), (index, 0), light.jones(index)[..., None])
        for index, mode in enumerate(light.modes)
    ]
    for index, (part, values) in enumerate(zip(evaluated.bench.optics, evaluated.optics, strict=True)):
        steps.append((_MIX, rows_of(*part.ports), (0, 0), part.matrix(values)))
        steps += [(_MOVE, rows_of(*part.ports), move, nothing) for move in light.moves.get(index, ())]
    actions, rows, columns, arrays = zip(*steps, strict=True)
    axes = max(len(evaluated.shape), 1)
    shapes = np.array([(1,) * (axes + 2 - array.ndim) + batch_shape(array, 2) for array in arrays])
    later = np.cumprod(shapes[:, ::-1], axis=1)[:, ::-1] // shapes
    entries = np.array([array.shape[-1] * array.shape[-2] for array in arrays])
    widest = max(map(len, rows))
    program = _Program(
        np.array(actions),
        np.array([len(touched) for touched in rows]),
        np.array([touched + [0] * (widest - len(touched)) for touched in rows]),
        np.array(columns),
        np.cumsum([0] + [array.size for array in arrays[:-1]]),
        later * entries[:, None] * (shapes > 1),
        np.concatenate([array.ravel() for array in arrays]),
    )
    return program, tuple(shapes.max(axis=0).tolist())


@kernel
def _run(
    start: int,
    stop: int,
    program: _Program,
    sizes: Integers,
    first_step: Integers,
    out_strides: Integers,
    rows: int,
    watched: Integers,
    grams: Complexes,
) -> None:
    action, size, touched, moved, offset, strides, data = program
    axes, columns = len(sizes), grams.shape[2]
    state = np.zeros(rows * columns, np.complex128)
    saved = np.zeros((axes, rows * columns), np.complex128)  # the state before each axis's first step
    before = np.zeros(touched.shape[1], np.complex128)
    position = np.zeros(axes, np.int64)
    rest = start
    for axis in range(axes - 1, -1, -1):
        position[axis], rest = rest % sizes[axis], rest // sizes[axis]
    resume, unsaved = 0, 0
    for _ in range(start, stop):
        for step in range(resume, len(action)):
            while unsaved < axes and first_step[unsaved] == step:
                for entry in range(len(state)):
                    saved[unsaved, entry] = state[entry]
                unsaved += 1
            at, count = offset[step], size[step]
            for axis in range(axes):
                at += strides[step, axis] * position[axis]
            if action[step] == _MIX:
                for column in range(columns):
                    for j in range(count):
                        before[j] = state[touched[step, j] * columns + column]
                    for i in range(count):
                        total = 0j
                        for j in range(count):
                            total += data[at + i * count + j] * before[j]
                        state[touched[step, i] * columns + column] = total
            else:
                for i in range(count):
                    source = touched[step, i] * columns + moved[step, 0]
                    if action[step] == _INJECT:
                        state[source] = data[at + i]
                    else:
                        state[touched[step, i] * columns + moved[step, 1]] = state[source]
                        state[source] = 0
        out = 0
        for axis in range(axes):
            out += out_strides[axis] * position[axis]
        for detector in range(len(watched)):
            h = watched[detector] * columns
            v = h + columns
            for i in range(columns):
                for j in range(columns):
                    grams[out, detector, i, j] = (
                        state[h + i].conjugate() * state[h + j] + state[v + i].conjugate() * state[v + j]
                    )
        axis = axes - 1
        while axis > 0 and position[axis] == sizes[axis] - 1:
            position[axis] = 0
            axis -= 1
        position[axis] += 1
        for entry in range(len(state)):
            state[entry] = saved[axis, entry]
        resume, unsaved = first_step[axis], axis + 1


@kernel
def _weigh(
    start: int,
    stop: int,
    raw: Batched,
    overlaps: Batched,
    efficiency: Batched,
    origin: Integers,
    grams: Complexes,
) -> None:
    for n in range(start, stop):
        a, b, c = raw.row_of[n], overlaps.row_of[n], efficiency.row_of[n]
        for detector in range(grams.shape[1]):
            for i in range(len(origin)):
                for j in range(len(origin)):
                    weight = overlaps.rows[b, i, j] * efficiency.rows[c, detector]
                    grams[n, detector, origin[i], origin[j]] += weight * raw.rows[a, detector, i, j]
