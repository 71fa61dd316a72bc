import numpy as np
import pytest

from lrcore._base.checksum import checksum
from lrcore._base.threads import on_threads

CHANGES = {
    "a shuffle": lambda a: np.random.default_rng(0).shuffle(a),
    "two swapped entries": lambda a: a.__setitem__(([0, -1], [0, -1]), a[[-1, 0], [-1, 0]]),
    "two signs": lambda a: a.__setitem__(([3, 3], [0, 8]), -a[3, [0, 8]]),
    "the last entry": lambda a: a.__setitem__((-1, -1), 0),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("dtype", ["i2", "f4", ">f8", "c16", "g"])
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, lambda a: a[::2, 1:]])
def test_a_change_is_noticed(change, dtype, layout):
    array = layout(np.random.default_rng(1).integers(1, 30_000, (3001, 17)).astype(dtype))
    before = checksum(array)
    with on_threads(3):
        assert checksum(array) == before
    CHANGES[change](array)
    assert checksum(array) != before


def test_imaginary_parts_and_shapes_count():
    array = np.full((4, 6), 1 + 2j)
    assert len({checksum(a) for a in (array, array.conj(), array.reshape(6, 4), array[:0])}) == 4
