# A made-up vaccination campaign. See docs/examples.md.
title: A vaccination campaign
source: campaign.csv
population: 1000000
models: [seirv.yaml]
operators: [classical]

# One phase and no drift: only the doses and past infections may slow the spread.
phases: {rule: dates}
priors: {drift: 0}
