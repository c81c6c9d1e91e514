# A model that cannot be fitted as it stands. See docs/check.md.
name: product
compartments: [S, I, R]
infected: [I]
parameters:
  contacts: {value: 10, range: [5, 20], description: contacts a day}
  risk: {value: 0.04, range: [0.02, 0.08], description: chance that a contact infects}
  gamma: {value: 0.2, description: recovery rate}
flows:
  infection: {from: S, to: I, rate: contacts * risk * S * I / N, new_infection: true}
  recovery: {from: I, to: R, rate: gamma * I}
observe: {cases: infection}
initial: {S: 99990, I: 10}
