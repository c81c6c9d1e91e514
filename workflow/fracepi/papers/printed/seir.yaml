# `printed` and `inputs` hold the cited paper's values, unless a comment says otherwise.
# The notes are ours. An entry without `printed` is one that the paper gives no number for.
authors: Aghdaoui et al. (2021)
subject: Morocco, with a Mittag-Leffler kernel
citation: >-
  H. Aghdaoui, M. Tilioua, K. S. Nisar and I. Khan, "A Fractional Epidemic Model with Mittag-Leffler
  Kernel for COVID-19", published 8 May 2021.
finding: >-
  The paper sets its rates from an official R0 of 1.01, as rates per person, and uses them with mass
  action. The model's own R0 is then in the thousands, or 1.84 once incidence is divided by the
  population.
compared: >-
  The paper's 1.01 is the Health Ministry's figure for 5 May 2020, so we give the effective R on
  that day.

inputs:
  official_r0: 1.01
  official_day: 2020-05-05
  infectious_days: 14  # illegible in our copy; inferred from the printed beta1
  recruitment: [10, 20]  # Lambda in the captions, and in the table
  first_day: 2020-03-02
  last_day: 2020-06-17
  days: 120
  orders: [1, 0.98, 0.9, 0.8, 0.7]  # the text states only 0.98

topics:
  - title: Transmission rate
    note: >-
      The infectious period TI is illegible in our copy and was inferred from this value, so the
      check is not independent.
    entries:
      beta1: {quantity: "beta1 = R0/TI", printed: 0.072, rounded_to: 0.001}
  - title: R0 as printed
    note: >-
      beta2, gamma1 and gamma2 are illegible in our copy, and come from the printed rules with TE =
      3 and TI = 14.
    reason: >-
      1.01 is the official estimate from which the rates were set. With mass action the model
      multiplies it by the population, Lambda/mu.
    entries:
      R0-Lambda-10: {quantity: "R0, Lambda = 10", printed: 1.01}
      R0-Lambda-20: {quantity: "R0, Lambda = 20", printed: 1.01}
  - title: R0 with standard incidence
    note: Incidence is divided by the population.
    reason: Each of the two routes of transmission is given the whole of 1.01.
    alternative: true
    entries:
      R0-standard-incidence-corrected: {quantity: "R0", printed: 1.01}
  - title: Peaks
    note: At order 1. The paper shows peaks only in plots.
    entries:
      peak-I-mass-action-Lambda-10: {quantity: "Peak of I, mass action, Lambda = 10"}
      peak-I-standard-Lambda-10: {quantity: "Peak of I, standard incidence, Lambda = 10"}
      peak-I-mass-action-Lambda-20: {quantity: "Peak of I, mass action, Lambda = 20"}
      peak-I-standard-Lambda-20: {quantity: "Peak of I, standard incidence, Lambda = 20"}
