name: regional_seir
compartments: [S, E, I, R]
infected: [E, I]
parameters:
  beta: 0.5
  sigma: {value: 1/3, range: [0.25, 0.45], description: rate of becoming infectious}
  gamma: {value: 1/4, range: [0.19, 0.33], description: recovery rate}
flows:
  infection: {from: S, to: E, rate: beta * S * I / N, new_infection: true}
  onset: {from: E, to: I, rate: sigma * E}
  recovery: {from: I, to: R, rate: gamma * I}
observe:
  cases: {flow: onset, reporting: [0.2, 0.7]}
