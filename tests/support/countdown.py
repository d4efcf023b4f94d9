from routebound.models.deadline import Deadline


class Countdown(Deadline):
    """Passes after so many looks, so that a failure repeats."""

    def __init__(self, looks):
        super().__init__(600)
        self.looks = looks

    @property
    def remaining(self):
        self.looks -= 1
        return super().remaining if self.looks > 0 else 0.0
