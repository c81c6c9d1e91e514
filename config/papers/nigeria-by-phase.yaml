# Kolebaje et al. refit theta, eta1 and eta2 in each phase, at order 1. Do the counts inform them?
countries: [Nigeria]
models: [seiaqhr]
operators: [classical]
start: 2020-02-28
until: 2020-06-20
phases: {rule: jump}
parameters:
  theta: {by_phase: true}
  eta1: {by_phase: true}
  eta2: {by_phase: true}
