# Pulses of two independent lasers meet on a splitter. Their phases are random, so the dip is at most 50% deep.
# With m photons a pulse at each detector and the amplitude overlap v, a pulse gives a coincidence with the
# probability 1 - 2 exp(-m) I0(m v) + exp(-2 m), where I0 is the modified Bessel function.
format: 1
name: hom-lasers
description: The Hong-Ou-Mandel dip of two independent lasers

parameters:           # all assumed
  mean_photons: 0.01  # in a pulse of each laser
  repetition_rate: 80 MHz
  coherence_time: 2 ps
  delay: 0 ps
  efficiency: 0.6
  dark_rate: 100 Hz
  window: 1 ns
  duration: 1 s

sources:
  - {type: laser, name: first, path: a, photon_rate: mean_photons * repetition_rate,
     repetition_rate: repetition_rate, coherence_time: coherence_time}
  - {type: laser, name: second, path: b, photon_rate: mean_photons * repetition_rate,
     repetition_rate: repetition_rate, coherence_time: coherence_time}

optics:
  - {type: delay, name: delay_line, path: a, time: delay}
  - {type: bs, name: splitter, paths: [a, b]}

detectors:
  A: {path: a, efficiency: efficiency, dark_rate: dark_rate}
  B: {path: b, efficiency: efficiency, dark_rate: dark_rate}

counting: {window: window, duration: duration, coincidences: [[A, B]]}

sweep:
  delay: {from: -6 ps, to: 6 ps, points: 41}
