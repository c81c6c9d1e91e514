name: school_sir
compartments: [S, I, R]
infected: [I]
parameters:
  beta: 1.5
  gamma: {value: 0.5, range: [0.2, 1]}
flows:
  infection: {from: S, to: I, rate: beta * S * I / N, new_infection: true}
  recovery: {from: I, to: R, rate: gamma * I}
observe: {in_bed: {stock: I}}
