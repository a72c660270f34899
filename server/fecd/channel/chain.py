"""A channel: models in a chain, as a spec such as `bsc(0.001) + delay(20)` gives them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from fecd.channel.models import (
    MODELS,
    RATIO_BYTES_PER_BYTE,
    Awgn,
    BinaryErasure,
    BitModel,
    ByteModel,
    Chatter,
    ConnectionModel,
    Down,
    FrameModel,
    RateLimit,
)
from fecd.coding.checks import CodingError, check_limit
from fecd.coding.notation import parse_calls

MAX_SPEC_CHARACTERS = 2000
_FRAME_MODEL_NANOSECONDS = 100_000


@dataclass(frozen=True)
class Channel:
    """Models by kind. Bit models act first, then frame models; connection models need a proxy."""

    bit_models: tuple[BitModel, ...]
    frame_models: tuple[FrameModel, ...]
    connection_models: tuple[ConnectionModel, ...] = ()

    def __add__(self, other: "Channel") -> "Channel":
        return Channel(
            self.bit_models + other.bit_models,
            self.frame_models + other.frame_models,
            self.connection_models + other.connection_models,
        )

    @classmethod
    def of(cls, *models: BitModel | FrameModel | ConnectionModel) -> "Channel":
        """These models, sorted by kind."""
        return cls(
            tuple(model for model in models if isinstance(model, BitModel)),
            tuple(model for model in models if isinstance(model, FrameModel)),
            tuple(model for model in models if isinstance(model, ConnectionModel)),
        )

    @property
    def models(self) -> tuple[BitModel | FrameModel | ConnectionModel, ...]:
        """All of its models."""
        return self.bit_models + self.frame_models + self.connection_models

    @property
    def soft(self) -> bool:
        """Whether it gives log-likelihood ratios: whether the last of its `radios` has `soft=true`."""
        radios = self.radios
        return bool(radios) and radios[-1].soft

    @property
    def doubts(self) -> list[str]:
        """A sentence if it gives ratios that are not exact, since more than one model flips its bits."""
        flipping = [model for model in self.bit_models if not isinstance(model, BinaryErasure)]
        if not self.soft or len(flipping) == 1:
            return []
        return [
            "the ratios allow only for the last radio's noise, and not for the other models' errors, "
            "so they are too confident"
        ]

    @property
    def radios(self) -> list[Awgn]:
        """The models of symbols in noise, with fading or without."""
        return [model for model in self.bit_models if isinstance(model, Awgn)]

    @property
    def most_chatter(self) -> int:
        """The most random bytes that it puts before a frame."""
        return sum(model.bytes for model in self.frame_models if isinstance(model, Chatter))

    @property
    def nanoseconds_to_start(self) -> float:
        """The rough cost of changing to this channel, or of moving along a ramp in it."""
        bits = sum(model.nanoseconds_to_start for model in self.bit_models)
        return bits + _FRAME_MODEL_NANOSECONDS * len(self.frame_models)

    @property
    def erases(self) -> bool:
        """Whether it marks bits as erased."""
        return any(isinstance(model, BinaryErasure) for model in self.bit_models)

    @property
    def changes_lengths(self) -> bool:
        """Whether it drops or adds bytes."""
        return any(isinstance(model, ByteModel) for model in self.frame_models)

    @property
    def growth(self) -> int:
        """The bytes that come out for each that goes in, with the erasure mask and the ratios."""
        mask_bytes = 1 if self.erases else 0
        ratio_bytes = RATIO_BYTES_PER_BYTE if self.soft else 0
        inserting = sum(isinstance(model, ByteModel) for model in self.frame_models)
        most_stretch: int = 2**inserting  # each such model may insert a byte for every byte
        return (1 + mask_bytes + ratio_bytes) * most_stretch

    @property
    def timing(self) -> tuple[FrameModel, ...]:
        """The models that only make frames wait."""
        return tuple(model for model in self.frame_models if model.keeps_byte_streams_whole)

    @property
    def shared_limits(self) -> list[RateLimit]:
        """The rate limits that all of a proxy's connections share."""
        return [
            model for model in self.frame_models if isinstance(model, RateLimit) and model.shared
        ]

    @property
    def refuses_all(self) -> bool:
        """Whether every connection is refused."""
        return Down() in self.connection_models

    @property
    def uncoded(self) -> "Channel":
        """This channel for bits sent with no code, at the same Eb/N0."""
        models = (replace(m, rate=None) if isinstance(m, Awgn) else m for m in self.bit_models)
        return replace(self, bit_models=tuple(models))

    def check_no_connections(self) -> None:
        """Raises CodingError for a model that only a proxy can apply."""
        names = [f"{model.name}()" for model in self.connection_models]
        if self.shared_limits:
            names.append("rate_limit(shared=true)")
        if names:
            raise CodingError(
                f"{names[0]} acts on connections, and here there are only frames; use fecd proxy"
            )

    def check_fits(self, *, udp: bool) -> None:
        """Raises CodingError for a model that makes no sense on a proxy's protocol."""
        if udp:
            for model in self.connection_models:
                if model.needs_tcp_because:
                    raise CodingError(
                        f"{model.name} makes no sense on UDP: {model.needs_tcp_because}"
                    )
        elif misfits := self._needing_frames():
            raise CodingError(
                f"{misfits[0]} makes no sense on TCP, which has no frames; give --udp"
            )

    def check_fits_a_serial_line(self) -> None:
        """Raises CodingError for a model that needs connections or datagrams."""
        misfits = [model.name for model in self.connection_models if model.needs_tcp_because]
        misfits += self._needing_frames()
        if misfits:
            raise CodingError(
                f"{misfits[0]} makes no sense on a serial line, which has only bytes; try slip, chatter or down"
            )

    def _needing_frames(self) -> list[str]:
        """The names of the models that cannot act on a stream of bytes."""
        whole_frames = [model for model in self.frame_models if not isinstance(model, ByteModel)]
        return [model.name for model in whole_frames if not model.keeps_byte_streams_whole]

    def check_lengths(self) -> None:
        """Raises CodingError if its bytes would shift away from their mask or their ratios."""
        if self.changes_lengths and (self.erases or self.soft):
            raise CodingError(
                "slip and chatter shift the bytes, so they do not go with erasures or ratios"
            )

    def carrying(self, code_rate: float, *, soft: bool | None = None) -> "Channel":
        """This channel for a code: an Eb/N0 with no rate gets `code_rate`, and `soft` sets ratios."""

        def adapt(model: Awgn) -> Awgn:
            rate = None if model.ebn0 is None else model.rate or code_rate
            return replace(model, rate=rate, soft=model.soft if soft is None else soft)

        return replace(
            self, bit_models=tuple(adapt(m) if isinstance(m, Awgn) else m for m in self.bit_models)
        )


def parse_channel(spec: str, variables: Mapping[str, float] | None = None) -> Channel:
    """The channel that a spec names. `variables` gives values to names in it, such as a sweep's x.

    >>> parse_channel("bsc(0.001) + loss(0.1)").frame_models
    (Loss(p=0.1, burst=None),)
    """
    check_limit("the channel spec's length", len(spec), MAX_SPEC_CHARACTERS)
    models = [call.invoke(MODELS, "channel model") for call in parse_calls(spec, "+|", variables)]
    channel = Channel.of(*models)
    channel.check_lengths()
    return channel
