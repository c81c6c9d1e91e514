# Belgium's admissions and beds in 2020, from Sciensano's COVID19BE_HOSP.csv. See docs/memory.md.
#   fracepi run --config config/hospital/belgium.yaml --source COVID19BE_HOSP.csv
title: Admissions and beds in Belgium
population: 11500000
columns: {admissions: NEW_IN, in_bed: TOTAL_IN}
sum_over: [PROVINCE, REGION]
until: 2020-12-31
forecast_window_weeks: 60
models: [beds.yaml]
operators: [caputo]
