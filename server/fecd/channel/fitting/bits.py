"""Fits `bsc` or `gilbert_elliott` to the differences between what was sent and what was received.

1. Line the files up, and find the places of the flipped bits.
2. Find the likeliest two-state channel, first with a clean good state and then with a noisy one.
3. Keep the simplest of the three models, unless another is much likelier (by the BIC).
4. Take each figure's interval from how sharply the likelihood falls around it.
"""

import contextlib
import math
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from fecd.channel.fitting.differences import find_differences
from fecd.channel.fitting.results import Figure, Fit
from fecd.channel.fitting.two_states import ENOUGH_RUNS, Floats, TwoStates, compare, share_figure
from fecd.channel.models import GilbertElliott, Positions
from fecd.coding.notation import named_formats

_FITTED_ERRORS = 20_000  # more would take long, and add little
_MISALIGNED_RATE = 0.4
_TAIL_BITS = 4096  # in which files that are out of step would differ at random
_NAMES = ("p_bad", "p_good", "error_bad", "error_good")
_STEP = 0.02  # for the curvature, in log-odds
_LARGEST_LOG_ODDS = 30


def fit_bit_errors(
    sent: BinaryIO,
    received: BinaryIO,
    *,
    input_format: str | None = None,
    sent_format: str | None = None,
    invert: bool = False,
) -> Fit:
    """The model of a link, with the figure `bit_error_rate` and those of `gilbert_elliott`, if it is one.

    `input_format` is `packed`, with eight bits in each byte; `unpacked`, with one; or `f32` or `i8`,
    with soft values whose signs are compared. Positive means 0, or with `invert`, 1. `sent_format`
    is for a sent file that differs. Raises CodingError if there is nothing to compare, or if no
    format is given and the files do not look packed.

    >>> import io
    >>> fit_bit_errors(io.BytesIO(bytes(125)), io.BytesIO(bytes(124) + bytes([1]))).model
    'bsc(0.001)'
    """
    formats = named_formats([input_format, sent_format], invert=invert)
    events, bits, offset, warnings = find_differences(sent, received, *formats)
    rate = len(events) / bits
    model = GilbertElliott(0.5, 0.5, rate, rate)
    spec = f"bsc({rate:.4g})"
    figures: dict[str, Figure] = {}

    waits = np.diff(events[:_FITTED_ERRORS], prepend=-1) - 1
    if len(waits) >= ENOUGH_RUNS and rate < _MISALIGNED_RATE:
        figures = _fit_two_states(waits)
    if figures:
        values = {name: float(f"{figure.value:.4g}") for name, figure in figures.items()}
        model = GilbertElliott(**values)
        spec = (
            f"gilbert_elliott({', '.join(f'{name}={value:g}' for name, value in values.items())})"
        )

    tail_bits = min(bits, _TAIL_BITS)
    if np.count_nonzero(events >= bits - tail_bits) > _MISALIGNED_RATE * tail_bits:
        warnings.append("the ends of the files are unrelated: were bytes lost or added on the way?")
    runs, more_warnings = compare(model, events, "errors")
    figures = {"bit_error_rate": share_figure(len(events), bits, _design_effect(model)), **figures}
    return Fit(spec, bits, len(events), figures, runs, warnings + more_warnings, offset)


def _fit_two_states(waits: Positions) -> dict[str, Figure]:
    """The figures of the likeliest two-state channel, or none if independent errors fit as well."""
    from scipy.optimize import minimize  # slow to import
    from scipy.special import expit, logit

    def surprise(log_odds: Floats) -> float:
        chances = expit(np.clip(log_odds, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))
        states = TwoStates(GilbertElliott(**dict(zip(_NAMES, chances, strict=False))))
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            likelihood = states.log_likelihood(waits)
            if math.isfinite(likelihood):
                return -likelihood
        return 1e18

    def best_from(start: list[float]) -> Any:
        options = {"xatol": 1e-3, "fatol": 1e-3}
        return minimize(surprise, logit(start), method="Nelder-Mead", options=options)

    rate = len(waits) / (waits.sum() + len(waits))
    independent = -len(waits) * math.log(rate) - waits.sum() * math.log1p(-rate)
    cost = math.log(len(waits))  # of each further figure

    clean = best_from(_first_guess(waits))
    noisy = best_from([*expit(clean.x).clip(1e-12, 0.99), rate / 10])
    best = noisy if noisy.fun + cost < clean.fun else clean
    if best.fun + cost * (len(best.x) - 1) >= independent:
        return {}

    margins = 1.96 * _standard_errors(surprise, best.x)
    return {
        name: Figure(*expit([value, value - margin, value + margin]).tolist())
        for name, value, margin in zip(_NAMES, best.x, margins, strict=False)
    }


def _first_guess(waits: Positions) -> list[float]:
    """Where the search starts: waits of under half the mean are taken to lie inside bursts."""
    is_inside = waits < waits.mean() / 2
    bursts = max(np.count_nonzero(~is_inside), 1)
    bad_bits = waits[is_inside].clip(max=10 * np.median(waits[is_inside]) + 10).sum() + len(waits)
    guess = np.array([bursts / waits.sum(), bursts / bad_bits, len(waits) / bad_bits])
    return list(guess.clip(1e-12, 0.9))


def _standard_errors(surprise: Callable[[Floats], float], best: Floats) -> Floats:
    def curvature(first: Floats, second: Floats) -> float:
        along = surprise(best + first + second) + surprise(best - first - second)
        across = surprise(best + first - second) + surprise(best - first + second)
        return (along - across) / (4 * _STEP**2)

    steps = _STEP * np.eye(len(best))
    hessian = np.array([[curvature(first, second) for second in steps] for first in steps])

    # A direction in which the likelihood is flat says nothing, and so gets a very wide interval.
    values, vectors = np.linalg.eigh(hessian)
    errors: Floats = np.sqrt(vectors**2 @ (1 / values.clip(1e-4)))
    return errors


def _design_effect(model: GilbertElliott) -> float:
    """How many bits are worth one that is independent."""
    bad = model.p_bad / (model.p_bad + model.p_good)
    rate = bad * model.error_bad + (1 - bad) * model.error_good
    memory = 1 - model.p_bad - model.p_good
    covariance = bad * (1 - bad) * (model.error_bad - model.error_good) ** 2
    if not covariance or memory <= 0:
        return 1
    return 1 + 2 * covariance / (rate * (1 - rate)) * memory / (1 - memory)
