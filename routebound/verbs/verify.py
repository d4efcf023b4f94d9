"""The verb `verify`."""

from routebound.problems.reading import InstanceLike, as_instance
from routebound.run.verification import CertificateLike, Verification, verification_of


def verify(instance: InstanceLike, certificate: CertificateLike) -> Verification:
    """Whether a certificate's plan and bound hold for the instance. Nothing is solved, and nothing is taken on trust.

    `certificate` is a file that `solve`, `gap` or `bench` has written, or its content. One that cannot be read raises
    an `InputError`, and one that does not show what it claims is not `valid`.
    """
    return verification_of(as_instance(instance), certificate)
