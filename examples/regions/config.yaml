# Three made-up regions in one file. See docs/examples.md.
title: Three regions
source: counts.csv
countries: all
models: [seir.yaml]
operators: [classical]

# The first day of each region's restrictions.
places:
  North: {phases: {dates: [2024-03-29]}}
  South: {phases: {dates: [2024-04-05]}}
  Far Islands: {phases: {dates: [2024-04-12]}, population: 150000}
