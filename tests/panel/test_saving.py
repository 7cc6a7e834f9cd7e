"""A panel that is saved, in any way, opens whole."""

import json
import pickle
import subprocess
import sys

import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import saved_models
from sklearn_tarma import Panel, RobustTARMARegressor, TARMAOutlierDetector
from sklearn_tarma._estimators.panel import folders, store
from sklearn_tarma._estimators.saved.estimator import FORMAT_VERSION
from typed_tables import PAIRS, typed_table

pytestmark = pytest.mark.filterwarnings("ignore")

MODEL = RobustTARMARegressor(q=0, n_paths=128)


@pytest.mark.parametrize(("ids", "times"), PAIRS)
def test_skops_saves_a_panel_and_is_asked_to_trust_nothing_of_pandas(ids, times):
    skops = pytest.importorskip("skops.io")
    if ids == "dates":
        pytest.importorskip("skops", "0.16")
    table = typed_table(ids, times)
    is_whole = table.unique_id != table.unique_id[0]
    panel = Panel(MODEL).fit(table[is_whole | (table.index == 0)])
    untrusted = skops.get_untrusted_types(data=(saved := skops.dumps(panel)))
    opened = skops.loads(saved, trusted=untrusted)
    assert not [name for name in untrusted if name.startswith("pandas")]
    assert opened.failures_ == panel.failures_ != {}
    assert_frame_equal(opened.forecast(2), panel.forecast(2), check_exact=True)


def test_skops_saves_a_panel_from_any_library(table, convert):
    skops = pytest.importorskip("skops.io")
    saved = skops.dumps(panel := Panel(MODEL).fit(convert(table)))
    untrusted = skops.get_untrusted_types(data=saved)
    assert not [name for name in untrusted if name.startswith("pyarrow")]
    assert skops.loads(saved, trusted=untrusted).forecast(2).equals(panel.forecast(2))


def test_ids_of_a_type_without_a_name_are_pickled_as_they_are(table):
    kind = pd.ArrowDtype(pa.dictionary(pa.int32(), pa.string()))
    ids = pd.array(pa.array(table.unique_id.tolist()).dictionary_encode(), kind)
    panel = Panel(MODEL).fit(table.assign(unique_id=ids))
    assert pickle.loads(pickle.dumps(panel)).forecast(2).unique_id.dtype == kind


def in_order(frame):
    frame = frame.compute() if hasattr(frame, "compute") else frame
    return frame.sort_values(list(frame)[:2]).reset_index(drop=True)


@pytest.fixture
def in_small_files(monkeypatch):
    monkeypatch.setattr(store, "LARGEST_PART", 2)


@pytest.mark.parametrize(("ids", "times"), PAIRS)
def test_a_folder_goes_between_this_process_and_any_partitions(
    ids, times, tmp_path, in_small_files
):
    dask = pytest.importorskip("dask")
    panel = local = Panel(MODEL).fit(typed_table(ids, times))
    with dask.config.set(scheduler="synchronous"):
        for step, n_partitions in enumerate([8, 3, None], 60):
            panel.save(tmp_path)
            panel, new = Panel.load(tmp_path, n_partitions), typed_table(ids, times, [step])
            found, expected = (in_order(one.update(new).forecast(2)) for one in (panel, local))
            assert_frame_equal(found, expected, check_exact=True)
    assert_frame_equal(panel.forecast(2), local.forecast(2), check_exact=True)
    assert len(list(tmp_path.iterdir())) == 2


def test_categories_from_any_library_outlive_several_counts_of_partitions(table, convert, tmp_path):
    pytest.importorskip("dask.dataframe")
    panel = Panel(MODEL).fit(convert(table.astype({"unique_id": "category"})))
    expected = panel.forecast(2)["forecast"]
    for n_partitions in 5, 2, 3:
        panel.save(tmp_path)
        found = (panel := Panel.load(tmp_path, n_partitions)).forecast(2).compute()
        assert found.unique_id.dtype == "category"
        assert_allclose(in_order(found.astype({"unique_id": str})).forecast, expected)


