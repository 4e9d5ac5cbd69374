import numpy as np
import pytest

from essmd.kernels import Index


@pytest.mark.parametrize(("count", "span"), [(0, 5), (1, 3), (300, 100), (300, 2**31 - 1)])
def test_it_finds_what_a_plain_search_does(count, span):
    random = np.random.default_rng(count)
    keys = random.integers(span, size=count)
    wanted = np.append(random.integers(span, size=40), keys[:20])
    which, places = np.nonzero(wanted[:, None] == keys)
    index = Index(keys)
    assert [one.tolist() for one in index.matches(wanted)] == [which.tolist(), places.tolist()]
    firsts = [keys.tolist().index(key) if key in keys else -1 for key in wanted]
    assert index.places(wanted[:, None]).tolist() == [[first] for first in firsts]
