# Italy's intensive care, from the Protezione Civile's national file. See docs/memory.md.
#   fracepi run --config config/hospital/italy.yaml --source dpc-covid19-ita-andamento-nazionale.csv
title: Admissions to intensive care, and its beds, in Italy
population: 59600000
columns: {date: data, admissions: ingressi_terapia_intensiva, in_bed: terapia_intensiva}
until: 2021-07-31 # Admissions are given from December 2020.
forecast_window_weeks: 60
models: [beds.yaml]
parameters: {severe: 0.003}
operators: [caputo]
