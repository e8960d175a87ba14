# Growth follows Haldane's law: too much substrate inhibits it. The numbers are ours.
# The feed is full until the substrate is at sqrt(Ks*Ki), where growth is fastest. A singular arc holds it there
# until the tank is full, and then the culture uses up the rest.
name: fed-batch-reactor
description: Fill a bioreactor and have its culture consume the substrate, in the least time.
constants:
  rate: 0.5     # 1/h
  Ks: 1         # g/L, saturation
  Ki: 9         # g/L, inhibition
  gain: 0.5     # biomass per substrate
  inflow: 40    # g/L of substrate in the feed
time: {final: free, unit: h}
states:
  biomass: {initial: 2, unit: g/L}
  substrate: {initial: 0.5, min: 0, final: {max: 0.2}, unit: g/L}
  volume: {initial: 2, max: 10, final: 10, unit: L}
controls:
  feed: {min: 0, max: 4, unit: L/h}
definitions:
  growth: rate * substrate / (Ks + substrate + substrate^2/Ki)
dynamics:
  biomass: (growth - feed/volume) * biomass
  substrate: (inflow - substrate) * feed/volume - growth * biomass/gain
  volume: feed
minimize: tf
