"""A stage is a model at work on one link. It holds the state, and it pickles."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

import numpy as np

M = TypeVar("M")


class Stage(ABC, Generic[M]):
    """One model's state on one link. It is called with each `Signal`, or each `Fate`, in turn."""

    def __init__(self, model: M, rng: np.random.Generator) -> None:
        self.model = model
        self._rng = rng

    @abstractmethod
    def __call__(self, item: Any) -> None:
        """Damages the next stretch of bits, or the next frame."""

    def retune(self, model: M) -> None:
        """Carries on with other numbers in the same model, as a ramp needs."""
        self.model = model

    def inherit(self, earlier: Self) -> None:
        """Takes over what outlasts a change of model, from the stage that this one replaces."""


class Stateless(Stage[M]):
    """The stage of a model that treats each frame by itself, with the method `apply`."""

    def __init__(
        self,
        model: M,
        rng: np.random.Generator,
        apply: Callable[[M, Any, np.random.Generator], None],
    ) -> None:
        super().__init__(model, rng)
        self._apply = apply

    def __call__(self, item: Any) -> None:
        self._apply(self.model, item, self._rng)
