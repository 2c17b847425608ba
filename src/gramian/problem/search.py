from dataclasses import dataclass, field


@dataclass
class Optimizers:
    points: list = field(default_factory=list)
    weights: None = None
    flat: bool = False
    reason: str = ""


def closes_gap(*a):
    return False


def search(*a):
    return Optimizers()
