"""What the numbers of one address's messages show: losses, and restarts."""

from fecd.framing.wire import FIRST_NUMBERS, NUMBERS
from fecd.values import MessageCounts

_CYCLE = NUMBERS - FIRST_NUMBERS
_MOST_LOST_AT_A_START = 32  # a higher number that goes back may be another device's at this address


class AddressTally:
    """The counts of one address."""

    def __init__(self) -> None:
        self._last: int | None = None
        self.delivered = 0
        self.lost = 0
        self.slips = 0
        self.bits_corrected = 0
        self.restarts = 0

    @property
    def counts(self) -> MessageCounts:
        """The counts as users get them."""
        return MessageCounts(
            delivered=self.delivered,
            lost=self.lost,
            slips=self.slips,
            bits_corrected=self.bits_corrected,
            restarts=self.restarts,
        )

    def add(self, number: int, bits_corrected: int, slips: int) -> int:
        """Counts a message, and returns how many never came since the one before."""
        last = self._last
        self._last = number
        self.delivered += 1
        self.bits_corrected += bits_corrected
        self.slips += slips
        if last is None or number == last + 1:  # what came before the first was not sent to us
            return 0
        lost = self._gap(last, number)
        self.lost += lost
        return lost

    def _gap(self, last: int, number: int) -> int:
        if number == last and number > 0:  # the radio repeated it
            return 0
        step = number - last
        if step <= 0 and min(last, number) >= FIRST_NUMBERS:
            step += _CYCLE
        if 0 < step <= _CYCLE // 2:
            return step - 1
        self.restarts += 1
        return number if number <= _MOST_LOST_AT_A_START else 0