def test_a_folder_keeps_the_library_the_reports_and_the_streams(
    table, convert, tmp_path, in_small_files
):
    odd = [table[:2].assign(unique_id="short"), table[:50].assign(unique_id="flat", y=1.0)]
    is_new = table.groupby("unique_id").cumcount(ascending=False) < 4
    panel = Panel(TARMAOutlierDetector(), verbose=0, n_jobs=1)
    panel.fit(convert(pd.concat([table[~is_new], *odd])))
    panel.update(convert(table[is_new].assign(y=50.0)))
    panel.save(tmp_path / "new" / "folder")
    opened = Panel.load(str(tmp_path / "new" / "folder"))
    assert repr(opened) == repr(panel) and vars(opened).keys() == vars(panel).keys()
    assert list(opened.failures_) == ["short"] and opened.warnings_ == panel.warnings_ != {}
    assert len(panel.events()) and opened.events().equals(panel.events())
    pytest.importorskip("dask.dataframe")
    remote = Panel.load(tmp_path / "new" / "folder", 2)
    assert_allclose(in_order(remote.events())["score"], panel.events()["score"])


@pytest.mark.parametrize("n_written", range(4))
def test_a_save_that_is_interrupted_leaves_the_last_one(
    table, tmp_path, monkeypatch, in_small_files, n_written
):
    panel = Panel(MODEL).fit(table)
    panel.save(tmp_path)
    before, files, write = panel.forecast(1), set(tmp_path.rglob("*")), folders._write
    left = iter(range(n_written))

    def interrupted(path, content):
        if next(left, None) is None:
            write(path, content[:10])
            raise KeyboardInterrupt
        return write(path, content)

    monkeypatch.setattr(folders, "_write", interrupted)
    with pytest.raises(KeyboardInterrupt):
        panel.update(before.rename(columns={"forecast": "y"})).save(tmp_path)
    assert_frame_equal(Panel.load(tmp_path).forecast(1), before)
    assert set(tmp_path.rglob("*")) == files


def test_a_save_whose_process_dies_leaves_the_last_one_and_is_cleared_up(table, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (panel := Panel(MODEL).fit(table)).save(tmp_path)
    script = """if True:
        import os, sys, sklearn_tarma
        panel = sklearn_tarma.Panel.load(sys.argv[1])
        panel.update(panel.forecast(1).rename(columns={"forecast": "y"}))
        os.replace = lambda *_: os._exit(7)
        panel.save(sys.argv[1])
    """
    assert subprocess.run([sys.executable, "-c", script, tmp_path], check=False).returncode == 7
    assert len(list(tmp_path.glob("save-*"))) == 2
    assert_frame_equal(Panel.load(tmp_path).forecast(1), panel.forecast(1))
    panel.save(tmp_path)
    assert len(list(tmp_path.glob("save-*"))) == 1
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_folder_that_cannot_be_used_is_refused_with_the_cause(table, tmp_path):
    panel, index = Panel(MODEL).fit(table), tmp_path / "panel.json"
    with pytest.raises(FileNotFoundError, match="holds no saved panel"):
        Panel.load(tmp_path)
    with pytest.raises(ValueError, match="is a URL"):
        panel.save("memory://panels")
    index.write_text("[]")
    with pytest.raises(FileExistsError, match="not a saved panel's"):
        panel.save(tmp_path)
    with pytest.raises(ValueError, match="not a saved panel's"):
        Panel.load(tmp_path)
    index.unlink()
    panel.save(tmp_path)
    (part,) = tmp_path.glob("*/0.pkl")
    part.write_bytes(part.read_bytes()[:-1])
    with pytest.raises(ValueError, match=r"damaged.*0\.pkl"):
        Panel.load(tmp_path)
    part.unlink()
    with pytest.raises(FileNotFoundError, match=r"lacks.*0\.pkl"):
        Panel.load(tmp_path)
    index.write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(ValueError, match="Upgrade"):
        Panel.load(tmp_path)


@pytest.mark.parametrize("n_partitions", [None, 5])
@pytest.mark.parametrize("version", range(8, FORMAT_VERSION + 1))
def test_saved_folders_give_their_saved_outputs(version, n_partitions):
    pytest.importorskip("dask.dataframe")
    path = saved_models.FOLDER / f"folder-format{version}"
    found = in_order(Panel.load(path, n_partitions).forecast(2))
    expected = json.loads(path.with_suffix(".json").read_text())
    assert found.unique_id.astype(str).tolist() == expected["unique_id"]
    assert_allclose(found.forecast, expected["forecast"], rtol=1e-9)
