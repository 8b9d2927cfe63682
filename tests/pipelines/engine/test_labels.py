import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from pipelines.engine.labels import join_labels, split_labels
from transforms.tables import TABLES

TABLE = TABLES["remaining_life"]
NAMES = st.sampled_from([None, "", "A", "B", "a"])


@given(
    st.lists(st.tuples(NAMES, NAMES, NAMES, NAMES), min_size=1),
    st.sampled_from([pl.String, pl.Categorical, pl.Enum(["B", "a", "A", ""])]),
)
def test_each_combination_is_stored_once_and_every_row_gets_its_own_back(texts, dtype):
    rows = pl.DataFrame(texts, dict.fromkeys(TABLE.labelled, pl.String), orient="row").cast(dtype)
    labels, rest = split_labels(TABLE, rows.with_columns(serial=pl.int_range(pl.len())))
    assert labels.rows() == list(dict.fromkeys(texts))
    assert join_labels(labels, rest).rows() == [(*text, n) for n, text in enumerate(texts)]
