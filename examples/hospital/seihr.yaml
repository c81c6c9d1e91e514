name: seihr
compartments: [S, E, I, H, R]
infected: [E, I, H]
parameters:
  beta: 0.5
  sigma: {value: 1/3, range: [0.25, 0.45], description: rate of becoming infectious}
  gamma: {value: 1/4, range: [0.19, 0.33], description: rate of ceasing to transmit}
  severe: {value: 0.03, range: [0.01, 0.1], share: true, description: share admitted}
  stay: {value: 7, range: [3, 16], description: mean days in hospital}
flows:
  infection: {from: S, to: E, rate: beta * S * I / N, new_infection: true}
  onset: {from: E, to: I, rate: sigma * E}
  admission: {from: I, to: H, rate: severe * gamma * I}
  recovery: {from: I, to: R, rate: (1 - severe) * gamma * I}
  discharge: {from: H, to: R, rate: H / stay}
observe:
  cases: {flow: onset, reporting: [0.2, 0.7]}
  in_bed: {stock: H}
