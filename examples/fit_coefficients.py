"""Find the coefficients of a geometric program from its solutions, by gradient descent.

A chain of inverters was sized for the least delay under several limits on its area. Gate i takes
the time effort[i] s[i + 1] / s[i]. The sizes are known, and the efforts are not.
"""

import numpy as np
from matplotlib import pyplot

import dds

GATES, LOAD, AREAS = 6, 500.0, (30.0, 100.0, 300.0)
STEPS, RATE = 40, 0.6
free = GATES - 1  # the sizes after the first
exponents = np.vstack([np.eye(GATES, free) - np.eye(GATES, free, k=-1), np.eye(free)])


def design(log_efforts: np.ndarray, area: float) -> dds.Problem:
    delays = log_efforts + np.log([1.0] * free + [LOAD])
    return dds.gp([GATES, free], exponents, np.append(delays, np.full(free, -np.log(area))))


# A common factor of the efforts changes no size, so their product is taken to be 1.
truth = np.log([1.0, 2.5, 0.6, 1.7, 0.4, 1.2])
truth -= truth.mean()
observed = [dds.solve(design(truth, area)).x[:free] for area in AREAS]

guess, guesses, losses = np.zeros(GATES), [], []
for _ in range(STEPS):
    loss, gradient = 0.0, np.zeros(GATES)
    for area, log_sizes in zip(AREAS, observed, strict=True):
        problem = design(guess, area)
        result = dds.solve(problem)
        # The last variable is the log of the delay, which is not observed.
        miss = np.append(result.x[:free] - log_sizes, 0.0)
        loss += miss @ miss / 2 / len(AREAS)
        gradient += dds.derivative(problem, result).adjoint(miss).b[:GATES] / len(AREAS)
    guesses.append(guess)
    losses.append(loss)
    guess = guess - RATE * gradient

print(f"the loss fell from {losses[0]:.2f} to {losses[-1]:.1e}")
print(f"efforts {np.exp(guess).round(3)}, for the true {np.exp(truth).round(3)}")
assert np.abs(guess - truth).max() < 0.01

figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
left.semilogy(losses)
left.set(xlabel="step", ylabel="loss", title="Squared error of the log sizes")
for gate, path in enumerate(np.exp(guesses).T):
    (line,) = right.plot(path, label=f"gate {gate + 1}")
    right.axhline(np.exp(truth[gate]), color=line.get_color(), linestyle=":")
right.set(xlabel="step", ylabel="effort", title="Fitted efforts, and the true ones dotted")
figure.legend(loc="outside right upper")
figure.savefig("fit_coefficients.png")
print("the plot is in fit_coefficients.png")
