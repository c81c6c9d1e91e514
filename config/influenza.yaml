# A week's forecasts of influenza admissions for CDC's FluSight. With the hub's repository checked
# out in the project's folder, and your own model_id below:
#   fracepi run --config config/influenza.yaml
# docs/influenza.md has the scores, and what to change for another country.
title: Influenza admissions in the United States
source: FluSight-forecast-hub/target-data/target-hospital-admissions.csv
locations: FluSight-forecast-hub/auxiliary-data/locations.csv
countries: all
hub:
  tasks: FluSight-forecast-hub/hub-config/tasks.json
  model_id: team-fracepi
  targets: {cases: wk inc flu hosp}

models: [influenza]
operators: [classical]
generation_interval: [2.2, 3.1] # Its mean, in days.
window_weeks: 10
# Transmission changes smoothly, with no lockdowns.
phases: {rule: dates}
priors: {drift: [0.03, 0.15], recent_jump: 0}

forecast:
  # From the states' mean weekly growth in 2022-23, 2023-24 and 2024-25, by the date of infection.
  # It turns sharply over the holidays.
  resting_growth:
    08-15: 0
    10-01: 0.16
    10-31: 0.45
    12-01: 0.37
    12-15: 0.35
    12-22: 0.51
    01-01: -0.18
    01-08: -0.39
    01-22: 0.01
    02-05: -0.09
    02-23: -0.1
    04-01: -0.24
    05-01: -0.1
    06-01: -0.05
