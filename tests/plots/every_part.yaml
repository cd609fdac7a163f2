name: every kind of part
parameters: {phi: 0 deg}
sources:
  - {type: spdc, paths: [a, b], pair_rate: 80 kHz, repetition_rate: 80 MHz, pump_wavelength: 775 nm,
     pump_bandwidth: 1 nm, crystal: {material: KTP, length: 10 mm, axes: yyz}}
  - {type: laser, path: c, photon_rate: 0.4 MHz, repetition_rate: 80 MHz, wavelength: 1550 nm, bandwidth: 1 nm}
  - {type: thermal, path: d, photon_rate: 0.6 MHz, repetition_rate: 80 MHz, wavelength: 1550 nm, bandwidth: 100 GHz}
  - {type: squeezed, path: e, squeezing: 0.1, repetition_rate: 80 MHz, wavelength: 1550 nm, bandwidth: 1 nm}
optics:
  - {type: filter, path: a, wavelength: 1550 nm, bandwidth: 3 nm, shape: flat}
  - {type: birefringent, path: a, material: quartz, thickness: 5 mm, angle: 10 deg}
  - {type: fibre, path: b, length: 2 m, loss: 1 dB}
  - {type: qwp, name: plate, path: c, angle: 45 deg}
  - {type: mirror, path: c, reflectance: 0.99}
  - {type: back, through: plate}
  - {type: jones, path: d, real: [[0, 1], [1, 0]]}
  - {type: delay, path: d, time: 1 ps, polarization: V}
  - {type: dichroic, paths: [e, f], wavelength: 1550 nm, transmits: long}
  - {type: unitary, paths: [a, b, c, d], matrix: fourier}
  - {block: interferometer, name: unbalanced, path: a, delay: 3 ps, phase: phi}
  - {block: analyser, path: b, hwp: 22.5 deg, qwp: 0 deg}
detectors: {A: {path: a, resolves: 4}, B: {path: b}, C: {path: c}, D: {path: d}, E: {path: e}, F: {path: f}}
