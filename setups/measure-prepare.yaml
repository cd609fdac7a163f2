# The rival strategy: tell the two stored states apart unambiguously, on the same POVM block, and then
# apply the unitary that was found directly to the input photon. The photons never meet.
format: 1
name: measure-prepare
description: Unambiguous discrimination on the POVM block, then the unitary applied directly
extends: retrieval

parameters:
  guess: 1              # the sign of the unitary that is applied
  pair_rate: 1.8 kHz    # assumed: the coincidence rate of the protocol
  B: 45 deg
  Gamma: asin(min(tan(n * alpha), 1)) / 2
  Delta: -22.5 deg
  # What only the protocol needs:
  visibility: null
  ppbs_transmission_h: null
  cn: null
  small: null
  beta: null
  lambda_a: null
  lambda_b: null
  nu: null
  k0: null
  k1: null

ideal: {visibility: null, ppbs_transmission_h: null}

sources:
  source: {visibility: null}

optics:
  central: null
  balance_storage: null
  balance_input: null
  dump1: null
  dump2: null
  hadamard: {group: isometry M}
  povm_qwp2: {angle: 45 deg}
  apply1: {after: prepare_qwp, type: qwp, group: unitary, path: input, angle: 45 deg}
  apply2: {after: apply1, type: hwp, group: unitary, path: input, angle: guess * alpha / 2 - 45 deg}
  apply3: {after: apply2, type: qwp, group: unitary, path: input, angle: 45 deg}

# Both unitaries are measured, and each outcome is kept from the run with its own unitary. The summed
# tomogram is then that of f0·C0 + f1·C1, as in the paper.
analysis:
  correct: null
  feed_forward:
    guess: {DT-D0: 1, DT-D1: -1}
