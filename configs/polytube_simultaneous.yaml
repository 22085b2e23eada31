# Polytube plant, with simultaneous failures of die and cutter (16 states).
#
# From Shakuntla, Lal and Bhatia, "Comparative study of the subsystems subjected to independent
# and simultaneous failure". The chain follows the paper's balance equations, which name no
# time unit.
#
# The mixer and the extruder stop the plant. The die (C) and the cutter (D) first drop to reduced
# capacity. A down state is named for the up
# state it came from and the machine that stopped the plant, and is left only by that repair.
name: Polytube plant, simultaneous failures

parameters:
  alpha1: 0.0057    # failure rates: mixer
  alpha2: 0.007     #   extruder
  alpha3: 0.01      #   die
  alpha4: 0.015     #   cutter
  lambda1: 0.001    # from full capacity, the cutter drops to reduced
  lambda2: 0.002    #   or the die does
  phi: 0.5          # repair rates: mixer
  psi: 2            #   extruder
  mu: 0.33          #   die
  sigma: 2          #   cutter

model:
  initial: full
  up: [full, C, D, both]
  transitions:
    # Reduced capacity.
    - {from: full, to: C, rate: lambda2}
    - {from: C, to: full, rate: mu}
    - {from: full, to: D, rate: lambda1}
    - {from: D, to: full, rate: sigma}
    - {from: C, to: both, rate: alpha4}
    - {from: both, to: C, rate: sigma}
    - {from: D, to: both, rate: alpha3}
    - {from: both, to: D, rate: mu}
    # The mixer stops the plant.
    - {from: full, to: full_mixer, rate: alpha1}
    - {from: full_mixer, to: full, rate: phi}
    - {from: C, to: C_mixer, rate: alpha1}
    - {from: C_mixer, to: C, rate: phi}
    - {from: D, to: D_mixer, rate: alpha1}
    - {from: D_mixer, to: D, rate: phi}
    - {from: both, to: both_mixer, rate: alpha1}
    - {from: both_mixer, to: both, rate: phi}
    # The extruder stops the plant.
    - {from: full, to: full_extruder, rate: alpha2}
    - {from: full_extruder, to: full, rate: psi}
    - {from: C, to: C_extruder, rate: alpha2}
    - {from: C_extruder, to: C, rate: psi}
    - {from: D, to: D_extruder, rate: alpha2}
    - {from: D_extruder, to: D, rate: psi}
    - {from: both, to: both_extruder, rate: alpha2}
    - {from: both_extruder, to: both, rate: psi}
    # The die stops the plant.
    - {from: C, to: C_die, rate: alpha3}
    - {from: C_die, to: C, rate: mu}
    - {from: both, to: both_die, rate: alpha3}
    - {from: both_die, to: both, rate: mu}
    # The cutter stops the plant.
    - {from: D, to: D_cutter, rate: alpha4}
    - {from: D_cutter, to: D, rate: sigma}
    - {from: both, to: both_cutter, rate: alpha4}
    - {from: both_cutter, to: both, rate: sigma}

# The mixer matters most. These are the values of the paper's Table 5.
sweep:
  alpha1: [0.0057, 0.0059, 0.0061, 0.0063]
  phi: [0.5, 0.7, 0.9, 1.1]

measures: [steady_availability, mtbf]
