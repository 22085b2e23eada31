# Plastic pipe plant: four machines in series with a two-tap cooling bath (11 states).
#
# From Gupta, Lal, Sharma and Singh, "Analysis of reliability and availability of serial
# processes of plastic-pipe manufacturing plant". States keep the paper's numbers.
# Nothing fails while the plant is down.
name: Plastic pipe plant
time_unit: day

parameters:
  alpha1: 0.0027    # failure rates: mixer
  alpha2: 0.0005    #   extruder
  alpha3: 0.0009    #   haul-off
  alpha4: 0.0011    #   cutting saw
  beta1: 4.8        # repair rates, in the same order
  beta2: 0.033
  beta3: 0.0999
  beta4: 0.4999
  gamma: 0.0054     # a tap of the cooling bath fails
  delta: 12         # the bath is renewed

model:
  initial: 1
  up: [1, 6]        # all good; one tap out
  transitions:
    # A machine stops the plant while all taps work.
    - {from: 1, to: 2, rate: alpha1}
    - {from: 2, to: 1, rate: beta1}
    - {from: 1, to: 3, rate: alpha2}
    - {from: 3, to: 1, rate: beta2}
    - {from: 1, to: 4, rate: alpha3}
    - {from: 4, to: 1, rate: beta3}
    - {from: 1, to: 5, rate: alpha4}
    - {from: 5, to: 1, rate: beta4}
    # The same with one tap out.
    - {from: 6, to: 7, rate: alpha1}
    - {from: 7, to: 6, rate: beta1}
    - {from: 6, to: 8, rate: alpha2}
    - {from: 8, to: 6, rate: beta2}
    - {from: 6, to: 9, rate: alpha3}
    - {from: 9, to: 6, rate: beta3}
    - {from: 6, to: 10, rate: alpha4}
    - {from: 10, to: 6, rate: beta4}
    # The second tap's failure stops the plant, and the whole bath is renewed.
    - {from: 1, to: 6, rate: gamma}
    - {from: 6, to: 11, rate: gamma}
    - {from: 11, to: 1, rate: delta}

# The extruder matters most: is it better to make it fail less, or to mend it faster?
# The slice at beta2 = 0.033 is the paper's Table II.
sweep:
  alpha2: [0.0003, 0.0005, 0.0007, 0.0009]
  beta2: {start: 0.021, stop: 0.099, step: 0.003}

times: {start: 0, stop: 360, step: 30}

# The paper calls availability "reliability", and uptime_simpson13 "MTBF".
measures: [availability, uptime_simpson13, steady_availability]
