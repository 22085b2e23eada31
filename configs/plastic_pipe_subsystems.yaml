# The plastic pipe plant, given as subsystems.
name: Plastic pipe plant
time_unit: day

parameters:
  {alpha1: 0.0027, alpha2: 0.0005, alpha3: 0.0009, alpha4: 0.0011, gamma: 0.0054,
   beta1: 4.8, beta2: 0.033, beta3: 0.0999, beta4: 0.4999, delta: 12, taps: 2}

model:
  subsystems:
    mixer:    {failure: alpha1, repair: beta1}
    extruder: {failure: alpha2, repair: beta2}
    haul_off: {failure: alpha3, repair: beta3}
    saw:      {failure: alpha4, repair: beta4}
    # Taps fail one after another, and the bath is renewed only when the last has.
    bath:     {units: taps, required: 1, standby: cold, failure: gamma, renewal: delta}

# Is a third tap worth as much as a better extruder? The paper's plant has two.
sweep:
  taps: [1, 2, 3]
  alpha2: [0.0003, 0.0005, 0.0007, 0.0009]

times: {start: 0, stop: 360, step: 30}
measures: [availability, uptime_simpson13, steady_availability]
