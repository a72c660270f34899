"""The API's refusals. Clients match on the statuses, and some on the first words."""

from fecd.values import CodingError


class ApiError(CodingError):
    """A request that is refused with this HTTP status."""

    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status
