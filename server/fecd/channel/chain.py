"""A channel: models in a chain, as a spec such as `bsc(0.001) + delay(20)` gives them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from fecd.channel.models import MODELS, Awgn, BinaryErasure, ConnectionModel, Down, RateLimit
from fecd.channel.signal import BitModel, FrameModel
from fecd.coding.checks import CodingError, check_limit
from fecd.coding.notation import parse_calls

_MAX_SPEC_CHARACTERS = 2000


@dataclass(frozen=True)
class Channel:
    bit_models: tuple[BitModel, ...]
    frame_models: tuple[FrameModel, ...]
    connection_models: tuple[ConnectionModel, ...] = ()

    @property
    def soft(self) -> bool:
        """Whether it gives log-likelihood ratios."""
        return next((model.soft for model in reversed(self.bit_models) if isinstance(model, Awgn)), False)

    @property
    def erases(self) -> bool:
        return any(isinstance(model, BinaryErasure) for model in self.bit_models)

    @property
    def timing(self) -> tuple[FrameModel, ...]:
        """The models that only make frames wait."""
        return tuple(model for model in self.frame_models if model.keeps_byte_streams_whole)

    @property
    def shared_limits(self) -> list[RateLimit]:
        return [model for model in self.frame_models if isinstance(model, RateLimit) and model.shared]

    @property
    def refuses_all(self) -> bool:
        return Down() in self.connection_models

    @property
    def uncoded(self) -> "Channel":
        """The same Eb/N0 with no code to share it with."""
        models = (replace(m, rate=None) if isinstance(m, Awgn) else m for m in self.bit_models)
        return replace(self, bit_models=tuple(models))

    def check_no_connections(self) -> None:
        """For whatever is not a proxy."""
        names = [f"{model.name}()" for model in self.connection_models]
        if names := names + ["rate_limit(shared=true)"] * len(self.shared_limits):
            raise CodingError(f"{names[0]} acts on connections, and here there are only frames; use fecd proxy")

    def check_fits(self, *, udp: bool) -> None:
        """For a proxy."""
        for fault in () if udp else self.frame_models:
            if not fault.keeps_byte_streams_whole:
                name = type(fault).__name__.lower()
                raise CodingError(f"{name} makes no sense on TCP, which has no frames; give --udp")
        for model in self.connection_models if udp else ():
            if model.needs_tcp_because:
                raise CodingError(f"{model.name} makes no sense on UDP: {model.needs_tcp_because}")

    def carrying(self, code_rate: float, *, soft: bool | None = None) -> "Channel":
        """Fills in the code rate wherever Eb/N0 was given without one, and may turn ratios on or off."""

        def adapt(model: Awgn) -> Awgn:
            rate = None if model.ebn0 is None else model.rate or code_rate
            return replace(model, rate=rate, soft=model.soft if soft is None else soft)

        return replace(self, bit_models=tuple(adapt(m) if isinstance(m, Awgn) else m for m in self.bit_models))


def parse_channel(spec: str, variables: Mapping[str, float] | None = None) -> Channel:
    """
    >>> parse_channel("bsc(0.001) + loss(0.1)").frame_models
    (Loss(p=0.1, burst=None),)
    """
    check_limit("the channel spec's length", len(spec), _MAX_SPEC_CHARACTERS)
    models = [call.invoke(MODELS, "channel model") for call in parse_calls(spec, "+|", variables)]
    return Channel(
        tuple(model for model in models if isinstance(model, BitModel)),
        tuple(model for model in models if isinstance(model, FrameModel)),
        tuple(model for model in models if isinstance(model, ConnectionModel)),
    )
