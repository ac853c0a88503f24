"""No file is written under a suffix that promises another format."""

import pytest

import hjmc

MODEL = hjmc.HullWhite(hjmc.Curve.flat(0.04), 0.03, 0.01)


@pytest.mark.parametrize(
    ("command", "right"),
    [
        ("report absent.csv --swap 5 4% --out r.xlsx", ".html"),
        ("price absent.csv --zcb 5 --report r.PDF", ".html"),
        ("demo --report r.json", ".html"),
        ("demo --save-history r.xlsx", ".csv"),
        ("calibrate absent.csv --out r.csv", ".json"),
        ("risk absent.csv --swap 5 4% --out r.parquet", ".csv"),
        ("exposure absent.csv --swap 5 4% --out r.html", ".csv"),
        ("backtest absent.csv --split 2024-12-31 --out r.csv.gz", ".csv"),
        ("simulate absent.csv --times 1 --out r.xlsx", ".csv"),
        ("download treasury --out r.xlsx", ".csv"),
    ],
)
def test_a_command_refuses_before_it_reads_anything(command, right, folder, run, publishers):
    result = run(*command.split())
    assert result.exit_code == 1
    assert right in result.stderr
    assert "absent" not in result.stderr
    assert not list(folder.glob("r.*"))


def test_save_methods_refuse_too(tmp_path):
    with pytest.raises(hjmc.InputError, match=r"would hold JSON.*end its name in \.json"):
        MODEL.save(tmp_path / "model.xlsx")
    with pytest.raises(hjmc.InputError, match="would hold HTML"):
        hjmc.report(MODEL, hjmc.Swap(1, 0.04), paths=32).save(tmp_path / "report.pdf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["model", "model.txt", "model.2025-12-31", "MODEL.JSON"])
def test_a_suffix_that_promises_nothing_is_taken(name, tmp_path):
    MODEL.save(tmp_path / name)
    assert hjmc.load(tmp_path / name).sigma == MODEL.sigma
