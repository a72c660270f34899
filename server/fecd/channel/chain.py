"""A channel: models in a chain, as a spec such as `bsc(0.001) + delay(20)` gives them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from fecd.channel.models import MODELS, Awgn, BinaryErasure
from fecd.channel.signal import BitModel, FrameModel
from fecd.coding.checks import check_limit
from fecd.coding.notation import parse_calls

_MAX_SPEC_CHARACTERS = 2000


@dataclass(frozen=True)
class Channel:
    bit_models: tuple[BitModel, ...]
    frame_models: tuple[FrameModel, ...]

    @property
    def soft(self) -> bool:
        """Whether it gives log-likelihood ratios."""
        return next((model.soft for model in reversed(self.bit_models) if isinstance(model, Awgn)), False)

    @property
    def erases(self) -> bool:
        return any(isinstance(model, BinaryErasure) for model in self.bit_models)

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
    )
