# Influenza in a boarding school, 1978. The counts are not included: give them with --source.
# See docs/examples.md.
population: 763
models: [sir.yaml]
operators: [classical]
