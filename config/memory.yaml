# Did COVID-19 have memory? Every country's 2020 under two operators, pooled:
#   fracepi run --config config/memory.yaml
# It takes hours. results/index.html opens with the answer; docs/memory.md has ours.
source: jhu
countries: all
until: 2020-12-31
operators: [caputo, abc]
# If fitted, the share reported lets some countries' waves end by infecting nearly everyone.
observe: {cases: {reporting: 0.3}}
forecast_window_weeks: 60 # No second fit to the last weeks.
title: The order of COVID-19 in 2020
