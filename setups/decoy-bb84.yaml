# BB84 with a weak decoy and vacuum. The link is drawn twice, for signal and for decoy pulses. Alice sends H, and
# Bob measures in her basis. The bounds y1 and e1 on the yield and the error of single photons use only gains
# and errors that Bob can count. A double click is a random bit, and the bases agree half of the time.
format: 1
name: decoy-bb84
description: The key rate of decoy-state BB84 against the length of the fibre
parameters: {mu: 0.5, nu: 0.1, length: 50 km, attenuation: 0.2 dB/km, misalignment: 0.01,   # all assumed
  efficiency: 0.1, dark_rate: 1 kHz, window: 1 ns, clock_rate: 100 MHz, correction: 1.16, duration: 600 s,
  y0: 1 - exp(-2 * dark_rate * window)}   # the yield of vacuum
sources:
  - {type: laser, path: signal, photon_rate: mu * clock_rate, repetition_rate: clock_rate, phase_randomized: true}
  - {type: laser, path: decoy, photon_rate: nu * clock_rate, repetition_rate: clock_rate, phase_randomized: true}
optics:
  - {type: fibre, path: signal, length: length, attenuation: attenuation}
  - {type: fibre, path: decoy, length: length, attenuation: attenuation}
  - {type: hwp, path: signal, angle: asin(sqrt(misalignment)) / 2}
  - {type: hwp, path: decoy, angle: asin(sqrt(misalignment)) / 2}
  - {type: pbs, paths: [signal, signal_v]}
  - {type: pbs, paths: [decoy, decoy_v]}
detectors:
  SH: {path: signal, efficiency: efficiency, dark_rate: dark_rate}
  SV: {path: signal_v, efficiency: efficiency, dark_rate: dark_rate}
  DH: {path: decoy, efficiency: efficiency, dark_rate: dark_rate}
  DV: {path: decoy_v, efficiency: efficiency, dark_rate: dark_rate}
counting: {window: window, duration: duration,
  coincidences: [[clock, SH], [clock, SV], [clock, SH, SV], [clock, DH], [clock, DV], [clock, DH, DV]]}
analysis:
  quantities:
    key_rate: max(clock_rate / 2 * (mu * exp(-mu) * y1 * (1 - h1) - correction * gain * h), 0 Hz)
    gain: (rate(clock-SH) + rate(clock-SV) - rate(clock-SH-SV)) / clock_rate
    qber: (rate(clock-SV) - rate(clock-SH-SV) / 2) / clock_rate / gain
    y1: ((decoy_gain * exp(nu) - y0) * mu / nu - (gain * exp(mu) - y0) * nu / mu) / (mu - nu)
    e1: min(((rate(clock-DV) - rate(clock-DH-DV) / 2) / clock_rate * exp(nu) - y0 / 2) / (y1 * nu), 0.5)
    decoy_gain: (rate(clock-DH) + rate(clock-DV) - rate(clock-DH-DV)) / clock_rate
    h: -(qber * log(qber) + (1 - qber) * log(1 - qber)) / log(2)
    h1: -(e1 * log(e1) + (1 - e1) * log(1 - e1)) / log(2)
sweep:
  length: {from: 0 km, to: 180 km, points: 19}
