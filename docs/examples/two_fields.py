"""An island of two fields: the Ising model, with what is known of its next operators."""

from sixpoint.scalars import (
    Above,
    Context,
    Externals,
    Field,
    Statement,
    StressTensor,
    Truncation,
    island,
)


def model(sigma, epsilon):
    fields = [Field("sigma", sigma, "odd"), Field("epsilon", epsilon, "even")]
    gaps = [Above("3.5", "even"), Above("4.5", "odd"), Above(5, "even", spin=2)]
    return Statement(3, fields, [Externals(), StressTensor(), *gaps], group="Z2")


found = island(
    model,
    start=["0.52", "1.42"],
    truncation=Truncation(Lambda=7, kappa=6, spins="0:12,inf"),
    context=Context(checkpoint="two_fields.ck"),
    points=4,
    box=[("0.505", "0.56"), ("1.2", "1.7")],
    names=["sigma", "epsilon"],
    output="two_fields.csv",
)
print(found.status)
for name, values in zip(found.names, zip(*found.boundary, strict=True), strict=True):
    print(f"{name} from {float(min(values)):.3f} to {float(max(values)):.3f}")
