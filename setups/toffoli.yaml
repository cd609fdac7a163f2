# A Toffoli gate on two photons. Qubits 1 and 2 are the path (upper is 0) and the polarization of one photon,
# and qubit 3 is the polarization of the other. Only the lower path meets it, in the gate of `cnot`.
# One coincidence in nine succeeds. For a photon overlap q the process fidelity is (5 + 3q) / (12 - 4q).
format: 1
name: toffoli
description: Three-qubit process tomography of a Toffoli gate, with a path qubit

parameters:           # all assumed
  visibility: 0.95
  pair_rate: 18 kHz
  duration: 1 s

sources:
  - {type: spdc, name: source, paths: [upper, target], pair_rate: pair_rate, visibility: visibility}

optics:
  - {block: preparation, path: upper, hwp: prepare_hwp_2, qwp: prepare_qwp_2}
  - {block: preparation, path: target, hwp: prepare_hwp_3, qwp: prepare_qwp_3}
  - {type: bs, group: path preparation, paths: [upper, lower], transmission: cos(prepare_theta_1 / 2)**2}
  - {type: phase, group: path preparation, path: lower, phase: prepare_phi_1 - 90 deg}

  - {type: hwp, name: hadamard_in, path: target, angle: 22.5 deg}
  - {block: ppbs-gate, paths: [lower, target]}
  - {type: loss, name: balance, path: upper, transmission: 1/3}
  - {type: hwp, name: hadamard_out, path: target, angle: 22.5 deg}

  - {type: phase, group: path analyser, path: lower, phase: -project_phi_1 - 90 deg}
  - {type: bs, group: path analyser, paths: [upper, lower], transmission: cos(project_theta_1 / 2)**2}
  - {type: dump, group: path analyser, path: lower}
  - {block: analyser, path: upper, hwp: project_hwp_2, qwp: project_qwp_2}
  - {block: analyser, path: target, hwp: project_hwp_3, qwp: project_qwp_3}

detectors: {DC: {path: upper}, DT: {path: target}}
counting: {duration: duration, coincidences: [[DC, DT]]}
tomography: {kind: process, qubits: 3, target: Toffoli, resamples: 20}   # each is a fit of 46,656 counts
