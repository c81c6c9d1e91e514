# Influenza in a boarding school, 1978. The counts are not included: give them with --source.
# See docs/how-to-hospital.md.
population: 763
models: [sir.yaml]
operators: [classical]

# As in the textbook fit: one boy is ill at first, and one R0 holds for the fortnight.
initial: {I: 1}
phases: {rule: dates}
priors: {drift: 0}
