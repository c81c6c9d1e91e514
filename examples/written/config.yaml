# A paper's model of tuberculosis on made-up yearly counts. See docs/examples.md.
source: notifications.csv
population: 980000
models: [tuberculosis.yaml]
operators: [caputo]
transmission: as_written
forecast_weeks: 10
