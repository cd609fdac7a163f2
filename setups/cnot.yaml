# The two-photon gate of the paper, on its own: three partially polarizing splitters make a CZ gate in one
# coincidence of nine, and a Hadamard on each side of the target makes that a CNOT.
# For a photon overlap q its process fidelity is (1 + q) / (4 - 2q).
format: 1
name: cnot
description: Two-qubit process tomography of the PPBS gate

parameters:
  visibility: 0.95          # from the paper; read here as the depth of the dip
  ppbs_transmission_h: 1    # of the central PPBS; nominal
  pair_rate: 16.2 kHz       # with perfect detectors, 9 times the paper's 1.8 kHz of coincidences
  duration: 1 s             # assumed
  window: 0 ns

sources:
  - {type: spdc, name: source, paths: [control, target], pair_rate: pair_rate, visibility: visibility}

optics:
  - {type: hwp, name: prepare_hwp_1, group: preparation, path: control, angle: prepare_hwp_1}
  - {type: qwp, name: prepare_qwp_1, group: preparation, path: control, angle: prepare_qwp_1}
  - {type: hwp, name: prepare_hwp_2, group: preparation, path: target, angle: prepare_hwp_2}
  - {type: qwp, name: prepare_qwp_2, group: preparation, path: target, angle: prepare_qwp_2}

  - {type: hwp, name: hadamard_in, group: CNOT, path: target, angle: 22.5 deg}
  - {type: ppbs, name: central, group: CNOT, paths: [control, target], transmission_h: ppbs_transmission_h, transmission_v: 1/3}
  - {type: ppbs, name: balance_control, group: CNOT, paths: [control, waste1], transmission_h: 1/3, transmission_v: 1}
  - {type: ppbs, name: balance_target, group: CNOT, paths: [target, waste2], transmission_h: 1/3, transmission_v: 1}
  - {type: dump, name: dump1, group: CNOT, path: waste1}
  - {type: dump, name: dump2, group: CNOT, path: waste2}
  - {type: hwp, name: hadamard_out, group: CNOT, path: target, angle: 22.5 deg}

  - {type: qwp, name: project_qwp_1, group: analysis, path: control, angle: project_qwp_1}
  - {type: hwp, name: project_hwp_1, group: analysis, path: control, angle: project_hwp_1}
  - {type: pbs, name: project_pbs_1, group: analysis, paths: [control, waste3]}
  - {type: qwp, name: project_qwp_2, group: analysis, path: target, angle: project_qwp_2}
  - {type: hwp, name: project_hwp_2, group: analysis, path: target, angle: project_hwp_2}
  - {type: pbs, name: project_pbs_2, group: analysis, paths: [target, waste4]}
  - {type: dump, name: dump3, group: analysis, path: waste3}
  - {type: dump, name: dump4, group: analysis, path: waste4}

detectors:
  DC: {path: control}
  DT: {path: target}

counting:
  window: window
  duration: duration
  coincidences: [[DC, DT]]

tomography:
  kind: process
  qubits: 2
  target: CNOT

ideal:
  visibility: 1
  ppbs_transmission_h: 1
