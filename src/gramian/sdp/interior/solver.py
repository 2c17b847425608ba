"""Mehrotra's predictor-corrector method on the homogeneous self-dual embedding."""

import time

import numpy as np
from scipy import sparse

from gramian.sdp.interior.cones import Cones
from gramian.sdp.interior.saddle import Saddle
from gramian.sdp.program import Program, Progress, Settings, Solution

norm = np.linalg.norm


def interior_point(program: Program, settings: Settings) -> Solution:
    """Solve a real program."""
    with np.errstate(all="ignore"):
        return _run(program, settings)


def _run(program, settings):
    began = time.perf_counter()
    cones, saddle = Cones(program.sizes), Saddle(program)
    m, c, c0 = program.variables, program.objective[1:], program.objective[0]
    E = (sparse.diags_array(cones.stretch) @ program.entries).tocsr()
    F = program.equations
    A, B = E[:, 1:], F[:, 1:]
    At, Bt = A.T, B.T
    C, b = E[:, [0]].toarray().ravel(), F[:, [0]].toarray().ravel()
    y, l, tau, kappa, theta = np.zeros(m), np.zeros(len(b)), 1.0, 1.0, 1.0
    nu, tol = program.sizes.sum() + 1, settings.tolerance
    top = lambda v: np.abs(v).max(initial=0.0)
    r0 = C - cones.identity
    best, since, reason = None, 0, "the iteration limit was reached"
    limit = 200 if settings.max_iterations is None else settings.max_iterations
    for it in range(limit + 1):
        X = cones.unscale(cones.point)
        ray = At @ X + Bt @ l
        rD, rF = ray - c * tau, B @ y + b * tau
        value, bound = c @ y, -(C @ X + b @ l)
        mu = (cones.point @ cones.point + tau * kappa) / nu
        size = max(1, abs(c0 + value / tau))
        error = max(
            top(rD) / tau / (1 + top(c)),
            top(rF) / tau / (1 + top(b)),
            theta * top(r0) / tau / (1 + top(C)),
            abs(value - bound) / tau / size,
            mu * nu / tau**2 / size / 10,
        )
        common = {"solver": "interior", "iterations": it}
        since += 1
        if best is None or error < best[0]:
            best = error, c0 + value / tau, c0 + bound / tau, y / tau, X / tau, l / tau
            since = 0
        if settings.progress and it:
            seconds = time.perf_counter() - began
            settings.progress(
                Progress(
                    iteration=it,
                    seconds=seconds,
                    value=c0 + value / tau,
                    bound=c0 + bound / tau,
                    error=error,
                )
            )
        if error <= tol:
            break
        if kappa > tau and bound > 0 and top(ray) * max(1, top(C)) <= tol * bound:
            return Solution(
                status="infeasible",
                value=np.inf,
                bound=np.inf,
                y=np.full(m, np.nan),
                grams=X / cones.stretch / bound,
                multipliers=l / bound,
                reason="a dual ray proves it",
                **common,
            )
        slip = max(top(theta * r0 - tau * C), top(B @ y))
        if kappa > tau and value < 0 and slip * max(1, top(c)) <= -tol * value:
            return Solution(
                status="unbounded",
                value=-np.inf,
                bound=-np.inf,
                y=y / -value,
                grams=X * np.nan,
                multipliers=l * np.nan,
                reason="an improving direction was found",
                **common,
            )
        if settings.time_limit is not None and time.perf_counter() - began > settings.time_limit:
            reason = "the time limit was reached"
            break
        if since > (4 if best[0] < 1e-5 else 30):
            reason = "progress stalled"
            break
        if it == limit:
            break
        saddle.factor(cones.weight)
        rS = cones.scale(theta * r0)
        Ch, bh = (cones.point + rS) / tau, rF / tau
        g = At @ cones.unscale(Ch)
        column = saddle.solve(np.append(g + c, bh))
        row = np.append(g - c, -bh)
        pivot = Ch @ Ch + kappa / tau - row @ column
        rG = Ch @ cones.point + bh @ l + kappa
        weights = np.concatenate(
            [
                np.full(m, 1 / max(norm(rD), 1e-2 * theta * (1 + top(c)))),
                np.full(len(b), 1 / max(norm(rF), 1e-2 * theta * (1 + top(b)))),
                [tau / (mu * nu)],
            ]
        )

        def direction(eta, target, rc, accuracy):
            dX = target - eta * rS
            res = weights * np.concatenate(
                [eta * rD + At @ cones.unscale(dX), -eta * rF, [eta * rG + Ch @ dX + rc / tau]]
            )
            z, basis = np.zeros(len(res)), []
            for _ in range(12):
                r = res / weights
                u = saddle.solve(r[:-1])
                dt = (r[-1] - row @ u) / pivot
                u = np.append(u - dt * column, dt)
                dy, dl = u[:m], u[m:-1]
                s = cones.scale(A @ dy) + dt * Ch
                image = weights * np.concatenate(
                    [
                        At @ cones.unscale(s) + Bt @ dl + c * dt,
                        B @ dy + bh * dt,
                        [Ch @ s + bh @ dl - c @ dy + kappa / tau * dt],
                    ]
                )
                for u0, s0, i0 in basis:
                    h = i0 @ image
                    u, s, image = u - h * u0, s - h * s0, image - h * i0
                h = norm(image)
                if not h > 0:
                    break
                u, s, image = u / h, s / h, image / h
                basis.append((u, s, image))
                h = image @ res
                z, dX, res = z + h * u, dX - h * s, res - h * image
                if norm(res) < accuracy:
                    break
            dt, dS = z[-1], target - dX
            dk = (rc - kappa * dt) / tau
            step = 1 / max(0.5, -dt / tau, -dk / kappa)
            return (
                z[:m] + dt * y / tau,
                -z[m:-1],
                dt,
                dk,
                dX,
                dS,
                cones.reach(dS, cones.reach(dX, step)),
            )

        dy, dl, dt, dk, dX, dS, step = direction(1.0, -cones.point, -tau * kappa, 1e-1)
        sigma = (1 - min(step, 1)) ** 3
        target = (sigma * mu * cones.identity - cones.product(dX, dS)) / cones.mean - cones.point
        dy, dl, dt, dk, dX, dS, step = direction(
            1 - sigma, target, sigma * mu - tau * kappa - dt * dk, 1e-3
        )
        step = min(1.0, step * (0.9 + 0.08 * min(step, 1)))
        if not (step > 1e-6 and cones.advance(cones.point + step * dX, cones.point + step * dS)):
            reason = "progress stalled"
            break
        y, l, tau, kappa = y + step * dy, l + step * dl, tau + step * dt, kappa + step * dk
        theta *= 1 - step * (1 - sigma)
    error, value, bound, y, X, l = best
    return Solution(
        status="optimal" if error <= tol else "inaccurate",
        value=value,
        bound=bound,
        y=y,
        grams=X / cones.stretch,
        multipliers=l,
        reason="" if error <= tol else reason,
        **common,
    )
