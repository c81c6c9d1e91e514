# A fracepi config. Keep only what differs from the defaults; config/README.md in fracepi's
# repository lists every key. A path is looked for beside this file, then in the project's folder.

# bundled (JHU's counts for 13 countries, to 2020-07-27), jhu, who, a file, a folder or a URL.
source: bundled

# Names or ISO codes, or all. Leave it out for a file that holds one series.
# For bundled, jhu and who these four are the default:
# countries: [Egypt, Nigeria, South Africa, Bangladesh]

# Built-in models (seiaqhr, seiqcr, seeiaqlrd, seiaqvr, seir) or your own model files.
models: [seiaqhr]

# classical, caputo, cf or abc. classical is always fitted too, to judge the others by.
operators: [abc, classical]

forecast_weeks: 4
seed: 1

# What if? Each scenario has a name of your choice. Changing them refits nothing.
scenarios:
  A fifth less transmission: {transmission: 0.8} # from the day after the last report
  # Earlier precautions: {from: 2020-05-01, until: 2020-06-30, set: {h: 0.5}}

# Your own table:
# population: 500000            # for a place that is not a country
# columns: {cases: Confirmed}   # where the header does not tell
# counts: new                   # or cumulative, likewise
# date_format: dmy              # where 03/04/2020 could be read two ways

# The days to fit:
# start: 2020-03-01             # by default, the start of sustained transmission
# until: 2020-06-20             # by default, the source's last day
# window_weeks: 26              # only the last weeks
# phases: {rule: dates, dates: [2020-03-30, 2020-05-04]}   # by default the growth rate tells

# Changes to the model, and to the priors:
# parameters:
#   theta: {range: [0.05, 0.4], by_phase: true}
# priors: {r0: [1, 5], order: [0.5, 1]}

# For `fracepi backtest`; by default it chooses recent dates:
# backtest: {dates: [2020-05-30, 2020-06-27]}

# Any of these keys, for one place:
# places:
#   Nigeria: {models: [seiqcr], start: 2020-04-01}

# title: COVID-19 in four countries
