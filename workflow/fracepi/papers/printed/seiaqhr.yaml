# `printed` and `inputs` hold the cited paper's values, unless a comment says otherwise.
# The notes are ours. An entry without `printed` is one that the paper gives no number for.
authors: Kolebaje et al. (2022)
subject: Six African countries under the Atangana-Baleanu derivative
citation: >-
  O. T. Kolebaje, O. R. Vincent, U. E. Vincent and P. V. E. McClintock, "Nonlinear growth and
  mathematical modelling of COVID-19 in some African countries with the Atangana-Baleanu fractional
  derivative", Communications in Nonlinear Science and Numerical Simulation 105 (2022) 106076.
  Values follow the submitted preprint.
doi: 10.1016/j.cnsns.2021.106076
finding: >-
  The reproduction numbers, elasticities, contours and trend coefficients follow from the paper's
  inputs. The peaks follow to within 3% once one list is read in reverse and one rate is read as
  0.16. The forecast errors do not follow.
compared: >-
  R0 by phase, from the first case to 20 June 2020. The paper gives its rule for phases but not
  their dates, so ours come from that rule. Within a phase our R may drift, and we give its mean.
measured: >-
  With config/papers/nigeria-by-phase.yaml we refitted theta, eta1 and eta2 in each of Nigeria's two
  phases, as the paper does. The counts inform none of them: they remove at most 7% of a prior's
  variance, so a change between phases cannot be read from them.

inputs:
  demography:  # life expectancy in years, and population (UN, 2018)
    South Africa: [63.857, 58558270]
    Egypt: [71.825, 100388073]
    Nigeria: [54.332, 200963599]
    Senegal: [67.665, 16296364]
    Ethiopia: [66.240, 112078730]
    Kenya: [66.342, 52573973]
  phases: {South Africa: 2, Egypt: 2, Nigeria: 2, Senegal: 3, Ethiopia: 2, Kenya: 2}
  fitted_until: 2020-06-20
  tested_until: 2020-06-30
  phase_jump: 0.3
  contours:  # each edge is inferred from the printed thresholds, and the axes are ours
    beta: {axis: [2.0e-10, 4.0e-9], edge: {eta2: 0.05}, levels: [1, 2, 3]}
    eta2: {axis: [0.05, 0.3], edge: {beta: 4.0e-9}, levels: [2, 3]}
    theta: {axis: [0.01, 1], edge: {h: 0}, levels: [1, 2]}
    h: {axis: [0, 0.8], edge: {theta: 1}, levels: [1, 2]}
  sweeps:
    beta: [2.3e-9, 2.7e-9, 3.1e-9, 3.5e-9]  # ours: the paper does not state them
    theta: [0.4, 0.5, 0.6, 0.7]
    eta2: [0.1, 0.13, 0.16, 0.18]
    h: [0.15, 0.35]
  orders: [1, 0.95, 0.9]
  alternative_baseline: {eta2: 0.16}  # ours: see the order sweep below

