# `printed` and `inputs` hold the cited paper's values, unless a comment says otherwise.
# The notes are ours. An entry without `printed` is one that the paper gives no number for.
authors: Nabi et al. (2020)
subject: Five countries under the Caputo-Fabrizio derivative, with optimal control
citation: >-
  K. N. Nabi, P. Kumar and V. S. Erturk, "Projections and fractional dynamics of COVID-19 with
  optimal control analysis", preprint (2020), whose values are used here. Published for two of the
  five countries in Chaos, Solitons & Fractals 145 (2021) 110689.
doi: 10.1016/j.chaos.2021.110689
finding: >-
  The formula for Rc is right, but the printed parameter tables give neither the printed values of
  Rc nor the projections. The fits may have used another initial state or other values than those
  printed.
compared: >-
  The paper quotes Rc as of 11 November 2020, so we give R at full susceptibility in the phase that
  ends then. Projections run from that day to 31 March 2021, far past the four weeks on which our
  forecasts are scored. These comparisons need counts that reach 11 November 2020, such as those
  of --source jhu.

inputs:
  first_days:
    Argentina: 2020-03-04
    Bangladesh: 2020-03-08
    Brazil: 2020-02-25
    Colombia: 2020-03-06
    India: 2020-01-30
  fitted_until: 2020-11-11
  projected_until: 2021-03-31
  lower_bounds: [deaths-brazil]
  exposed_range: [1, 100000]  # ours: E1 on day 0, where it is fitted
  sensitivity: {samples: 500, day: 100, spread: 0.2}  # ours: the paper states none
  orders: [1, 0.9, 0.8, 0.7]  # ours: the text does not state them

topics:
  - title: Control reproduction number
    note: From the next-generation matrix, which gives the paper's formula.
    reason: >-
      The country's printed parameters do not give the printed value, and no single factor explains
      the five gaps.
    entries:
      Rc-argentina: {quantity: "Rc, Argentina", printed: 1.37, rounded_to: 0.01}
      Rc-bangladesh: {quantity: "Rc, Bangladesh", printed: 1.17, rounded_to: 0.01}
      Rc-brazil: {quantity: "Rc, Brazil", printed: 2.12, rounded_to: 0.01}
      Rc-colombia: {quantity: "Rc, Colombia", printed: 1.19, rounded_to: 0.01}
      Rc-india: {quantity: "Rc, India", printed: 1.41, rounded_to: 0.01}
  - title: Projections to 31 March 2021
    note: >-
      The paper states one initial state, for its fractional runs, and we use it. It does not say
      which flow stands for cases; we use symptom onsets, rho kappa2 E2. Its figure for deaths in
      Brazil is a lower bound.
    reason: >-
      The printed parameters and initial state give a different epidemic from the one projected. The fit
      may have started from another state.
    entries:
      cases-argentina: {quantity: "Cumulative cases, Argentina", printed: 2450000}
      deaths-argentina: {quantity: "Deaths, Argentina", printed: 52600}
      cases-bangladesh: {quantity: "Cumulative cases, Bangladesh", printed: 436000}
      deaths-bangladesh: {quantity: "Deaths, Bangladesh", printed: 11400}
      cases-brazil: {quantity: "Cumulative cases, Brazil", printed: 6368600}
      deaths-brazil: {quantity: "Deaths, Brazil", printed: 215000}
      cases-colombia: {quantity: "Cumulative cases, Colombia", printed: 1730000}
      deaths-colombia: {quantity: "Deaths, Colombia"}
      cases-india: {quantity: "Cumulative cases, India", printed: 11259000}
      deaths-india: {quantity: "Deaths, India", printed: 187000}
      daily-colombia: {quantity: "Daily cases, Colombia", printed: 2000, rounded_to: 1000}
  - title: Results without stated inputs
    recomputable: false
    note: >-
      The paper does not give the method or the inputs that these need, so they cannot be
      recomputed.
    entries:
      Rc-interval-argentina: {quantity: "95% interval of Rc, Argentina", printed: [1.03, 1.59]}
      Rc-interval-bangladesh: {quantity: "95% interval of Rc, Bangladesh", printed: [0.95, 1.39]}
      fit-error-bangladesh: {quantity: "Error of the daily fit (%), Bangladesh", printed: 10}
      daily-india-masks: {quantity: "Most daily cases with mass masking, India", printed: 1000}
      prcc-leaders: {quantity: "Strongest rank correlations with I", printed: [beta_L, zeta, m]}
  - title: Peaks
    note: At order 1. The paper shows peaks only in plots.
    entries:
      peak-I-argentina: {quantity: "Peak of I, Argentina"}
      peak-I-bangladesh: {quantity: "Peak of I, Bangladesh"}
      peak-I-brazil: {quantity: "Peak of I, Brazil"}
      peak-I-colombia: {quantity: "Peak of I, Colombia"}
      peak-I-india: {quantity: "Peak of I, India"}
