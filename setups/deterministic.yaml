# The paper's best retrieval that never fails. The storage photon is measured in the circular basis, which
# is the best guess at the unitary, and a slightly weaker unitary is applied to hedge against a wrong guess.
# Its process fidelity is 1/2 + sqrt(1 - (sin 2 alpha cos 2 n alpha)^2) / 2.
format: 1
name: deterministic
description: The optimal deterministic retrieval, by measuring and preparing

parameters:
  n: 1
  alpha: pi / (8 * n)
  sign: 1               # which of the two unitaries is stored
  guess: 1              # and which one the measurement points to
  hedged: atan2(sin(2 * n * alpha) * sin(2 * alpha), cos(2 * alpha)) / 2
  pair_rate: 1.8 kHz    # assumed: the coincidence rate of the probabilistic protocol
  duration: 1 s         # assumed

requires:
  - that: n >= 1 and n == round(n)
    because: The unitary is used a whole number of times, and at least once.
  - that: 0 <= alpha <= pi / (4 * n)
    because: >-
      Beyond π/4n the two unitaries can be told apart perfectly, but not on this bench, whose two stored
      states are then no longer orthogonal. Give alpha from 0 to π/4n (45 deg / n).

sources:
  - {type: spdc, name: source, paths: [storage, input], pair_rate: pair_rate}

optics:
  - {type: hwp, name: plus, group: storage, path: storage, angle: 22.5 deg}
  - {type: qwp, name: store1, group: storage, path: storage, angle: 45 deg}
  - {type: hwp, name: store2, group: storage, path: storage, angle: sign * n * alpha / 2 - 45 deg}
  - {type: qwp, name: store3, group: storage, path: storage, angle: 45 deg}

  - {type: qwp, name: circular, group: measurement, path: storage, angle: 45 deg}
  - {type: pbs, name: guess_pbs, group: measurement, paths: [storage, side]}

  - {type: hwp, name: prepare_hwp, group: input, path: input, angle: prepare_hwp}
  - {type: qwp, name: prepare_qwp, group: input, path: input, angle: prepare_qwp}

  - {type: qwp, name: apply1, group: unitary, path: input, angle: 45 deg}
  - {type: hwp, name: apply2, group: unitary, path: input, angle: guess * hedged / 2 - 45 deg}
  - {type: qwp, name: apply3, group: unitary, path: input, angle: 45 deg}

  - {type: qwp, name: project_qwp, group: analysis, path: input, angle: project_qwp}
  - {type: hwp, name: project_hwp, group: analysis, path: input, angle: project_hwp}
  - {type: pbs, name: project_pbs, group: analysis, paths: [input, waste]}
  - {type: dump, name: dump, group: analysis, path: waste}

detectors:
  DT: {path: input}
  D0: {path: storage}
  D1: {path: side}

counting:
  duration: duration
  coincidences: [[DT, D0], [DT, D1]]

tomography:
  kind: process
  target: {rotation: Z, angle: -2 * sign * alpha}

analysis:
  success: [DT-D0, DT-D1]
  feed_forward:
    guess: {DT-D0: 1, DT-D1: -1}

average_over:
  sign: [1, -1]
