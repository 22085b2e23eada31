# Combed yarn plant: twelve carding machines that share a repair crew (11 states).
#
# From Garg, Singh and Singh, "Mathematical modeling and performance analysis of combed yarn
# production system: Based on few data", 2010.
#
# States 12 to 5 count the working carding machines, of which five must work. The plant is down
# in state 4 (collective repair), 3 (unilap machine) and 2 (blow room), and each of those
# repairs renews the whole plant.
name: Combed yarn plant
time_unit: hour

parameters:
  lam: 0.005       # a carding machine fails
  mu: 0.2          # a repairman mends one
  r: 3             # repairmen
  eta: 0.05        # collective repair
  alpha: 0.0015    # the blow room fails
  beta: 0.125      #   and is repaired
  psi: 0.0015      # the unilap machine fails
  nu: 0.125        #   and is repaired

model:
  initial: 12
  up: [12, 11, 10, 9, 8, 7, 6, 5]
  transitions:
    # Carding machines fail.
    - {from: 12, to: 11, rate: 12 * lam}
    - {from: 11, to: 10, rate: 11 * lam}
    - {from: 10, to: 9, rate: 10 * lam}
    - {from: 9, to: 8, rate: 9 * lam}
    - {from: 8, to: 7, rate: 8 * lam}
    - {from: 7, to: 6, rate: 7 * lam}
    - {from: 6, to: 5, rate: 6 * lam}
    - {from: 5, to: 4, rate: 5 * lam}
    # Each repairman works on one machine. The quotes keep the comma inside the rate.
    - {from: 11, to: 12, rate: "min(1, r) * mu"}
    - {from: 10, to: 11, rate: "min(2, r) * mu"}
    - {from: 9, to: 10, rate: "min(3, r) * mu"}
    - {from: 8, to: 9, rate: "min(4, r) * mu"}
    - {from: 7, to: 8, rate: "min(5, r) * mu"}
    - {from: 6, to: 7, rate: "min(6, r) * mu"}
    - {from: 5, to: 6, rate: "min(7, r) * mu"}
    # The unilap machine fails.
    - {from: 12, to: 3, rate: psi}
    - {from: 11, to: 3, rate: psi}
    - {from: 10, to: 3, rate: psi}
    - {from: 9, to: 3, rate: psi}
    - {from: 8, to: 3, rate: psi}
    - {from: 7, to: 3, rate: psi}
    - {from: 6, to: 3, rate: psi}
    - {from: 5, to: 3, rate: psi}
    # The blow room fails.
    - {from: 12, to: 2, rate: alpha}
    - {from: 11, to: 2, rate: alpha}
    - {from: 10, to: 2, rate: alpha}
    - {from: 9, to: 2, rate: alpha}
    - {from: 8, to: 2, rate: alpha}
    - {from: 7, to: 2, rate: alpha}
    - {from: 6, to: 2, rate: alpha}
    - {from: 5, to: 2, rate: alpha}
    # Renewals.
    - {from: 4, to: 12, rate: eta}
    - {from: 3, to: 12, rate: nu}
    - {from: 2, to: 12, rate: beta}
  rewards:
    all_12: {12: 1}
    at_least_10: {12: 1, 11: 1, 10: 1}
    # Leaves out stops from states 11 to 5; failure_frequency counts them all.
    paper_failure_frequency: {12: alpha + psi, 5: 5 * lam}

# How many repairmen are enough, as the machines become less reliable?
sweep:
  r: {start: 1, stop: 7, step: 1}
  lam: {start: 0.003, stop: 0.007, step: 0.001}

measures:
  - steady_at_least_10
  - steady_all_12
  - steady_availability
  - failure_frequency
  - steady_paper_failure_frequency
