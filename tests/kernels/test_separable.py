"""The separable filters against SciPy's."""

import numpy as np
import pytest
from scipy import ndimage

from plankton_hpc.model.box import Box
from plankton_hpc.simulation.separable import fixed_filter
from plankton_hpc.simulation.subdomain import Subdomain, images


@pytest.mark.parametrize("count", [1, 3, 5, 9, 19])
@pytest.mark.parametrize("nodes", [(21, 23), (1030, 22), (20, 21, 22)])
@pytest.mark.parametrize("walls", ["", "xyz"])
def test_a_filter_of_any_length_matches_scipy(count, nodes, walls):
    box = Box.of(nodes, walls).with_nodes(nodes)
    subdomain, generator = Subdomain.whole(box), np.random.default_rng(count)
    source, target = subdomain.grid(), subdomain.grid()
    subdomain.nodes(source)[:] = expected = generator.normal(size=nodes[::-1])
    taps = list(generator.normal(size=(len(nodes), count)))

    def where(planes):
        return subdomain.stored(images(box.split_axis, planes))

    fixed_filter(subdomain, source, where, taps)(target)
    for axis, weights in enumerate(reversed(taps)):
        expected = ndimage.correlate1d(expected, weights, axis, mode="reflect" if walls else "wrap")
    np.testing.assert_allclose(subdomain.nodes(target), expected, atol=1e-11)
