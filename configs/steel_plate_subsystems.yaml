# The steel plate plant, given as subsystems.
name: Steel plate plant
time_unit: day

parameters:
  {alpha1: 0.0003472, alpha2: 0.0016667, alpha3: 0.0008333, alpha4: 0.0020833, alpha5: 0.0020833,
   alpha6: 0.0010417, beta1: 0.0138891, beta2: 0.06666667, beta3: 0.04, beta4: 0.1,
   beta5: 0.0645161, beta6: 0.025}

model:
  subsystems:
    # One furnace out is reduced capacity. The paper gives no figure; half is our example.
    furnace:   {stages: [{rate: alpha1, capacity: 0.5}], failure: alpha1, repair: beta1}
    roughing:  {failure: alpha2, repair: beta2}
    tandem:    {failure: alpha3, repair: beta3}
    pinch:     {failure: alpha4, repair: beta4}
    coiler:    {units: 2, required: 1, standby: cold, crews: 1, failure: alpha5, repair: beta5}
    strapping: {units: 2, required: 1, standby: cold, crews: 1, failure: alpha6, repair: beta6}

sweep:
  alpha5: {start: 0.0020833, stop: 0.0416667, count: 5}

times: {start: 0, stop: 360, step: 30}
measures: [availability, uptime_simpson38, steady_availability, steady_capacity]
