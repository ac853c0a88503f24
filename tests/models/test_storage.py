import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hjmc
from support.fuzz import quick
from support.pricing import changing, each_model

VERSION_1 = Path(__file__).parent / "version_1"
FROZEN = sorted(path for path in VERSION_1.parent.glob("version_*/*") if path.name != "prices.json")
OPTION = hjmc.Swaption(2, 5, 0.04)
PAR = hjmc.Curve.from_quotes(
    [0.25, 1, 5], [0.03, 0.032, 0.04], quote="par", interpolation="log-linear", extrapolate="flat"
)
MODELS = {
    **each_model(),
    "par": hjmc.HullWhite(PAR, 0.1, 0.01),
    "changing": changing(PAR),
    "changing sigma": hjmc.HullWhite(PAR, [0.1, 0.5], [[0.01, 0.004], [0, 0.008]], times=[0.7], correlation=0.3),
    "flat": hjmc.HJM.from_loadings(hjmc.Curve.flat(0.04), [1, 3, 10], [0.01, 0.009, 0.007]),
    "on vasicek's curve": hjmc.HullWhite(hjmc.Vasicek(0.03, 0.1, 0.04, 0.01).curve, 0.0, 0.01),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("scheme", ["exact", "grid"])
def test_a_loaded_model_prices_to_the_same_bit(tmp_path, name, scheme):
    model = MODELS[name]
    model.save(tmp_path / "first.json")
    loaded = hjmc.load(tmp_path / "first.json")
    assert type(loaded) is type(model)
    before, after = (hjmc.price(m, [OPTION, hjmc.Cap(2, 0.03)], paths=256, scheme=scheme) for m in (model, loaded))
    assert (after.value, after.stderr) == (before.value, before.stderr)
    loaded.save(tmp_path / "second.json")
    assert (tmp_path / "second.json").read_bytes() == (tmp_path / "first.json").read_bytes()


@pytest.mark.parametrize(("name", "expected"), json.loads((VERSION_1 / "prices.json").read_text()).items())
def test_version_1_files_still_open_whole(tmp_path, name, expected):
    """These files stand for what users have saved. Never regenerate them."""
    model = hjmc.load(VERSION_1 / name)
    assert hjmc.closed_form(model, OPTION) == pytest.approx(expected, rel=1e-10)
    model.save(tmp_path / name)
    assert json.loads((tmp_path / name).read_text()) == json.loads((VERSION_1 / name).read_text()) | {"version": 2}


def test_an_interrupted_save_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    path = tmp_path / "model.json"
    path.write_text("the old model")
    monkeypatch.setattr("os.fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        MODELS["par"].save(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("model.json", "the old model")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,1Y\n", "is not a saved model"),
        ("[" * 100_000, "is not a saved model"),
        (" " * 2**23, "larger than 4 MiB"),
        ('{"format": "hjmc-model", "version": 3}', "format version is 3.*upgrade hjmc"),
        ('{"format": "hjmc-model", "version": 1, "model": "vasicek"}', "the field 'r0' is missing"),
    ],
    ids=range(5),
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(hjmc.InputError, match=message):
        hjmc.load(tmp_path / "model.json")


def test_missing_files_and_folders_are_named(tmp_path):
    with pytest.raises(hjmc.InputError, match=r"cannot read .*absent\.json"):
        hjmc.load(tmp_path / "absent.json")
    with pytest.raises(hjmc.InputError, match=r"cannot write .*absent"):
        MODELS["par"].save(tmp_path / "absent" / "model.json")


def places(node):
    for key in range(min(len(node), 4)) if isinstance(node, list) else node:
        yield node, key
        if isinstance(node[key], list | dict):
            yield from places(node[key])


junk = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@pytest.mark.filterwarnings("ignore::hjmc.AccuracyWarning")  # a result with a warning is a result
@quick
@given(st.sampled_from(FROZEN), st.integers(0, 10**6), junk)
@pytest.mark.slow
def test_a_damaged_file_prices_or_is_refused(tmp_path_factory, frozen, choice, value):
    document = json.loads(frozen.read_text())
    spots = list(places(document))
    holder, key = spots[choice % len(spots)]
    holder[key] = value
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(document))
    try:
        value = hjmc.price(hjmc.load(path), [OPTION, hjmc.Cap(1, 0.04)], paths=32).value
    except hjmc.InputError:
        return
    assert value >= 0
