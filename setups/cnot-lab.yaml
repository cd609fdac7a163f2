# Process tomography of the gate inside `retrieval-lab`, done as in the paper: the first two plates and the
# first displacer of the POVM block serve as the storage photon's analyser. Qubit 1 is the storage photon.
format: 1
name: cnot-lab
description: Two-qubit process tomography of the gate in retrieval-lab
extends: retrieval-lab

parameters:
  B: project_hwp_1
  Gamma: 90 deg     # the lower arm goes wholly to D2,
  Delta: 45 deg     # and the upper arm wholly to D0
  # What only the protocol needs:
  n: null
  alpha: null
  sign: null
  stored_phase: null
  stored_phase_error: null
  cn: null
  small: null
  beta: null
  lambda_a: null
  lambda_b: null
  nu: null
  k0: null
  k1: null

requires: null
average_over: null
ideal: {stored_phase_error: null}

optics:
  plus: {angle: prepare_hwp_1}
  store1: {angle: prepare_qwp_1}
  store2: null
  store3: null
  hadamard: null    # without it the gate is CZ, which is the CNOT in another basis
  povm_qwp1: {angle: project_qwp_1}
  prepare_hwp: {angle: prepare_hwp_2}
  prepare_qwp: {angle: prepare_qwp_2}
  project_qwp: {angle: project_qwp_2}
  project_hwp: {angle: project_hwp_2}

counting:
  coincidences: [[DT, D0]]

tomography: {qubits: 2, target: CZ}
analysis: null
