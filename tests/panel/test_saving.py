"""A panel that is saved, in any way, opens whole."""

import pickle

import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

from sklearn_tarma import Panel, RobustTARMARegressor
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


def test_ids_of_a_type_without_a_name_are_pickled_as_they_are(table):
    kind = pd.ArrowDtype(pa.dictionary(pa.int32(), pa.string()))
    ids = pd.array(pa.array(table.unique_id.tolist()).dictionary_encode(), kind)
    panel = Panel(MODEL).fit(table.assign(unique_id=ids))
    assert pickle.loads(pickle.dumps(panel)).forecast(2).unique_id.dtype == kind
