# `printed` and `inputs` hold the cited paper's values, unless a comment says otherwise.
# The notes are ours. An entry without `printed` is one that the paper gives no number for.
authors: Peter et al. (2021)
subject: Nigeria in April 2020, by an iterative Laplace series
citation: >-
  O. J. Peter, A. S. Shaikh, M. O. Ibrahim, K. S. Nisar, D. Baleanu, I. Khan and A. I. Abioye,
  "Analysis and Dynamics of Fractional Order Mathematical Model of COVID-19 in Nigeria Using
  Atangana-Baleanu Operator", Computers, Materials & Continua 66(2) (2021).
doi: 10.32604/cmc.2020.012314
finding: >-
  R0 and every constant of the printed series follow from the paper's inputs. The series holds for
  two or three days, however: the model's converged solution infects nearly everyone within weeks.
compared: >-
  One R0 for Nigeria's cases of April 2020, from the printed initial state. The rates have wide
  priors that hold the printed values.

inputs:
  first_day: 2020-04-01
  last_day: 2020-04-30
  orders: [1, 0.9, 0.8, 0.7]
  days: 100

topics:
  - title: R0
    note: >-
      The exponent of mu is illegible in our copy. We read 4.317e-6, which also gives the constants
      of the series.
    entries:
      R0: {quantity: "R0", printed: 1.96}
  - title: The second scenario
    recomputable: false
    note: The paper does not give its parameters. The figure scales beta1 to reach this R0.
    entries:
      R0-low: {quantity: "R0 of the second scenario", printed: 1.16}
  - title: Constants of the Laplace series
    note: >-
      The paper prints only the numbers, and the expressions are inferred. f is the right-hand side
      and J its Jacobian at the initial state; k2 and k3 are the rates of leaving I and Q.
    entries:
      series-S1: {quantity: "S: theta (beta1 I(0) + mu)", printed: 3.82421e-05}
      series-S2: {quantity: "S: 2 theta", printed: 2.6}
      series-S3: {quantity: "S: beta1 theta (J f)_I", printed: 1.2912814395e-05}
      series-E1: {quantity: "E: beta1 theta I(0)", printed: 3.263e-05}
      series-I1: {quantity: "I: (J f)_I", printed: 39.5734428287}
      series-I2: {quantity: "I: k2 (J f)_I", printed: 0.284308158063}
      series-Q1: {quantity: "Q: (J f)_Q", printed: 132.09672312}
      series-Q2: {quantity: "Q: k3 (J f)_Q - gamma (J f)_I", printed: 10.024125186}
      series-C1: {quantity: "C: (J f)_C", printed: 2.22282836596}
      series-R1: {quantity: "R: -(J f)_R", printed: 0.955189981252}
  - title: The converged solution
    note: At order 1, from the printed initial state.
    entries:
      Re-initial: {quantity: "Reproduction number on day 0"}
      C-day29: {quantity: "C on 30 April 2020"}
      R-day100: {quantity: "R on day 100"}
      peak-I: {quantity: "Peak of I"}
