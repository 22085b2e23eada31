# The combed yarn plant, given as subsystems.
name: Combed yarn plant
time_unit: hour

parameters:
  {lam: 0.005, mu: 0.2, r: 3, eta: 0.05, alpha: 0.0015, beta: 0.125, psi: 0.0015, nu: 0.125}

model:
  subsystems:
    # Every stop ends with the whole plant renewed.
    carding:
      {units: 12, required: 5, crews: r, failure: lam, repair: mu, renewal: eta, renews: plant}
    blow_room: {failure: alpha, renewal: beta, renews: plant}
    unilap:    {failure: psi, renewal: nu, renews: plant}
  rewards:
    all_12: up * (carding == 12)
    at_least_10: up * (carding >= 10)

sweep:
  r: {start: 1, stop: 7, step: 1}
  lam: {start: 0.003, stop: 0.007, step: 0.001}

measures: [steady_at_least_10, steady_all_12, steady_availability, failure_frequency]
