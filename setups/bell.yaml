# Tomography of a polarization-entangled pair. With fringe visibility c in the diagonal basis, the textbook
# gives a fidelity of (1 + c) / 2, a concurrence of c and a largest CHSH value of 2 sqrt(1 + c^2).
format: 1
name: bell
description: Bell-state tomography, with concurrence and CHSH

parameters:           # all assumed
  coherence: 0.97
  pair_rate: 20 kHz
  efficiency: 0.6
  dark_rate: 100 Hz
  window: 2 ns
  duration: 1 s

sources:
  - {type: entangled, name: source, paths: [alice, bob], state: phi+, coherence: coherence, pair_rate: pair_rate}

optics:
  - {type: qwp, group: analyser A, path: alice, angle: project_qwp_1}
  - {type: hwp, group: analyser A, path: alice, angle: project_hwp_1}
  - {type: pbs, group: analyser A, paths: [alice, waste1]}
  - {type: dump, group: analyser A, path: waste1}
  - {type: qwp, group: analyser B, path: bob, angle: project_qwp_2}
  - {type: hwp, group: analyser B, path: bob, angle: project_hwp_2}
  - {type: pbs, group: analyser B, paths: [bob, waste2]}
  - {type: dump, group: analyser B, path: waste2}

detectors:
  A: {path: alice, efficiency: efficiency, dark_rate: dark_rate}
  B: {path: bob, efficiency: efficiency, dark_rate: dark_rate}

counting:
  window: window
  duration: duration
  coincidences: [[A, B]]

tomography:
  kind: state
  qubits: 2
  target: phi+
