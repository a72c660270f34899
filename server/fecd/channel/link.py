"""A running channel: its state carries from frame to frame."""

import array
import math
import secrets
from collections.abc import Iterable, Sequence
from itertools import accumulate
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.channel.arrival import Arrival, lost_arrival
from fecd.channel.chain import Channel, parse_channel
from fecd.channel.models import Fate, Signal, Stage, Trace
from fecd.channel.schedule import Schedule, as_schedule
from fecd.channel.timeline import Timeline
from fecd.channel.truth import find_truth
from fecd.coding import CodingError
from fecd.coding.checks import BytesLike, as_bytes, as_bytes_list, check_range
from fecd.coding.notation import to_int8

_CHANGES = 1 << 48  # of model, each with its own random numbers, for each branch
_PIECE_BYTES = 1 << 16  # bounds the memory of models that work bit by bit


def choose_seed(seed: int | None) -> int:
    """The given seed, or a fresh one small enough for JSON and JavaScript to hold exactly."""
    if seed is None:
        return secrets.randbits(48)
    check_range("the seed", seed, 0, 2**64 - 1)
    return seed


class Link:
    """A channel in use.

    The same seed gives the same damage, and `branch` tells apart links that share one. With a
    `trace`, each frame first meets the next loss or delay of that record. With `truth`, each
    arrival says what was really done to it. With `int8`, a soft model's ratios come in eighths,
    one byte each. A link pickles, and the copy carries on as it would.

    `schedule` is the text of a timeline of models, or the `Path` of a file that holds one. Its
    clock is the `now` of `send`, and starts at the first frame. After its last step comes
    `channel`, or with none, that step's end goes on. With `loop` it starts again.

    >>> [arrival] = Link("exact(2, 8)", seed=1).send([bytes(3)])
    >>> [byte.bit_count() for byte in arrival.data], arrival.bits_flipped
    ([2, 2, 2], 6)
    """

    _trace = Channel.of()
    _timeline: Timeline | None = None
    _wants_truth = False
    _wants_int8 = False

    def __init__(
        self,
        channel: Channel | str | None = None,
        seed: int | None = None,
        branch: int = 0,
        *,
        trace: Trace | None = None,
        schedule: str | PathLike[str] | Schedule | None = None,
        loop: bool = False,
        truth: bool = False,
        int8: bool = False,
    ) -> None:
        if loop and schedule is None:
            raise CodingError("loop needs a schedule")
        if channel is None and schedule is None and not trace:
            raise CodingError("a link needs a model, a schedule or a trace")
        self._final = first = Channel.of() if channel is None else _as_channel(channel)
        if schedule is not None:
            steps = as_schedule(schedule)
            self._timeline = Timeline(steps, loop=loop)
            self._step_number = 0  # of the step that the stages are for
            first = steps[0].ramp.start
            if channel is None:
                self._final = steps[-1].ramp.end
            self._holds_last_step = channel is None
        if trace:
            self._trace = Channel.of(trace)
        self.seed = choose_seed(seed)
        self._branch = branch
        self._changes = 0
        self._wants_truth = truth
        self._wants_int8 = int8
        self._start(self._trace + first, branch)

    @property
    def channels(self) -> list[Channel]:
        """The channels that frames may still meet, with both ends of each ramp."""
        if self._timeline is None:
            return [self.channel]
        ends = [end for step in self._timeline.steps for end in step.ramp]
        return [self._trace + channel for channel in (*ends, self._final)]

    def set_model(self, model: Channel | str) -> None:
        """Gives the frames from now on this model, and ends any schedule.

        A fade, the queue of a rate limit and a trace carry on. All else starts afresh.
        """
        self._change(_as_channel(model))
        self._timeline = None

    def _change(self, channel: Channel) -> None:
        earlier = self._bit_stages + self._frame_stages
        self._changes += 1
        self._start(self._trace + channel, self._branch * _CHANGES + self._changes)
        inherit(self._bit_stages + self._frame_stages, earlier)

    def _start(self, channel: Channel, branch: int) -> None:
        self.channel = channel
        self._bit_stages = [
            model.start(self._rng(branch, 0, i)) for i, model in enumerate(channel.bit_models)
        ]
        self._frame_stages = [
            model.start(self._rng(branch, 1, i)) for i, model in enumerate(channel.frame_models)
        ]

    def _tune(self, channel: Channel) -> None:
        self.channel = channel
        models = channel.bit_models + channel.frame_models
        for stage, model in zip(self._bit_stages + self._frame_stages, models, strict=True):
            if model != stage.model:
                stage.retune(model)

    def _rng(self, branch: int, kind: int, index: int) -> np.random.Generator:
        return np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=(branch, kind, index))
        )

    def damage(self, data: BytesLike) -> Signal:
        """Applies the bit models to the next stretch of the stream."""
        bits = np.frombuffer(as_bytes(data, "data"), np.uint8).copy()
        pieces = [
            Signal(bits[start : start + _PIECE_BYTES], wants_symbols=self._wants_truth)
            for start in range(0, len(bits), _PIECE_BYTES)
        ]
        for piece in pieces:
            for stage in self._bit_stages:
                stage(piece)
        erasures = [piece.erasures for piece in pieces if piece.erasures is not None]
        llrs = [piece.llrs for piece in pieces if piece.llrs is not None]
        signal = Signal(bits, _joined(erasures), _joined(llrs))
        if symbols := [piece.symbols for piece in pieces if piece.symbols]:
            signal.symbols = symbols[0]._replace(snr=np.concatenate([each.snr for each in symbols]))
        return signal

    def send(
        self,
        frames: Iterable[BytesLike],
        now: float = 0.0,
        first_id: int = 0,
        *,
        continues: bool = False,
    ) -> list[Arrival]:
        """One arrival for each frame, numbered from `first_id`.

        Their fates say when they are due, counting from `now`. A `DelayLine` carries that out.
        With `continues`, they are the rest of a frame that is still being sent, and get no chatter.
        """
        listed = as_bytes_list(frames, "frame to send")
        first_id = int(first_id)  # NumPy's integers would wrap round
        timeline = self._timeline
        if timeline is None:
            return self._send(listed, now, first_id, continues)
        if not math.isfinite(now):
            raise CodingError(f"a schedule needs a time in seconds, not {now}")
        arrivals: list[Arrival] = []
        while (done := len(arrivals)) < len(listed):
            timeline.catch_up(now)
            self._follow(timeline, now)
            alike = listed[done : done + min(timeline.frames_alike, len(listed))]
            arrivals += self._send(alike, now, first_id + done, continues)
            timeline.count_frames(len(alike), now)
        return arrivals

    def _follow(self, timeline: Timeline, now: float) -> None:
        """Takes the model that the schedule has for the next frame."""
        step = timeline.step
        channel = step.ramp.at(timeline.progress(now)) if step else self._final
        was_in_last_step = self._step_number >= len(timeline.steps) - 1
        goes_on = not step and was_in_last_step and self._holds_last_step
        if timeline.number == self._step_number or goes_on:
            self._tune(self._trace + channel)
        else:
            self._change(channel)
        self._step_number = timeline.number

    def _written_ratios(self, signal: Signal) -> "bytes | array.array[int]":
        if signal.llrs is None:
            return b""
        if self._wants_int8:
            return array.array("b", to_int8(signal.llrs).tobytes())
        return signal.llrs.astype("<f4", copy=False).tobytes()

    def _send(
        self, listed: list[bytes], now: float, first_id: int, continues: bool
    ) -> list[Arrival]:
        sent = b"".join(listed)
        sizes = list(map(len, listed))
        signal = self.damage(sent)
        flipped, erased = _damage_by_frame(sent, signal, sizes)
        data = signal.data.tobytes()
        erasures = b"" if signal.erasures is None else signal.erasures.tobytes()
        llrs = self._written_ratios(signal)
        step = len(llrs) // (len(data) or 1)  # of the ratios, for each byte
        changes_lengths = self.channel.changes_lengths
        arrivals = []
        for index, end in enumerate(accumulate(sizes)):
            fate = Fate(sizes[index], now)
            start = end - fate.size
            if changes_lengths:
                fate.data = data[start:end]
                fate.continues = continues
                fate.origins = np.arange(fate.size) if self._wants_truth else None
            for stage in self._frame_stages:
                stage(fate)
            if fate.lost:
                arrival = lost_arrival(first_id + index, now, fate, self.seed)
            else:
                arrival = Arrival(
                    id=first_id + index,
                    data=fate.data if changes_lengths else data[start:end],
                    erasures=erasures[start:end],
                    llrs=llrs[step * start : step * end],
                    bits_flipped=flipped[index],
                    bits_erased=erased[index],
                    sent_at=now,
                    fate=fate,
                    seed=self.seed,
                )
            if self._wants_truth:
                arrival.truth = find_truth(listed[index], signal, start, fate)
                fate.origins = None
            arrivals.append(arrival)
        return arrivals


