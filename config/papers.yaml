# The papers' 13 countries, each with its paper's model, operator and window.
# results/papers/posteriors.html sets the posteriors beside the printed values.
#
# The bundled counts end on 2020-07-27. For the full windows of Nabi et al. and Okyere et al.:
#   fracepi run --config config/papers.yaml --source jhu
title: The five papers' countries
source: bundled
countries: [South Africa, Egypt, Nigeria, Senegal, Ethiopia, Kenya,
            Argentina, Bangladesh, Brazil, Colombia, India, Ghana, Morocco]
papers: {compare: true}

places:
  # Kolebaje et al.: from the first case, with their rule for phases.
  South Africa: &kolebaje
    models: [seiaqhr]
    operators: [abc]
    phases: {rule: jump}
    start: 2020-03-05
    until_at_most: 2020-06-20
  Egypt: {<<: *kolebaje, start: 2020-02-14}
  Nigeria: {<<: *kolebaje, start: 2020-02-28}
  Senegal: {<<: *kolebaje, start: 2020-03-02}
  Ethiopia: {<<: *kolebaje, start: 2020-03-13}
  Kenya: {<<: *kolebaje, start: 2020-03-13}

  # Nabi et al.: twenty weeks on from their last day is 31 March 2021.
  Argentina: &nabi
    models: [seeiaqlrd]
    operators: [cf]
    until_at_most: 2020-11-11
    forecast_weeks: 20
  Bangladesh: *nabi
  Brazil: *nabi
  Colombia: *nabi
  India: *nabi

  # Okyere et al.
  Ghana: {models: [seiaqvr], operators: [abc], until_at_most: 2020-09-30}

  # Aghdaoui et al.
  Morocco: {models: [seir], operators: [abc], start: 2020-03-02, until_at_most: 2020-06-17}
