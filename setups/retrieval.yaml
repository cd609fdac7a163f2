# Storage and retrieval of one of two unitaries, diag(e^{+i alpha}, e^{-i alpha}) or its inverse.
# Sedlák, Stárek, Horová, Mičuda, Fiurášek and Bisio, arXiv:2410.23376.
# The optics and detectors are perfect: the only error is that the photons are partly distinguishable.
format: 1
name: retrieval
description: The paper's storage and retrieval, with perfect optics and a finite HOM visibility

parameters:
  n: 1                          # uses of the unitary while it is stored
  alpha: 3 * pi / (20 * n)      # anything from 0 to pi / 4n
  sign: 1                       # which of the two unitaries is stored
  visibility: 0.95              # from the paper; read here as the depth of the dip
  ppbs_transmission_h: 1        # of the central PPBS; nominal
  interferometer_phase: 0 deg   # between the arms of the displacer interferometer
  stored_phase_error: 0 deg     # added to the stored phase 2 n alpha
  pair_rate: 16.2 kHz           # with perfect detectors, 9 times the paper's 1.8 kHz of coincidences
  efficiency: 1                 # of each detector
  dark_rate: 0 Hz
  window: 0 ns
  duration: 1 s                 # assumed

  stored_phase: 2 * sign * n * alpha + stored_phase_error

  # The angles B, Gamma and Delta of the POVM plates, in a form that is finite at both ends of the range.
  # Below the regime change the measurement is projective; above it, it has three outcomes.
  cn: max(cos(2 * n * alpha), 0)
  small: cn * (cos(2 * alpha) + sin(2 * alpha)) >= 1
  beta: >-
    if(small, atan2(-n * sinc(n * alpha) * cos(alpha), sinc(alpha) * cos(n * alpha)),
    atan2(-tan(pi / 4 - alpha), tan(n * alpha)))
  lambda_a: (1 + cn * (cos(2 * alpha) - sin(2 * alpha))) / 2
  lambda_b: max((1 - cn * (cos(2 * alpha) + sin(2 * alpha))) / 2, 0)
  nu: 2 * cn * sin(2 * alpha) * (1 - cn * sin(2 * alpha)) / sin(2 * n * alpha) ** 2
  k0: sqrt(lambda_a) * (cos(beta) * sin(alpha) / sin(n * alpha) - sin(beta) * cos(alpha) / cos(n * alpha))
  k1: sqrt(lambda_b) * (cos(beta) * cos(alpha) / sin(n * alpha) + sin(beta) * sin(alpha) / cos(n * alpha))
  B: pi / 4 + beta / 2
  Gamma: if(small, pi / 2, pi / 4 + asin(sqrt(min(nu, 1))) / 2)
  Delta: if(small, pi / 4, atan2(k0, k1) / 2)

requires:
  - that: n >= 1 and n == round(n)
    because: The unitary is used a whole number of times, and at least once.
  - that: 0 <= alpha <= pi / (4 * n)
    because: >-
      Beyond π/4n the two unitaries can be told apart perfectly and the optimum is P = 1, but not on this
      bench, whose two stored states are then no longer orthogonal. Both signs are always measured, so
      give alpha from 0 to π/4n (45 deg / n).

sources:
  - type: spdc
    name: source
    paths: [storage, input]
    polarization: [H, H]
    pair_rate: pair_rate
    visibility: visibility

optics:
  # Storage: the state D, then a stack of three plates equal to n uses of the unitary.
  - {type: hwp, name: plus, group: storage, path: storage, angle: 22.5 deg}
  - {type: qwp, name: store1, group: storage, path: storage, angle: 45 deg}
  - {type: hwp, name: store2, group: storage, path: storage, angle: stored_phase / 4 - 45 deg}
  - {type: qwp, name: store3, group: storage, path: storage, angle: 45 deg}

  # The input qubit, in each of H, V, D, A, R and L in turn.
  - {type: hwp, name: prepare_hwp, group: input, path: input, angle: prepare_hwp}
  - {type: qwp, name: prepare_qwp, group: input, path: input, angle: prepare_qwp}

  # A Hadamard and a CZ gate that works in one coincidence of nine. The CNOT's second Hadamard is left
  # out, since the POVM block would begin by undoing it.
  - {type: hwp, name: hadamard, group: CNOT, path: storage, angle: 22.5 deg}
  - {type: ppbs, name: central, group: CNOT, paths: [storage, input], transmission_h: ppbs_transmission_h, transmission_v: 1/3}
  - {type: ppbs, name: balance_storage, group: CNOT, paths: [storage, waste1], transmission_h: 1/3, transmission_v: 1}
  - {type: ppbs, name: balance_input, group: CNOT, paths: [input, waste2], transmission_h: 1/3, transmission_v: 1}
  - {type: dump, name: dump1, group: CNOT, path: waste1}
  - {type: dump, name: dump2, group: CNOT, path: waste2}

  # The isometry M. The path 'storage' is the interferometer's lower arm.
  - {type: hwp, name: B, group: isometry M, path: storage, angle: B}
  - {type: qwp, name: povm_qwp1, group: isometry M, path: storage, angle: 0 deg}
  - {type: bd, name: split, group: isometry M, paths: [storage, upper]}
  - {type: hwp, name: flip, group: isometry M, path: upper, angle: 45 deg}
  - {type: phase, name: arm_phase, group: isometry M, path: upper, phase: interferometer_phase}
  - {type: hwp, name: Gamma, group: isometry M, path: storage, angle: Gamma}
  - {type: bd, name: join, group: isometry M, paths: [storage, upper]}
  - {type: qwp, name: povm_qwp2, group: isometry M, path: upper, angle: 0 deg}
  - {type: hwp, name: Delta, group: isometry M, path: upper, angle: Delta}
  - {type: pbs, name: povm_pbs, group: isometry M, paths: [upper, side]}

  # The retrieved qubit is projected on each of the six states in turn.
  - {type: qwp, name: project_qwp, group: analysis, path: input, angle: project_qwp}
  - {type: hwp, name: project_hwp, group: analysis, path: input, angle: project_hwp}
  - {type: pbs, name: project_pbs, group: analysis, paths: [input, waste3]}
  - {type: dump, name: dump3, group: analysis, path: waste3}

detectors:
  DT: {path: input, efficiency: efficiency, dark_rate: dark_rate}
  D0: {path: upper, efficiency: efficiency, dark_rate: dark_rate}
  D1: {path: side, efficiency: efficiency, dark_rate: dark_rate}
  D2: {path: storage, efficiency: efficiency, dark_rate: dark_rate}

counting:
  window: window
  duration: duration
  coincidences: [[DT, D0], [DT, D1], [DT, D2]]

tomography:
  kind: process
  target: {rotation: Z, angle: -2 * sign * alpha}

analysis:
  success: [DT-D0, DT-D1]
  failure: [DT-D2]
  correct: {DT-D1: Z}           # the feed-forward, done afterwards: it swaps D with A and R with L

average_over:
  sign: [1, -1]

ideal:
  visibility: 1
  ppbs_transmission_h: 1
  interferometer_phase: 0 deg
  stored_phase_error: 0 deg
