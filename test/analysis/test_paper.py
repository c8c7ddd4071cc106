from pathlib import Path

import pytest
from driving import table

from las_sdt_ros.analysis.experiments import EXPERIMENTS, PARTS, convergence


def test_table_ii():
    *rows, unguided = convergence(5000, seed=0)
    assert [row[0] for row in rows] == pytest.approx([3.83, 4.03, 4.48, 5.04], abs=0.1)
    assert [rows[0][1], rows[1][1], unguided[1]] == pytest.approx([9.48] * 3, rel=0.03)
    assert rows[0][2] == pytest.approx(9.45, rel=0.005)


def test_a_quick_run_of_every_experiment_follows_the_theory(las):
    las("paper", "-o", "out", "--runs", 400)
    assert (
        Path("out/convergence.csv")
        .read_text()
        .startswith("initial_error_m,mean_iterations,rmse_m,crlb_m\n60,")
    )
    assert len(list(Path("out").glob("*.png"))) == 7
    for experiment in EXPERIMENTS:
        rows = table(f"out/{experiment.name}.csv")
        assert len(rows) == len(experiment.values) * len(experiment.variants)
        # Outside the anchors, first-order theory holds only at low noise, as the paper finds too.
        for row in [
            row for row in rows if not experiment.outside or float(row["toa_sigma_m"]) <= 1
        ]:
            for part in PARTS:
                assert float(row[f"rmse_{part}"]) == pytest.approx(
                    float(row[f"theory_{part}"]), rel=0.15
                ), row
