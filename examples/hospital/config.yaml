# Made-up cases and hospital beds. See docs/examples.md.
title: Cases and hospital beds
source: town.csv
population: 400000
columns: {in_bed: Beds occupied}
models: [seihr.yaml]
operators: [classical]
