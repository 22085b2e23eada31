# Steel plate plant: three duplicated and three single machines in series (44 states).
#
# From Mehta, Singh and Singh, "Reliability analysis of a multi-state system with perfect
# switchover", Int. J. Recent Scientific Research 8(10), 2017.
#
# An up state is named for the pairs with one unit out: F furnace, C down coiler, S strapping
# machine. A down state adds the machine that stopped the plant, and is left only by its repair.
# A pair loses a unit at its single rate, not twice that.
name: Steel plate plant
time_unit: day

parameters:
  alpha1: 0.0003472    # failure rates: furnace (two units)
  alpha2: 0.0016667    #   roughing mill
  alpha3: 0.0008333    #   tandem mill
  alpha4: 0.0020833    #   pinch roll
  alpha5: 0.0020833    #   down coiler (two units)
  alpha6: 0.0010417    #   strapping machine (two units)
  beta1: 0.0138891     # repair rates, in the same order
  beta2: 0.06666667
  beta3: 0.04
  beta4: 0.1
  beta5: 0.0645161
  beta6: 0.025

model:
  initial: good
  up: [good, F, C, S, FC, FS, CS, FCS]
  transitions:
    # From good.
    - {from: good, to: F, rate: alpha1}
    - {from: F, to: good, rate: beta1}
    - {from: good, to: good_roughing, rate: alpha2}
    - {from: good_roughing, to: good, rate: beta2}
    - {from: good, to: good_tandem, rate: alpha3}
    - {from: good_tandem, to: good, rate: beta3}
    - {from: good, to: good_pinch, rate: alpha4}
    - {from: good_pinch, to: good, rate: beta4}
    - {from: good, to: C, rate: alpha5}
    - {from: C, to: good, rate: beta5}
    - {from: good, to: S, rate: alpha6}
    - {from: S, to: good, rate: beta6}
    # From F.
    - {from: F, to: F_furnace, rate: alpha1}
    - {from: F_furnace, to: F, rate: beta1}
    - {from: F, to: F_roughing, rate: alpha2}
    - {from: F_roughing, to: F, rate: beta2}
    - {from: F, to: F_tandem, rate: alpha3}
    - {from: F_tandem, to: F, rate: beta3}
    - {from: F, to: F_pinch, rate: alpha4}
    - {from: F_pinch, to: F, rate: beta4}
    - {from: F, to: FC, rate: alpha5}
    - {from: FC, to: F, rate: beta5}
    - {from: F, to: FS, rate: alpha6}
    - {from: FS, to: F, rate: beta6}
    # From C.
    - {from: C, to: FC, rate: alpha1}
    - {from: FC, to: C, rate: beta1}
    - {from: C, to: C_roughing, rate: alpha2}
    - {from: C_roughing, to: C, rate: beta2}
    - {from: C, to: C_tandem, rate: alpha3}
    - {from: C_tandem, to: C, rate: beta3}
    - {from: C, to: C_pinch, rate: alpha4}
    - {from: C_pinch, to: C, rate: beta4}
    - {from: C, to: C_coiler, rate: alpha5}
    - {from: C_coiler, to: C, rate: beta5}
    - {from: C, to: CS, rate: alpha6}
    - {from: CS, to: C, rate: beta6}
    # From S.
    - {from: S, to: FS, rate: alpha1}
    - {from: FS, to: S, rate: beta1}
    - {from: S, to: S_roughing, rate: alpha2}
    - {from: S_roughing, to: S, rate: beta2}
    - {from: S, to: S_tandem, rate: alpha3}
    - {from: S_tandem, to: S, rate: beta3}
    - {from: S, to: S_pinch, rate: alpha4}
    - {from: S_pinch, to: S, rate: beta4}
    - {from: S, to: CS, rate: alpha5}
    - {from: CS, to: S, rate: beta5}
    - {from: S, to: S_strapping, rate: alpha6}
    - {from: S_strapping, to: S, rate: beta6}
    # From FC.
    - {from: FC, to: FC_furnace, rate: alpha1}
    - {from: FC_furnace, to: FC, rate: beta1}
    - {from: FC, to: FC_roughing, rate: alpha2}
    - {from: FC_roughing, to: FC, rate: beta2}
    - {from: FC, to: FC_tandem, rate: alpha3}
    - {from: FC_tandem, to: FC, rate: beta3}
    - {from: FC, to: FC_pinch, rate: alpha4}
    - {from: FC_pinch, to: FC, rate: beta4}
    - {from: FC, to: FC_coiler, rate: alpha5}
    - {from: FC_coiler, to: FC, rate: beta5}
    - {from: FC, to: FCS, rate: alpha6}
    - {from: FCS, to: FC, rate: beta6}
    # From FS.
    - {from: FS, to: FS_furnace, rate: alpha1}
    - {from: FS_furnace, to: FS, rate: beta1}
    - {from: FS, to: FS_roughing, rate: alpha2}
    - {from: FS_roughing, to: FS, rate: beta2}
    - {from: FS, to: FS_tandem, rate: alpha3}
    - {from: FS_tandem, to: FS, rate: beta3}
    - {from: FS, to: FS_pinch, rate: alpha4}
    - {from: FS_pinch, to: FS, rate: beta4}
    - {from: FS, to: FCS, rate: alpha5}
    - {from: FCS, to: FS, rate: beta5}
    - {from: FS, to: FS_strapping, rate: alpha6}
    - {from: FS_strapping, to: FS, rate: beta6}
    # From CS.
    - {from: CS, to: FCS, rate: alpha1}
    - {from: FCS, to: CS, rate: beta1}
    - {from: CS, to: CS_roughing, rate: alpha2}
    - {from: CS_roughing, to: CS, rate: beta2}
    - {from: CS, to: CS_tandem, rate: alpha3}
    - {from: CS_tandem, to: CS, rate: beta3}
    - {from: CS, to: CS_pinch, rate: alpha4}
    - {from: CS_pinch, to: CS, rate: beta4}
    - {from: CS, to: CS_coiler, rate: alpha5}
    - {from: CS_coiler, to: CS, rate: beta5}
    - {from: CS, to: CS_strapping, rate: alpha6}
    - {from: CS_strapping, to: CS, rate: beta6}
    # From FCS.
    - {from: FCS, to: FCS_furnace, rate: alpha1}
    - {from: FCS_furnace, to: FCS, rate: beta1}
    - {from: FCS, to: FCS_roughing, rate: alpha2}
    - {from: FCS_roughing, to: FCS, rate: beta2}
    - {from: FCS, to: FCS_tandem, rate: alpha3}
    - {from: FCS_tandem, to: FCS, rate: beta3}
    - {from: FCS, to: FCS_pinch, rate: alpha4}
    - {from: FCS_pinch, to: FCS, rate: beta4}
    - {from: FCS, to: FCS_coiler, rate: alpha5}
    - {from: FCS_coiler, to: FCS, rate: beta5}
    - {from: FCS, to: FCS_strapping, rate: alpha6}
    - {from: FCS_strapping, to: FCS, rate: beta6}

# The three failure rates that the paper ranks highest, over the ranges of its tables.
sweep:
  alpha5: {start: 0.0020833, stop: 0.0416667, count: 5}
  alpha4: {start: 0.0020833, stop: 0.0208333, count: 5}
  alpha6: {start: 0.0010417, stop: 0.0104167, count: 5}

times: {start: 0, stop: 360, step: 30}

# The paper calls availability "reliability", and uptime_simpson38 "MTBF".
measures: [availability, uptime_simpson38, steady_availability]
