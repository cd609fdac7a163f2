# Knill's CZ gate. The V parts of both qubits meet two ancilla photons in a network of four paths. One photon at
# each herald says that the gate has worked, with the probability 2/27, and the qubits are not destroyed.
format: 1
name: heralded-cz
description: Process tomography of a heralded CZ gate
parameters: {visibility: 1, clock_rate: 1 MHz, duration: 1 s}   # all assumed
sources:
  - {type: single_photon, path: control, repetition_rate: clock_rate, visibility: visibility}
  - {type: single_photon, path: target, repetition_rate: clock_rate, visibility: visibility}
  - {type: single_photon, path: h1, polarization: V, repetition_rate: clock_rate, visibility: visibility}
  - {type: single_photon, path: h2, polarization: V, repetition_rate: clock_rate, visibility: visibility}
optics:
  - {block: preparation, name: prepare_1, path: control, hwp: prepare_hwp_1, qwp: prepare_qwp_1}
  - {block: preparation, name: prepare_2, path: target, hwp: prepare_hwp_2, qwp: prepare_qwp_2}
  - {type: pbs, group: CZ, paths: [control, v1]}
  - {type: pbs, group: CZ, paths: [target, v2]}
  - {type: unitary, name: network, group: CZ, paths: [v1, v2, h1, h2], real: [
      [1/3, sqrt(2)/3, -sqrt(2)/3, -2/3],
      [-sqrt(2)/3, 1/3, 2/3, -sqrt(2)/3],
      [sqrt(3 + sqrt(6))/3, -sqrt(3 - sqrt(6))/3, sqrt((3 + sqrt(6))/18), -sqrt((3 - sqrt(6))/18)],
      [sqrt(3 - sqrt(6))/3, sqrt(3 + sqrt(6))/3, sqrt((3 - sqrt(6))/18), sqrt((3 + sqrt(6))/18)]]}
  - {type: pbs, group: CZ, paths: [control, v1]}
  - {type: pbs, group: CZ, paths: [target, v2]}
  - {block: analyser, name: project_1, path: control, hwp: project_hwp_1, qwp: project_qwp_1}
  - {block: analyser, name: project_2, path: target, hwp: project_hwp_2, qwp: project_qwp_2}
detectors: {C: {path: control}, T: {path: target}, H1: {path: h1, resolves: 2}, H2: {path: h2, resolves: 2}}
counting: {duration: duration, coincidences: [[H1=1, H2=1, C, T], [H1=1, H2=1]]}
tomography: {kind: process, qubits: 2, target: CZ}
analysis:
  success: [H1=1-H2=1-C-T]
  quantities: {p_herald: rate(H1=1-H2=1) / clock_rate}
