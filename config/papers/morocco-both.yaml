# Aghdaoui et al.: Morocco's cases and recoveries together.
countries: [Morocco]
models: [seir]
operators: [abc]
start: 2020-03-02
until: 2020-06-17
observe: {deaths: false, recovered: {reporting: [0.1, 0.9]}}
# Recoveries are reported weeks after the onset, so removal may be slow.
parameters:
  gamma2: {range: [0.03, 0.3]}
