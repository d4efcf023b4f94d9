"""What the verifier says of a certificate, as a verb returns it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

from routebound import verifier
from routebound.instances.core.instance import FORMAT_VERSION, Instance
from routebound.instances.text.files import FilePath
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import count, gap_between, show, show_gap
from routebound.kernels.numba_internals.inspection import cache_in
from routebound.kernels.store import cache_folder

CertificateLike = FilePath | Mapping[str, Any]


@dataclass(frozen=True, kw_only=True, repr=False)
class Verification:
    """Unless it is `valid`, it confirms nothing, and `reason` says why."""

    valid: bool
    bound: float | None  # no plan costs less. Where the fewest vehicles come first: no plan with `vehicles`
    optimal: bool
    infeasible: bool
    objective: float | None  # of the certificate's plan, unless the bound is that of a relaxation
    vehicles: int | None
    vehicles_bound: int | None
    relaxed: tuple[str, ...]  # the rules that the bound does without
    weights: tuple[float, ...] | None  # of the two objectives, for which the bound holds
    reason: str | None

    @property
    def gap(self) -> float | None:
        return 0.0 if self.optimal else gap_between(self.objective, self.bound)

    def to_dict(self) -> dict[str, Any]:
        lists = {"relaxed": list(self.relaxed), "weights": self.weights and list(self.weights)}
        return {"version": FORMAT_VERSION, **asdict(self), **lists, "gap": self.gap}

    def __repr__(self) -> str:
        return f"Verification(valid={self.valid}, bound={self.bound}, optimal={self.optimal})"

    def __str__(self) -> str:
        if not self.valid:
            return f"The certificate is not valid: {self.reason}."
        if self.bound is None:
            return "The certificate is verified: there is no plan."
        plans = "plan" if self.vehicles is None else f"plan with {count(self.vehicles, 'vehicle')}"
        lines = [f"The certificate is verified: no {plans} costs less than {show(self.bound)}."]
        if self.vehicles is not None:
            lines.append(f"No plan has fewer than {count(self.vehicles_bound or 0, 'vehicle')}.")
        if self.weights:
            lines.append(f"That is under the weights {', '.join(map(show, self.weights))}.")
        if self.relaxed:
            lines.append(f"The bound is that of a relaxation without {'; '.join(self.relaxed)}.")
            lines.append("Its plan has not been checked; `check` takes the certificate as a plan.")
        elif self.objective is not None:
            verdict = "It is optimal." if self.optimal else f"The gap is {show_gap(self.gap or 0.0)}."
            lines.append(f"Its plan is valid, and costs {show(self.objective)}. {verdict}")
        return "\n".join(lines)


@cache
def _keep_compiled_code() -> None:
    if folder := cache_folder():
        cache_in(folder / "verifier", verifier.gather, verifier.settle, verifier.add_penalties)


def load_certificate(source: CertificateLike) -> Any:
    try:
        return dict(source) if isinstance(source, Mapping) else verifier.load(str(source), verifier.MOST_BYTES)
    except verifier.RefusalError as error:
        raise InputError(str(error)) from None


def verification_of(instance: Instance, source: CertificateLike, certificate: Any = None) -> Verification:
    """`certificate` is the content of `source`, if that has been loaded."""
    certificate = certificate or load_certificate(source)
    _keep_compiled_code()
    try:
        verdict = verifier.verify(instance.to_dict(), certificate)
    except verifier.RefusalError as error:
        name = "the certificate" if isinstance(source, Mapping) else str(source)
        raise InputError(f"{name}: {str(error).removeprefix('the certificate: ')}") from None
    return Verification(**verdict._asdict())
