name: influenza
description: >-
  Seasonal influenza, seen through hospital admissions. Susceptible, exposed, infectious, past
  transmitting but still ill, and recovered. Its cases are admissions.
disease: influenza
compartments: [S, E, I, P, R]
infected: [E, I]

parameters:
  R0: {value: 1.3, description: reproduction number given the immunity at the start}
  generation_mean: {value: 2.6, range: [2.2, 3.1], description: mean generation interval in days}
  k: 2 / generation_mean
  wait: {value: 2, description: mean days from the end of transmission to an admission}

flows:
  infection: {from: S, to: E, rate: R0 * k * S * I / N, new_infection: true}
  onset: {from: E, to: I, rate: k * E}
  end_of_shedding: {from: I, to: P, rate: k * I}
  outcome: {from: P, to: R, rate: P / wait}

observe:
  # The share of infections that are admitted. It sets how fast a season uses up its susceptibles.
  cases: {flow: outcome, reporting: [0.004, 0.012]}
