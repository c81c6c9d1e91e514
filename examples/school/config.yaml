# Influenza in a boarding school, 1978. The counts are not included: give them with --source.
# See docs/how-to-hospital.md.
population: 763
models: [sir.yaml]
operators: [classical]
