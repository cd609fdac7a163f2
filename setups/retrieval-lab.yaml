# The retrieval bench as it was built, as far as the paper lets us tell. Each value is marked as from the
# paper, fitted to a number in the paper, or assumed. `cnot-lab` measures the gate of this very bench.
format: 1
name: retrieval-lab
description: The paper's storage and retrieval as built, with real detectors and the suspected errors
extends: retrieval

parameters:
  visibility: 0.95                # from the paper; read here as the contrast of the dip (assumed)
  ppbs_transmission_h: 0.967      # fitted to the paper's gate fidelity of 0.929
  pair_rate: 45.5 kHz             # fitted to the paper's 1.8 kHz of coincidences behind the gate
  interferometer_phase: 0.2 rad   # assumed; the paper suspects this error and gives no size
  stored_phase_error: 0.05 rad    # assumed; likewise
  efficiency: 0.6                 # assumed: a silicon SPAD at 810 nm
  dark_rate: 100 Hz               # assumed
  dead_time: 25 ns                # assumed
  afterpulsing: 0.5 %             # assumed
  jitter: 150 ps                  # assumed
  window: 2 ns                    # assumed
  duration: 10 s                  # assumed

sources:
  source: {visibility_definition: contrast}

detectors:
  DT: &spad {dead_time: dead_time, afterpulsing: afterpulsing, jitter: jitter}
  D0: *spad
  D1: *spad
  D2: *spad