def inherit(stages: Sequence[Stage[Any]], earlier: Sequence[Stage[Any]]) -> None:
    """Lets each stage take over from the first earlier one of its kind that is still free."""
    free = list(earlier)
    for stage in stages:
        match = next((each for each in free if type(each) is type(stage)), None)
        if match:
            free.remove(match)
            stage.inherit(match)


def _as_channel(model: Channel | str) -> Channel:
    if not isinstance(model, Channel | str):
        raise CodingError(f"a model is text such as 'bsc(0.001)', not {type(model).__name__}")
    channel = parse_channel(model) if isinstance(model, str) else model
    channel.check_no_connections()
    return channel


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any] | None:
    if len(parts) > 1:
        return np.concatenate(parts)
    return parts[0] if parts else None


def _damage_by_frame(sent: bytes, signal: Signal, sizes: list[int]) -> tuple[list[int], list[int]]:
    """How many bits of each frame were flipped, and how many were erased."""
    changed = signal.data ^ np.frombuffer(sent, np.uint8)
    if signal.erasures is None:
        return _ones(changed, sizes), [0] * len(sizes)
    return _ones(changed & ~signal.erasures, sizes), _ones(signal.erasures, sizes)


def _ones(bits: NDArray[np.uint8], sizes: list[int]) -> list[int]:
    """How many bits are set in each of consecutive frames."""
    if len(sizes) == 1:
        words, rest = np.split(bits, [len(bits) // 8 * 8])
        return [int(np.bitwise_count(words.view(np.uint64)).sum() + np.bitwise_count(rest).sum())]
    places = np.flatnonzero(bits != 0)
    running = np.concatenate([[0], np.cumsum(np.bitwise_count(bits[places]), dtype=np.int64)])
    counts: list[int] = np.diff(
        running[np.searchsorted(places, np.cumsum(sizes))], prepend=0
    ).tolist()
    return counts
