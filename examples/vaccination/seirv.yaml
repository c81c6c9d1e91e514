name: seirv
compartments: [S, E, I, R, V]
infected: [E, I]
inputs: [doses]
parameters:
  beta: 0.4
  sigma: {value: 1/3, description: rate of becoming infectious}
  gamma: {value: 1/4, description: rate of ceasing to transmit}
  efficacy: {value: 0.6, range: [0.2, 0.9], share: true, description: share that a dose protects}
  severe: {value: 0.03, range: [0.01, 0.1], share: true, description: share admitted}
flows:
  infection: {from: S, to: E, rate: beta * S * I / N, new_infection: true}
  onset: {from: E, to: I, rate: sigma * E}
  removal: {from: I, to: R, rate: gamma * I}
  # Doses are given regardless of who is still susceptible.
  vaccination: {from: S, to: V, rate: efficacy * doses * S / N}
observe:
  cases: {flow: onset, reporting: [0.2, 0.7]}
  admissions: {flow: severe * removal}