topics:
  - title: Demography
    note: From the printed life expectancy LE and population N0.
    entries:
      mu-south_africa: {quantity: "mu = 1/(365 LE), South Africa", printed: 4.29e-05}
      Omega-south_africa: {quantity: "Omega = mu N0, South Africa", printed: 2512.389}
      mu-egypt: {quantity: "mu = 1/(365 LE), Egypt", printed: 3.814e-05}
      Omega-egypt: {quantity: "Omega = mu N0, Egypt", printed: 3829.249}
      mu-nigeria: {quantity: "mu = 1/(365 LE), Nigeria", printed: 5.04e-05}
      Omega-nigeria: {quantity: "Omega = mu N0, Nigeria", printed: 10128.565}
      mu-senegal: {quantity: "mu = 1/(365 LE), Senegal", printed: 4.049e-05}
      Omega-senegal: {quantity: "Omega = mu N0, Senegal", printed: 659.833}
      mu-ethiopia: {quantity: "mu = 1/(365 LE), Ethiopia", printed: 4.136e-05}
      Omega-ethiopia: {quantity: "Omega = mu N0, Ethiopia", printed: 4635.643}
      mu-kenya: {quantity: "mu = 1/(365 LE), Kenya", printed: 4.13e-05}
      Omega-kenya: {quantity: "Omega = mu N0, Kenya", printed: 2171.148}
  - title: R0 by country and phase
    note: From the next-generation matrix, with inputs printed to between two and four digits.
    entries:
      R0-south_africa-1: {quantity: "R0, South Africa, phase 1", printed: 8.29}
      R0-south_africa-2: {quantity: "R0, South Africa, phase 2", printed: 3.794}
      R0-egypt-1: {quantity: "R0, Egypt, phase 1", printed: 5.906}
      R0-egypt-2: {quantity: "R0, Egypt, phase 2", printed: 1.825}
      R0-nigeria-1: {quantity: "R0, Nigeria, phase 1", printed: 3.162}
      R0-nigeria-2: {quantity: "R0, Nigeria, phase 2", printed: 1.374}
      R0-senegal-1: {quantity: "R0, Senegal, phase 1", printed: 7.409}
      R0-senegal-2: {quantity: "R0, Senegal, phase 2", printed: 1.453}
      R0-senegal-3: {quantity: "R0, Senegal, phase 3", printed: 1.623}
      R0-ethiopia-1: {quantity: "R0, Ethiopia, phase 1", printed: 2.452}
      R0-ethiopia-2: {quantity: "R0, Ethiopia, phase 2", printed: 1.559}
      R0-kenya-1: {quantity: "R0, Kenya, phase 1", printed: 9.179}
      R0-kenya-2: {quantity: "R0, Kenya, phase 2", printed: 2.417}
  - title: Lowest R0
    reason: The conclusion quotes 1.311. The table and the abstract give 1.374, which agrees.
    entries:
      R0-min-conclusion: {quantity: "Lowest R0 of the 13 phases", printed: 1.311}
  - title: Highest R0 of a last phase
    reason: >-
      The abstract's range leaves out South Africa's second phase, whose R0 the table gives as
      3.794.
    entries:
      R0-max-last-phase: {quantity: "Highest R0 of a last phase", printed: 2.417}
  - title: Elasticities of R0
    note: At the baseline, Nigeria's second phase.
    entries:
      elasticity-Omega: {quantity: "Elasticity to Omega", printed: 1}
      elasticity-mu: {quantity: "Elasticity to mu", printed: -1}
      elasticity-beta: {quantity: "Elasticity to beta", printed: 1}
      elasticity-alpha: {quantity: "Elasticity to alpha", printed: 0.271}
      elasticity-eta2: {quantity: "Elasticity to eta2", printed: -0.729}
      elasticity-h: {quantity: "Elasticity to h"}
      elasticity-theta: {quantity: "Elasticity to theta"}
      elasticity-p: {quantity: "Elasticity to p"}
      elasticity-eta1: {quantity: "Elasticity to eta1"}
      elasticity-delta2: {quantity: "Elasticity to delta2"}
      elasticity-gamma2: {quantity: "Elasticity to gamma2"}
  - title: Contours of R0
    note: >-
      The paper's thresholds are where a contour meets the edge of its plot. The edges are not
      stated, and were inferred from the thresholds.
    entries:
      contour-beta-R1: {quantity: "beta at which R0 = 1, with eta2 = 0.05", printed: 6.839e-10}
      contour-beta-R2: {quantity: "beta at which R0 = 2, with eta2 = 0.05", printed: 1.368e-09}
      contour-beta-R3: {quantity: "beta at which R0 = 3, with eta2 = 0.05", printed: 2.052e-09}
      contour-eta2-R2: {quantity: "eta2 at which R0 = 2, with beta = 4e-9", printed: 0.187}
      contour-eta2-R3: {quantity: "eta2 at which R0 = 3, with beta = 4e-9", printed: 0.109}
      contour-theta-R1: {quantity: "theta at which R0 = 1, with h = 0", printed: 0.082}
      contour-theta-R2: {quantity: "theta at which R0 = 2, with h = 0", printed: 0.483}
      contour-h-R1: {quantity: "h at which R0 = 1, with theta = 1", printed: 0.5529}
      contour-h-R2: {quantity: "h at which R0 = 2, with theta = 1", printed: 0.1058}
  - title: Partial rank correlations with R0
    note: From 50,000 Latin hypercube samples, uniform on the printed ranges. The paper used 1,000.
    reason: >-
      The correlations of eta1, alpha and theta are close in size, so a small sample can order them
      otherwise.
    entries:
      prcc-top4: {quantity: "The four strongest, in order", printed: [beta, eta2, h, delta2]}
      prcc-fifth: {quantity: "The fifth strongest", printed: theta}
      prcc-values: {quantity: "All the correlations"}
  - title: Peaks by theta, as printed
    note: >-
      The paper does not define active cases. We take confirmed less deaths less recovered, eta2 I +
      rho1 Q - gamma1 H - gamma2 I_A, which fits its peaks best.
    reason: The four peaks appear to be listed in the reverse order of the theta values.
    entries:
      sweep-theta-0.4-size: {quantity: "Peak size, theta = 0.4", printed: 850000, rounded_to: 10000}
      sweep-theta-0.4-day: {quantity: "Peak day, theta = 0.4", printed: 280, rounded_to: 10}
      sweep-theta-0.5-size: {quantity: "Peak size, theta = 0.5", printed: 750000, rounded_to: 10000}
      sweep-theta-0.5-day: {quantity: "Peak day, theta = 0.5", printed: 310, rounded_to: 10}
      sweep-theta-0.6-size: {quantity: "Peak size, theta = 0.6", printed: 610000, rounded_to: 10000}
      sweep-theta-0.6-day: {quantity: "Peak day, theta = 0.6", printed: 350, rounded_to: 10}
      sweep-theta-0.7-size: {quantity: "Peak size, theta = 0.7", printed: 460000, rounded_to: 10000}
      sweep-theta-0.7-day: {quantity: "Peak day, theta = 0.7", printed: 420, rounded_to: 10}
  - title: Peaks by theta, list reversed
    note: The same computed peaks, set against the printed list in reverse order.
    reason: The printed peak is a reading of a plot, and lies within 3% of the computed one.
    alternative: true
    entries:
      sweep-theta-0.4-corrected-size: {quantity: "Peak size, theta = 0.4", printed: 460000, rounded_to: 10000}
      sweep-theta-0.4-corrected-day: {quantity: "Peak day, theta = 0.4", printed: 420, rounded_to: 10}
      sweep-theta-0.5-corrected-size: {quantity: "Peak size, theta = 0.5", printed: 610000, rounded_to: 10000}
      sweep-theta-0.5-corrected-day: {quantity: "Peak day, theta = 0.5", printed: 350, rounded_to: 10}
      sweep-theta-0.6-corrected-size: {quantity: "Peak size, theta = 0.6", printed: 750000, rounded_to: 10000}
      sweep-theta-0.6-corrected-day: {quantity: "Peak day, theta = 0.6", printed: 310, rounded_to: 10}
      sweep-theta-0.7-corrected-size: {quantity: "Peak size, theta = 0.7", printed: 850000, rounded_to: 10000}
      sweep-theta-0.7-corrected-day: {quantity: "Peak day, theta = 0.7", printed: 280, rounded_to: 10}
  - title: Peaks by eta2 and h
    note: Active cases as for the peaks by theta.
    reason: The printed peak is a reading of a plot, and lies within 3% of the computed one.
    entries:
      sweep-eta2-0.1-size: {quantity: "Peak size, eta2 = 0.1", printed: 1500000, rounded_to: 100000}
      sweep-eta2-0.1-day: {quantity: "Peak day, eta2 = 0.1", printed: 220, rounded_to: 10}
      sweep-eta2-0.13-size: {quantity: "Peak size, eta2 = 0.13", printed: 1000000, rounded_to: 100000}
      sweep-eta2-0.13-day: {quantity: "Peak day, eta2 = 0.13", printed: 280, rounded_to: 10}
      sweep-eta2-0.16-size: {quantity: "Peak size, eta2 = 0.16", printed: 590000, rounded_to: 10000}
      sweep-eta2-0.16-day: {quantity: "Peak day, eta2 = 0.16", printed: 370, rounded_to: 10}
      sweep-eta2-0.18-size: {quantity: "Peak size, eta2 = 0.18", printed: 370000, rounded_to: 10000}
      sweep-eta2-0.18-day: {quantity: "Peak day, eta2 = 0.18", printed: 460, rounded_to: 10}
      sweep-h-0.15-size: {quantity: "Peak size, h = 0.15", printed: 1200000, rounded_to: 100000}
      sweep-h-0.15-day: {quantity: "Peak day, h = 0.15", printed: 240, rounded_to: 10}
      sweep-h-0.35-size: {quantity: "Peak size, h = 0.35", printed: 320000, rounded_to: 10000}
      sweep-h-0.35-day: {quantity: "Peak day, h = 0.35", printed: 510, rounded_to: 10}
  - title: Peaks by order, as printed
    note: >-
      Active cases at the stated baseline, with B(s) = 1 - s + s/Gamma(s), which the paper leaves
      open.
    reason: >-
      The printed peaks appear to use eta2 = 0.16, not the baseline 0.165: at order 1 they repeat
      that row of the eta2 sweep.
    entries:
      order-1-size: {quantity: "Peak size, order 1", printed: 590000, rounded_to: 10000}
      order-1-day: {quantity: "Peak day, order 1", printed: 370, rounded_to: 10}
      order-0.95-size: {quantity: "Peak size, order 0.95", printed: 570000, rounded_to: 10000}
      order-0.95-day: {quantity: "Peak day, order 0.95", printed: 440, rounded_to: 10}
      order-0.9-size: {quantity: "Peak size, order 0.9", printed: 550000, rounded_to: 10000}
      order-0.9-day: {quantity: "Peak day, order 0.9", printed: 540, rounded_to: 10}
  - title: Peaks by order, with eta2 = 0.16
    note: The order sweep with eta2 = 0.16 in place of the stated 0.165.
    reason: The printed peak is a reading of a plot, and lies within 3% of the computed one.
    alternative: true
    entries:
      order-1-corrected-size: {quantity: "Peak size, order 1", printed: 590000, rounded_to: 10000}
      order-1-corrected-day: {quantity: "Peak day, order 1", printed: 370, rounded_to: 10}
      order-0.95-corrected-size: {quantity: "Peak size, order 0.95", printed: 570000, rounded_to: 10000}
      order-0.95-corrected-day: {quantity: "Peak day, order 0.95", printed: 440, rounded_to: 10}
      order-0.9-corrected-size: {quantity: "Peak size, order 0.9", printed: 550000, rounded_to: 10000}
      order-0.9-corrected-day: {quantity: "Peak day, order 0.9", printed: 540, rounded_to: 10}
  - title: Trend coefficients
    note: >-
      Fitted to JHU CSSE cumulative cases up to 20 June 2020, with t = 1 on the first case: the
      cubic by least squares, the power law on logarithms. The paper cites WHO reports and names no
      method.
    entries:
      trend-c0-south_africa: {quantity: "Cubic c0, South Africa", printed: -4223.492, rounded_to: 0.001}
      trend-c1-south_africa: {quantity: "Cubic c1, South Africa", printed: 671.706, rounded_to: 0.001}
      trend-c2-south_africa: {quantity: "Cubic c2, South Africa", printed: -21.445, rounded_to: 0.001}
      trend-c3-south_africa: {quantity: "Cubic c3, South Africa", printed: 0.214, rounded_to: 0.001}
      trend-b1-south_africa: {quantity: "Power law b1, South Africa", printed: 0.072, rounded_to: 0.001}
      trend-b2-south_africa: {quantity: "Power law b2, South Africa", printed: 2.875, rounded_to: 0.001}
      trend-c0-egypt: {quantity: "Cubic c0, Egypt", printed: -1911.406, rounded_to: 0.001}
      trend-c1-egypt: {quantity: "Cubic c1, Egypt", printed: 258.244, rounded_to: 0.001}
      trend-c2-egypt: {quantity: "Cubic c2, Egypt", printed: -7.608, rounded_to: 0.001}
      trend-c3-egypt: {quantity: "Cubic c3, Egypt", printed: 0.07, rounded_to: 0.001}
      trend-b1-egypt: {quantity: "Power law b1, Egypt", printed: 0.001, rounded_to: 0.001}
      trend-b2-egypt: {quantity: "Power law b2, Egypt", printed: 3.522, rounded_to: 0.001}
      trend-c0-nigeria: {quantity: "Cubic c0, Nigeria", printed: 186.931, rounded_to: 0.001}
      trend-c1-nigeria: {quantity: "Cubic c1, Nigeria", printed: -14.66, rounded_to: 0.001}
      trend-c2-nigeria: {quantity: "Cubic c2, Nigeria", printed: -0.324, rounded_to: 0.001}
      trend-c3-nigeria: {quantity: "Cubic c3, Nigeria", printed: 0.017, rounded_to: 0.001}
      trend-b1-nigeria: {quantity: "Power law b1, Nigeria", printed: 0.002, rounded_to: 0.001}
      trend-b2-nigeria: {quantity: "Power law b2, Nigeria", printed: 3.26, rounded_to: 0.001}
      trend-c0-senegal: {quantity: "Cubic c0, Senegal", printed: 226.162, rounded_to: 0.001}
      trend-c1-senegal: {quantity: "Cubic c1, Senegal", printed: -28.806, rounded_to: 0.001}
      trend-c2-senegal: {quantity: "Cubic c2, Senegal", printed: 0.739, rounded_to: 0.001}
      trend-c3-senegal: {quantity: "Cubic c3, Senegal", printed: -0.000196, rounded_to: 1.0e-6}
      trend-b1-senegal: {quantity: "Power law b1, Senegal", printed: 0.062, rounded_to: 0.001}
      trend-b2-senegal: {quantity: "Power law b2, Senegal", printed: 2.365, rounded_to: 0.001}
      trend-c0-ethiopia: {quantity: "Cubic c0, Ethiopia", printed: -299.237, rounded_to: 0.001}
      trend-c1-ethiopia: {quantity: "Cubic c1, Ethiopia", printed: 51.666, rounded_to: 0.001}
      trend-c2-ethiopia: {quantity: "Cubic c2, Ethiopia", printed: -1.771, rounded_to: 0.001}
      trend-c3-ethiopia: {quantity: "Cubic c3, Ethiopia", printed: 0.017, rounded_to: 0.001}
      trend-b1-ethiopia: {quantity: "Power law b1, Ethiopia", printed: 0.092, rounded_to: 0.001}
      trend-b2-ethiopia: {quantity: "Power law b2, Ethiopia", printed: 2.046, rounded_to: 0.001}
      trend-c0-kenya: {quantity: "Cubic c0, Kenya", printed: -155.907, rounded_to: 0.001}
      trend-c1-kenya: {quantity: "Cubic c1, Kenya", printed: 28.809, rounded_to: 0.001}
      trend-c2-kenya: {quantity: "Cubic c2, Kenya", printed: -0.903, rounded_to: 0.001}
      trend-c3-kenya: {quantity: "Cubic c3, Kenya", printed: 0.011, rounded_to: 0.001}
      trend-b1-kenya: {quantity: "Power law b1, Kenya", printed: 0.133, rounded_to: 0.001}
      trend-b2-kenya: {quantity: "Power law b2, Kenya", printed: 2.142, rounded_to: 0.001}
  - title: Errors of the cubic on 21-30 June 2020
    note: >-
      The printed coefficients against JHU CSSE counts. Half of the printed table is illegible in
      our copy.
    reason: >-
      Neither the printed coefficients nor an unrounded refit give the printed table of errors from
      these counts.
    entries:
      cubic-rmse-south_africa: {quantity: "RMSE, South Africa", printed: 6488.75}
      cubic-mpe-south_africa: {quantity: "MPE (%), South Africa", printed: -3.005}
      cubic-rmse-egypt: {quantity: "RMSE, Egypt", printed: 2616.93}
      cubic-mpe-egypt: {quantity: "MPE (%), Egypt", printed: 2.716}
      cubic-rmse-nigeria: {quantity: "RMSE, Nigeria", printed: 335.16}
      cubic-mpe-nigeria: {quantity: "MPE (%), Nigeria", printed: 1.022}
      cubic-rmse-senegal: {quantity: "RMSE, Senegal"}
      cubic-mpe-senegal: {quantity: "MPE (%), Senegal"}
      cubic-rmse-ethiopia: {quantity: "RMSE, Ethiopia"}
      cubic-mpe-ethiopia: {quantity: "MPE (%), Ethiopia"}
      cubic-rmse-kenya: {quantity: "RMSE, Kenya"}
      cubic-mpe-kenya: {quantity: "MPE (%), Kenya"}
      cubic-mpe-largest: {quantity: "Largest absolute MPE (%)", printed: 4.29}
  - title: Maxima of the cubics
    reason: >-
      Some cubics turn a little after t = 25, or years later. The claim holds in spirit: none turns
      down near the end of the data.
    entries:
      cubic-maxima: {quantity: "Times of the local maxima", printed: none beyond t = 25}
  - title: Trend forecasts for 21-30 June 2020
    note: From the printed coefficients.
    entries:
      cubic-forecast-south_africa: {quantity: "Cubic, South Africa"}
      power-forecast-south_africa: {quantity: "Power law, South Africa"}
      cubic-forecast-egypt: {quantity: "Cubic, Egypt"}
      power-forecast-egypt: {quantity: "Power law, Egypt"}
      cubic-forecast-nigeria: {quantity: "Cubic, Nigeria"}
      power-forecast-nigeria: {quantity: "Power law, Nigeria"}
      cubic-forecast-senegal: {quantity: "Cubic, Senegal"}
      power-forecast-senegal: {quantity: "Power law, Senegal"}
      cubic-forecast-ethiopia: {quantity: "Cubic, Ethiopia"}
      power-forecast-ethiopia: {quantity: "Power law, Ethiopia"}
      cubic-forecast-kenya: {quantity: "Cubic, Kenya"}
      power-forecast-kenya: {quantity: "Power law, Kenya"}
  - title: The phase rule
    note: Days on which cumulative cases rose by more than 30%. The paper gives no phase dates.
    entries:
      phase-rule-south_africa: {quantity: "Days with a jump, South Africa"}
      phase-rule-egypt: {quantity: "Days with a jump, Egypt"}
      phase-rule-nigeria: {quantity: "Days with a jump, Nigeria"}
      phase-rule-senegal: {quantity: "Days with a jump, Senegal"}
      phase-rule-ethiopia: {quantity: "Days with a jump, Ethiopia"}
      phase-rule-kenya: {quantity: "Days with a jump, Kenya"}
