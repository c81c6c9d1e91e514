"""At order 1, the optimum against a forward-backward sweep that shares no code with it.

The state equations, Pontryagin's adjoints and the control formulas are written out here.
"""

from types import SimpleNamespace

import numpy as np
import pytest

from fracepi import load_model
from fracepi.analysis.control import optimal_control
from fracepi.analysis.runs import Run

DAYS = 200


class Nabi:
    def __init__(self, model):
        self.p = SimpleNamespace(**model.values())
        self.costs = np.array([control.cost for control in model.controls.values()])

    def force(self, y):
        p = self.p
        _, _, e2, i, a, q, isolated, *_ = y
        contacts = p.beta_E2 * e2 + p.beta_I * i + p.beta_A * a + p.beta_Q * q + p.beta_L * isolated
        return (1 - p.m * p.zeta) * contacts / p.population

    def burden(self, y):
        return y[3]

    def change(self, y, v):
        p = self.p
        s, e1, e2, i, a, q, isolated, *_ = y
        infection = (1 - v[0]) * self.force(y) * s
        return [
            -infection,
            infection - p.kappa1 * e1,
            p.kappa1 * e1 - (p.kappa2 + p.q) * e2,
            p.rho * p.kappa2 * e2 - (p.tau_I + p.gamma_I + p.delta_I + v[1]) * i,
            (1 - p.rho) * p.kappa2 * e2 - (p.tau_A + p.gamma_A + v[2]) * a,
            p.q * e2 - (p.gamma_Q + p.delta_Q) * q,
            p.tau_I * i + p.tau_A * a - (p.gamma_L + p.delta_L) * isolated,
            0,  # Nothing depends on R or D.
            0,
        ]

    def adjoint(self, costate, y, v):
        p = self.p
        s, e1, e2, i, a, q, isolated, *_ = costate
        g = (1 - v[0]) * (1 - p.m * p.zeta) * y[0] / p.population * (s - e1)
        onward = p.kappa2 * (p.rho * i + (1 - p.rho) * a) + p.q * q
        return [
            (1 - v[0]) * self.force(y) * (s - e1),
            p.kappa1 * (e1 - e2),
            p.beta_E2 * g + (p.kappa2 + p.q) * e2 - onward,
            -1 + p.beta_I * g + (p.tau_I + p.gamma_I + p.delta_I + v[1]) * i - p.tau_I * isolated,
            p.beta_A * g + (p.tau_A + p.gamma_A + v[2]) * a - p.tau_A * isolated,
            p.beta_Q * g + (p.gamma_Q + p.delta_Q) * q,
            p.beta_L * g + (p.gamma_L + p.delta_L) * isolated,
            0,
            0,
        ]

    def gains(self, costate, y):
        education = self.force(y) * y[0] * (costate[1] - costate[0])
        return [education, costate[3] * y[3], costate[4] * y[4]]


class Okyere:
    def __init__(self, model):
        p = self.p = SimpleNamespace(**model.values())
        p.kA = p.rho + p.sigma + p.mu + p.delta
        p.kS = p.theta + p.tau + p.mu + p.delta
        p.kQ = p.gamma + p.mu + p.delta
        self.costs = np.array([control.cost for control in model.controls.values()])

    def burden(self, y):
        return y[1] + y[2] + y[3] + y[4]

    def change(self, y, u):
        p = self.p
        s, e, ia, i_s, q, v, r = y
        infection = (1 - u[0]) * p.beta * s * (ia + i_s) / sum(y)
        return [
            (1 - p.eta) * p.Omega + p.Gamma * v - infection - (p.mu + u[1]) * s,
            infection - (p.phi + p.mu) * e,
            (1 - p.alpha) * p.phi * e - p.kA * ia,
            p.alpha * p.phi * e - p.kS * i_s,
            p.rho * ia + p.tau * i_s - p.kQ * q,
            p.eta * p.Omega + u[1] * s - (p.Gamma + p.mu) * v,
            p.sigma * ia + p.theta * i_s + p.gamma * q - p.mu * r,
        ]

    def adjoint(self, costate, y, u):
        p = self.p
        s, e, ia, i_s, q, v, r = costate
        g = (1 - u[0]) * p.beta * (s - e) / sum(y)
        return [
            g * (y[2] + y[3]) + (p.mu + u[1]) * s - u[1] * v,
            -1 + (p.phi + p.mu) * e - (1 - p.alpha) * p.phi * ia - p.alpha * p.phi * i_s,
            -1 + g * y[0] + p.kA * ia - p.rho * q - p.sigma * r,
            -1 + g * y[0] + p.kS * i_s - p.tau * q - p.theta * r,
            -1 + p.kQ * q - p.gamma * r,
            (p.Gamma + p.mu) * v - p.Gamma * s,
            p.mu * r,
        ]

    def gains(self, costate, y):
        distancing = self.p.beta * y[0] * (y[2] + y[3]) * (costate[1] - costate[0]) / sum(y)
        return [distancing, y[0] * (costate[0] - costate[5])]


def runge_kutta(slope, start, step, *forcing):
    """Steps of one day, with the forcing linear between days."""
    path = [np.array(start, dtype=float)]
    for day in range(DAYS):
        now, later = ([f[at].tolist() for f in forcing] for at in (day, day + 1))
        midway = [((f[day] + f[day + 1]) / 2).tolist() for f in forcing]
        y = path[-1]
        k1 = np.array(slope(y.tolist(), *now))
        k2 = np.array(slope((y + step / 2 * k1).tolist(), *midway))
        k3 = np.array(slope((y + step / 2 * k2).tolist(), *midway))
        k4 = np.array(slope((y + step * k3).tolist(), *later))
        path.append(y + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
    return np.array(path)


def forward_backward_sweep(system, start):
    """Controls move towards Pontryagin's formula, by less whenever the cost would rise."""

    def priced(controls):
        states = runge_kutta(system.change, start, 1, controls)
        return states, np.trapezoid(system.burden(states.T) + controls**2 @ system.costs / 2)

    controls, share = np.zeros((DAYS + 1, len(system.costs))), 0.1
    states, cost = priced(controls)
    for _ in range(300):
        costates = runge_kutta(system.adjoint, 0 * start, -1, states[::-1], controls[::-1])[::-1]
        wanted = np.clip(np.transpose(system.gains(costates.T, states.T)) / system.costs, 0, 1)
        while share > 1e-3:
            trial = controls + share * (wanted - controls)
            trial_states, trial_cost = priced(trial)
            if trial_cost < cost:
                break
            share /= 2
        else:
            break
        controls, states, cost, share = trial, trial_states, trial_cost, min(1.3 * share, 0.5)
    return controls, cost


@pytest.mark.parametrize(("name", "system"), [("seeiaqlrd", Nabi), ("seiaqvr", Okyere)])
def test_the_optimum_matches_a_forward_backward_sweep(name, system):
    model = load_model(name)
    start = np.array([model.initial[compartment] for compartment in model.compartments])
    controls, cost = forward_backward_sweep(system(model), start)
    best = optimal_control(Run(model, days=DAYS))
    assert best.cost == pytest.approx(cost, rel=0.01)
    gaps = np.abs(best.schedule.to_numpy() - controls).mean(axis=0)
    assert (gaps < 0.02 * controls.max(axis=0)).all()
