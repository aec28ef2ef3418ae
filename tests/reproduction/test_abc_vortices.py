"""The paper's headline result."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score


@pytest.mark.slow
def test_seven_clusters_are_the_six_vortices_and_the_sea(example, reference, root):
    result = example(
        "abc", initial_conditions={"kind": "file", "path": root / "tests/reference/abc_vortices.csv"}
    )
    truth = reference("abc_vortices")["vortex"]
    agreement = adjusted_rand_score(truth[truth >= 0], result.labels[truth >= 0])
    print(
        f"index {agreement:.3f}; eigenvalues {result.eigenvalues.round(2)}"
        f"; times {np.quantile(result.durations, [0, 0.5, 1])}"
    )
    assert agreement >= 0.95
    assert np.argmin(np.diff(result.eigenvalues)) == 5
