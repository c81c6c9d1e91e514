# Peter et al.: the cases of April 2020, from the printed initial state, with one R0 throughout.
countries: [Nigeria]
models: [seiqcr]
operators: [abc]
start: 2020-04-01
until: 2020-04-30
phases: {rule: dates}
priors: {drift: 0, r0: [0.8, 6]}
initial: {S: 205773342, E: 15000, I: 100, Q: 100, C: 175, R: 31}
observe: {cases: {reporting: 1}, deaths: false}
# Wide enough to hold the printed values.
parameters:
  epsilon: {range: [0.001, 0.1]}
  beta2: {range: [0.005, 0.3]}
  gamma: {range: [0.0002, 0.3]}
  tau: {range: [0.0005, 0.1]}
