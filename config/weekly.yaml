# A weekly run on WHO's data:
#   fracepi run --config config/weekly.yaml --refresh
# Only places whose counts changed are fitted again. One that has stopped reporting is marked
# stale and gets no forecast. Earlier estimates stay in results/history.csv.
source: who
countries: [Argentina, Brazil, Colombia, Egypt, Poland, Thailand] # or all
window_weeks: 26
operators: [abc, classical]
title: COVID-19, the last 26 weeks
