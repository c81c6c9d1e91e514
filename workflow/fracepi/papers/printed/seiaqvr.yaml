# `printed` and `inputs` hold the cited paper's values, unless a comment says otherwise.
# The notes are ours. An entry without `printed` is one that the paper gives no number for.
authors: Okyere et al. (2022)
subject: Ghana, with distancing and vaccination
citation: >-
  S. Okyere, E. Bonyah and J. Ackora Prah, "A fractional differential equation modeling of
  SARS-CoV-2 (COVID-19) disease in Ghana", manuscript (2022), arXiv:2201.08689.
finding: >-
  The paper prints no numerical result and no value for alpha, the symptomatic share, so nothing can
  be checked. We assume alpha = 0.5, redraw its figures, and solve the control problem that it
  poses.
compared: >-
  The paper shows Ghana's counts to September 2020 and prints no estimate, so ours stand alone.

inputs:
  days: 200
  orders: [1, 0.95, 0.9, 0.85, 0.7, 0.55]  # the text states only the first and the last
  strategies:
    distancing: {u1: 0.25}
    vaccination: {u2: 0.005}

topics:
  - title: R0 by the printed formula
    note: >-
      The formula lacks 1/N, the split by alpha and the chance of surviving incubation. The paper
      gives it no value.
    entries:
      R0-printed-formula: {quantity: "R0 by the printed formula"}
  - title: R0 by the next-generation matrix
    note: R0 is linear in alpha, which the paper does not give.
    entries:
      R0-derived-alpha-0: {quantity: "R0, alpha = 0"}
      R0-derived-alpha-0.5: {quantity: "R0, alpha = 0.5"}
      R0-derived-alpha-1: {quantity: "R0, alpha = 1"}
  - title: Constant strategies
    note: >-
      The state on day 200 and the peak of I_S, at order 1 with alpha = 0.5. The paper shows only
      plots.
    entries:
      control-none: {quantity: "No control"}
      control-distancing: {quantity: "Distancing, u1 = 0.25"}
      control-vaccination: {quantity: "Vaccination, u2 = 0.005"}
