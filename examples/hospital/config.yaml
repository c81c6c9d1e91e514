# Made-up cases and hospital beds. See docs/how-to-hospital.md.
title: Cases and hospital beds
source: town.csv
population: 400000
columns: {in_bed: Beds occupied}
models: [seihr.yaml]
operators: [classical]
