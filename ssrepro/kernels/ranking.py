"""Sorting within a kernel."""

from ssrepro.kernels.arrays import Array, Number
from ssrepro.kernels.compiler import Kernel
from ssrepro.kernels.flow import as_long_as, loop
from ssrepro.kernels.maths import larger
from ssrepro.kernels.memory import Variable


@Kernel
def rank(f: Array, order: Array) -> None:
    """`order[:] = np.argsort(f, kind="stable")`, by Shell's method."""
    count = f.shape[0]
    for i in loop(count):
        order[i] = i
    gap = Variable(count)
    with as_long_as(lambda: gap.value > 1):
        gap.value = larger(gap.value // 3, 1)
        for i in loop(count, start=gap.value):
            _insert(f, order, i, gap.value)


def _insert(f: Array, order: Array, i: Number, gap: Number) -> None:
    mine = order[i]
    place = Variable(i)

    def belongs_earlier() -> Number:
        other = order[larger(place.value - gap, 0)]
        is_lower = (f[mine] < f[other]) | ((f[mine] == f[other]) & (mine < other))
        return (place.value >= gap) & is_lower

    with as_long_as(belongs_earlier):
        order[place.value] = order[place.value - gap]
        place.value -= gap
    order[place.value] = mine
