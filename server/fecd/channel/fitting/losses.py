"""Fits `loss` and `delay` to a record of packets."""

import math

import numpy as np

from fecd.channel.fitting.record import LinkRecord
from fecd.channel.fitting.results import Figure, Fit
from fecd.channel.fitting.two_states import Floats, compare, runs_and_gaps, share_figure
from fecd.channel.models import MAX_DELAY_MS, SLOT_BYTES, GilbertElliott, Loss

_BURSTY_SIGMAS = 2.6  # by which a loss must foretell the next, for the model to have a burst
_LEAST_JITTER_MS = 0.05
_NORMAL_SIGMAS = 1.96
_RATE_STRETCHES = 20
_HEAVY_SKEW = 1.5
_FLAT_KURTOSIS = 2.3  # between a uniform distribution's 1.8 and a normal one's 3


def fit_losses(record: LinkRecord) -> Fit:
    """The model of a link, with the figures `loss`, `burst`, `delay_ms` and `jitter_ms`, where known.

    A record of a rate that varies gives its mean, as `bits_per_second`.

    >>> fit_losses(LinkRecord(np.tile([True] * 3 + [False] * 97, 100))).model
    'loss(0.03, burst=3)'
    """
    if record.slots is not None:
        return _fit_rate(record, record.slots)
    sent = len(record.lost)
    events = np.flatnonzero(record.lost)
    if not record.has_order:
        share = share_figure(len(events), sent)
        return Fit(
            f"loss({share.value:.4g})", sent, len(events), {"loss": share}, [], [*record.notes]
        )
    runs, _ = runs_and_gaps(events)
    loss = _loss_model(sent, len(events), len(runs))

    # Losses that come together say less than the same number would apart.
    after_delivery, after_loss = loss.chances
    correlation = max(after_loss - after_delivery, 0)
    figures = {"loss": share_figure(len(events), sent, (1 + correlation) / (1 - correlation))}
    if len(runs):
        ending = share_figure(len(runs), len(events))
        figures["burst"] = Figure(1 / ending.value, 1 / ending.high, 1 / ending.low)

    spec = f"loss({loss.p:g}, burst={loss.burst:g})" if loss.burst else f"loss({loss.p:g})"
    if record.delays is not None and len(events) < sent - 1:
        spec += _fit_delay(1000 * record.delays[~record.lost], figures)

    counts, warnings = compare(
        GilbertElliott(after_delivery, 1 - after_loss, 0, 1), events, "losses"
    )
    return Fit(spec, sent, len(events), figures, counts, [*record.notes, *warnings])


def _fit_rate(record: LinkRecord, slots: Floats) -> Fit:
    """The mean rate. Its interval takes each of some equal stretches as independent."""
    seconds = float(slots[-1])
    counts, _ = np.histogram(slots, _RATE_STRETCHES, (0, seconds))
    rates = 8 * SLOT_BYTES * counts * _RATE_STRETCHES / seconds
    mean = float(rates.mean())
    margin = _NORMAL_SIGMAS * float(rates.std(ddof=1)) / math.sqrt(_RATE_STRETCHES)
    figures = {
        "loss": Figure(0, 0, 0),
        "bits_per_second": Figure(mean, max(mean - margin, 0), mean + margin),
    }
    return Fit(f"rate_limit({max(mean, 1):.0f})", len(slots), 0, figures, [], [*record.notes])


def _loss_model(sent: int, lost: int, runs: int) -> Loss:
    share = float(f"{lost / sent:.4g}")
    if share in (0, 1):
        return Loss(share)

    # Wald and Wolfowitz's test: are there fewer or more runs than independent losses would make?
    expected_runs = lost * (1 - share)
    if abs(runs - expected_runs) <= _BURSTY_SIGMAS * expected_runs / math.sqrt(sent):
        return Loss(share)
    least_burst = 1.001 * share / (1 - share)
    return Loss(share, float(f"{max(lost / runs, least_burst):.4g}"))


def _fit_delay(ms: Floats, figures: dict[str, Figure]) -> str:
    """Adds its figures, and returns its part of the spec."""
    mean = float(ms.mean())
    deviation = float(ms.std())
    margin = _NORMAL_SIGMAS * deviation / math.sqrt(len(ms))
    figures["delay_ms"] = Figure(mean, mean - margin, mean + margin)
    mean = float(f"{min(mean, MAX_DELAY_MS):.4g}")
    if deviation < _LEAST_JITTER_MS:
        return f" + delay({mean:g})" if mean >= _LEAST_JITTER_MS else ""

    scores = (ms - ms.mean()) / deviation
    kurtosis = float(np.mean(scores**4))
    margin = _NORMAL_SIGMAS * deviation * math.sqrt(max(kurtosis - 1, 0) / (4 * len(ms)))
    figures["jitter_ms"] = Figure(deviation, max(deviation - margin, 0), deviation + margin)

    if kurtosis < _FLAT_KURTOSIS:
        return f" + delay({mean:g}, {min(math.sqrt(3) * deviation, mean):.4g})"
    distribution = "pareto" if np.mean(scores**3) > _HEAVY_SKEW else "normal"
    return f" + delay({mean:g}, {min(deviation, mean):.4g}, distribution={distribution})"
