name: beds
description: >-
  Admissions to hospital and the beds that they fill. How beds follow admissions tells the order,
  whatever transmission does.
disease: COVID-19
compartments: [S, E, I, H, R]
infected: [E, I, H]
parameters:
  beta: 0.5
  sigma: {value: 1/3, range: [0.25, 0.45], description: rate of becoming infectious}
  gamma: {value: 1/4, range: [0.19, 0.33], description: rate of ceasing to transmit}
  severe: {value: 0.02, description: share of infections that are admitted}
  stay: {value: 10, range: [4, 25], description: mean days in hospital at order 1}
flows:
  infection: {from: S, to: E, rate: beta * S * I / N, new_infection: true}
  onset: {from: E, to: I, rate: sigma * E}
  admission: {from: I, to: H, rate: severe * gamma * I}
  recovery: {from: I, to: R, rate: (1 - severe) * gamma * I}
  discharge: {from: H, to: R, rate: H / stay}
observe:
  # Beds also hold patients who were admitted for something else, and tested positive later.
  admissions: {flow: admission, reporting: [0.5, 0.98]}
  in_bed: {stock: H}
