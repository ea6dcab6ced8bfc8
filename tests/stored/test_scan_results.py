"""A `ScanResult` can be pickled, and those that earlier releases pickled open."""

import base64
import gzip
import json
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import meanwatch as mw
from tests.stored.samples import VALUES, contents, scans

HERE = Path(__file__).parent
BYTECODE_3_11 = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="cloudpickle stores bytecode")
FOLDERS = ["scans-1", pytest.param("scans-1-cloudpickle", marks=BYTECODE_3_11), "scans-2", "scans-3"]


def shown(results):
    return {name: contents(result) for name, result in results.items()}


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_stored_result_shows_what_it_showed_in_its_release_and_can_be_pickled_again(folder):
    expected = json.loads(gzip.decompress((HERE / folder / "contents.json.gz").read_bytes()))
    results = pickle.loads((HERE / folder / "results.pickle").read_bytes())
    again = pickle.dumps(results)
    assert shown(results) == expected
    assert shown(pickle.loads(again)) == expected
    assert b"meanwatch." not in again


@BYTECODE_3_11
def test_a_stored_result_of_200_series_opens_though_few_of_them_had_been_made_into_objects():
    """The second release wrote it, for `VALUES[150:174]` in each series, with a baseline of 12 rows."""
    results = pickle.loads(gzip.decompress((HERE / "scans-1-cloudpickle" / "many.pickle.gz").read_bytes()))
    assert {name: (len(one.series), len(one.alarms)) for name, one in results.items()} == {
        "fixed": (200, 200),
        "auto": (400, 0),
    }
    assert results["fixed"].trace["value"].to_list() == [*VALUES[150:174]] * 200


@pytest.mark.parametrize("folder", ["scans-1", "scans-2"])
def test_a_stored_result_opens_in_a_process_that_has_imported_nothing(folder):
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['sites'])"
    printed = subprocess.check_output([sys.executable, "-c", code, HERE / folder / "results.pickle"])
    assert printed.strip() == b"<ScanResult: 2 series, 1 alarm>"


def test_a_result_comes_back_from_a_pickle_as_it_was():
    assert shown(pickle.loads(pickle.dumps(scans()))) == shown(scans())


def test_many_series_come_back_too():
    rows = VALUES[120:180]
    frame = pl.DataFrame({"k": np.repeat(np.arange(200), 60), "x": np.tile(rows, 200)})
    result, other = (mw.scan(frame, by="k", value="x", baseline_rows=40) for _ in range(2))
    back = pickle.loads(pickle.dumps(other))
    assert len(back.alarms) == 200
    for name in ("series", "alarms", "trace"):
        assert_frame_equal(getattr(back, name), getattr(result, name), check_exact=True)


def test_a_pickle_names_no_class_but_the_public_one_and_holds_arrow_files():
    results = scans()
    steps = pickletools.genops(pickle.dumps(results, protocol=3))
    assert {name for step, name, _ in steps if step.name == "GLOBAL"} == {"meanwatch ScanResult"}
    state = json.loads(json.dumps(results["sites"].__getstate__()))
    assert_frame_equal(pl.read_ipc(base64.b64decode(state["tables"]["alarms"])), results["sites"].alarms)


@pytest.mark.parametrize(
    ("change", "message"), [({"format": 99}, "format 99.*Upgrade meanwatch"), ({"notes": 3}, "is damaged")]
)
def test_a_pickle_from_a_later_release_or_a_damaged_one_is_refused(change, message):
    make, arguments, state = mw.scan(pl.DataFrame({"x": VALUES})).__reduce_ex__(4)[:3]
    with pytest.raises(mw.MeanwatchError, match=message):
        make(*arguments).__setstate__(state | change)
