"""The small study with a model that scenarios and control can act on."""

from small_study import counts_text, growing

MODEL = """\
name: sir
compartments: [S, I, R]
infected: [I]
parameters:
  beta: {value: 0.4}
  h: {value: 0.25, share: true, description: share who take precautions}
  gamma: {value: 0.15, range: [0.1, 0.2]}
  tau: {value: 0.05}
  unused: {value: 1}
flows:
  infection: {from: S, to: I, rate: (1 - u) * (1 - h) * beta * S * I / N, new_infection: true}
  recovery: {from: I, to: R, rate: (gamma + tau) * I}
observe: {cases: infection}
initial: {S: 999990, I: 10}
controls: {u: {max: 0.8, cost: 50000}}
burden: I
"""
COUNTS = counts_text({"North": growing()})
