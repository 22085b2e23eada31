# Polytube plant, with independent failures of die and cutter (21 states).
#
# From Shakuntla, Lal and Bhatia, "Comparative study of the subsystems subjected to independent
# and simultaneous failure". The chain follows the paper's balance equations, which name no
# time unit.
#
# The mixer and the extruder stop the plant. The die (C) and the cutter (D) first drop to reduced
# capacity; CD and DC record which of them dropped first. A down state is named for the up
# state it came from and the machine that stopped the plant, and is left only by that repair.
name: Polytube plant, independent failures

parameters:
  alpha1: 0.0057    # failure rates: mixer
  alpha2: 0.007     #   extruder
  alpha3: 0.01      #   die
  alpha4: 0.015     #   cutter
  lambda1: 0.001    # from full capacity, the die drops to reduced
  lambda2: 0.002    #   or the cutter does
  phi: 0.5          # repair rates: mixer
  psi: 2            #   extruder
  mu: 0.33          #   die
  sigma: 2          #   cutter

model:
  initial: full
  up: [full, C, D, CD, DC]
  transitions:
    # Reduced capacity.
    - {from: full, to: C, rate: lambda1}
    - {from: C, to: full, rate: mu}
    - {from: full, to: D, rate: lambda2}
    - {from: D, to: full, rate: sigma}
    - {from: C, to: CD, rate: alpha4}
    - {from: CD, to: C, rate: sigma}
    - {from: D, to: DC, rate: alpha3}
    - {from: DC, to: D, rate: mu}
    # The mixer stops the plant.
    - {from: full, to: full_mixer, rate: alpha1}
    - {from: full_mixer, to: full, rate: phi}
    - {from: C, to: C_mixer, rate: alpha1}
    - {from: C_mixer, to: C, rate: phi}
    - {from: D, to: D_mixer, rate: alpha1}
    - {from: D_mixer, to: D, rate: phi}
    - {from: CD, to: CD_mixer, rate: alpha1}
    - {from: CD_mixer, to: CD, rate: phi}
    - {from: DC, to: DC_mixer, rate: alpha1}
    - {from: DC_mixer, to: DC, rate: phi}
    # The extruder stops the plant.
    - {from: full, to: full_extruder, rate: alpha2}
    - {from: full_extruder, to: full, rate: psi}
    - {from: C, to: C_extruder, rate: alpha2}
    - {from: C_extruder, to: C, rate: psi}
    - {from: D, to: D_extruder, rate: alpha2}
    - {from: D_extruder, to: D, rate: psi}
    - {from: CD, to: CD_extruder, rate: alpha2}
    - {from: CD_extruder, to: CD, rate: psi}
    - {from: DC, to: DC_extruder, rate: alpha2}
    - {from: DC_extruder, to: DC, rate: psi}
    # The die stops the plant.
    - {from: C, to: C_die, rate: alpha3}
    - {from: C_die, to: C, rate: mu}
    - {from: CD, to: CD_die, rate: alpha3}
    - {from: CD_die, to: CD, rate: mu}
    - {from: DC, to: DC_die, rate: alpha3}
    - {from: DC_die, to: DC, rate: mu}
    # The cutter stops the plant.
    - {from: D, to: D_cutter, rate: alpha4}
    - {from: D_cutter, to: D, rate: sigma}
    - {from: CD, to: CD_cutter, rate: alpha4}
    - {from: CD_cutter, to: CD, rate: sigma}
    - {from: DC, to: DC_cutter, rate: alpha4}
    - {from: DC_cutter, to: DC, rate: sigma}

# The mixer matters most. These are the values of the paper's Table 1.
sweep:
  alpha1: [0.0057, 0.0059, 0.0061, 0.0063]
  phi: [0.5, 0.7, 0.9, 1.1]

measures: [steady_availability, mtbf]
