# The gate of `retrieval-fitted`, whose values these are. Its fidelity and rate are fitted, and test nothing.
format: 1
name: cnot-fitted
description: Two-qubit process tomography of the gate in retrieval-fitted
extends: cnot-lab

parameters:
  storage_retardance: 0.153 rad   # fitted, with the next, to the gate fidelity of 0.929
  input_retardance: 0.3466 rad    # and to the drop of about 3% at n = 1 and small α
  pair_rate: 43.9 kHz             # fitted to the 1.8 kHz of coincidences behind the gate
  ppbs_transmission_h: 1          # nominal, in place of retrieval-lab's fit

optics:
  storage_birefringence: {type: waveplate, after: dump2, group: CNOT, path: storage, angle: 0 deg, retardance: storage_retardance}
  input_birefringence: {type: waveplate, after: dump2, group: CNOT, path: input, angle: 0 deg, retardance: input_retardance}

ideal: {storage_retardance: 0 deg, input_retardance: 0 deg}
