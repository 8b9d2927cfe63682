import sqlite3
import sys
import traceback
from datetime import date
from pathlib import Path
from urllib.parse import quote

import polars as pl
import pytest

from methods.errors import InputError
from transforms.databases import fetching
from transforms.databases.snapshots import previewed
from transforms.home.snapshots import last_attempt_failed
from transforms.settings import parse_settings
from transforms.settings.databases import STARTED_IN

SECRET = "hunter2-Zq7"


def result(shop, query):
    shop.configure(query=query)
    with previewed(Path("shop"), shop.home.settings()) as path:
        return pl.read_parquet(path)


def test_a_column_takes_the_type_of_all_its_values(shop, monkeypatch):
    monkeypatch.setattr(fetching, "_FIRST_BATCH_ROWS", 1)
    monkeypatch.setattr(fetching, "_BATCH_CHARACTERS", 1)
    rows = result(
        shop,
        """SELECT 1 AS number, 7 AS mixed, NULL AS late, 9007199254740993 AS long, '5%:a' AS "^a.*$"
           UNION ALL SELECT 1.125, '007', 0.5, 1.5, x'41'""",
    )
    assert rows.rows() == [
        (1.0, "7", None, "9007199254740993", "5%:a"),
        (1.125, "007", 0.5, "1.5", "A"),
    ]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("SELECT * FROM nowhere", "its query failed (no such table: nowhere)"),
        ("DELETE FROM tests RETURNING *", "readonly"),
        ("SELECT *, serial AS Serial FROM tests", 'two columns named "serial"'),
    ],
)
def test_a_failed_query_is_named_and_changes_nothing(shop, query, message):
    shop.take()
    before, stored = shop.files(), shop.file.read_bytes()
    shop.configure(query=query)
    failure = shop.take()
    assert failure.startswith('Database "shop": ') and message in failure and "stands" in failure
    assert (shop.files(), shop.file.read_bytes()) == (before, stored)
    assert failure in last_attempt_failed(shop.home, "shop")
    shop.configure()
    assert not shop.take()
    assert last_attempt_failed(shop.home, "shop") is None


def test_a_missing_sqlite_file_is_not_made(shop):
    shop.file.unlink()
    assert "could not be reached" in shop.take()
    assert not shop.file.exists()


def test_a_served_run_finds_a_relative_path(shop, monkeypatch):
    monkeypatch.setenv("SHOP_URL", "sqlite:///shop.db")
    monkeypatch.setenv(STARTED_IN, str(shop.file.parent))
    assert not shop.take()


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("", "SHOP_URL is not set"),
        (f"host=127.0.0.1 password={SECRET}", "holds no SQLAlchemy URL"),
        (f"postgresql://shop:{SECRET}", "holds no SQLAlchemy URL"),
        (f"nosuch://shop:a@{SECRET}@127.0.0.1/db", "%40"),
        (f"nosuch://shop:{SECRET}@127.0.0.1/db", "driver is not installed"),
        (f"mysql+pymysql://shop:{SECRET}@127.0.0.1/db", "metrolife[mysql]"),
    ],
)
def test_a_bad_url_is_explained_and_not_repeated(shop, monkeypatch, url, message):
    monkeypatch.setitem(sys.modules, "pymysql", None)
    monkeypatch.setenv("SHOP_URL", url)
    failure = shop.take()
    assert message in failure and SECRET not in failure


@pytest.mark.parametrize(
    "url",
    [
        f"sqlite:///a.db?password={SECRET}%2F",
        f"sqlite:///a.db?odbc_connect={quote(f'UID=a;PWD={{{SECRET}/}};')}",
    ],
)
@pytest.mark.filterwarnings("ignore:Query string")
def test_a_driver_that_quotes_the_password_is_not_repeated(shop, monkeypatch, url):
    def refuse(*_, **__):
        raise sqlite3.OperationalError(f"refused {SECRET}/ and {SECRET}%2F in {url}")

    monkeypatch.setattr(sqlite3, "connect", refuse)
    monkeypatch.setenv("SHOP_URL", url)
    with pytest.raises(InputError, match=r"refused \*\*\* and \*\*\* in \*\*\*") as raised:
        list(fetching.fetch(shop.home.settings().databases[0]))
    assert raised.value.__context__ is None
    assert SECRET not in "".join(traceback.format_exception(raised.value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[databases]]\nname = "a"\nquery = "q"\nurl_env = "URL"', "name of an environment"),
        ('[[databases]]\nname = "a"\nquery = "q"\nurl = "URL"', 'Did you mean "url_env"'),
        ('[databases]\nurl = "URL"', "double brackets"),
        ('databases = ["URL"]', "double brackets"),
        ('[[databases]]\nname = "a"\nquery = "q"\nurl_env = "A"\n' * 2, 'two are named "a"'),
    ],
)
def test_bad_settings_are_refused_without_the_password(text, message):
    with pytest.raises(InputError, match=message) as raised:
        parse_settings(text.replace("URL", f"postgresql://shop:{SECRET}@127.0.0.1/db"))
    assert SECRET not in str(raised.value)


def test_postgresql_keeps_its_digits_and_local_days(shop, postgres, monkeypatch):
    monkeypatch.setenv("SHOP_URL", f"{postgres.url}?options={quote('-c timezone=Asia/Tokyo')}")
    rows = result(
        shop,
        """SELECT 1.250::numeric(6, 3) AS error, 0.1::real AS low, '2020-03-01'::date AS made,
                  12345678901234567891::numeric AS serial, true AS fit, 'a%' AS note,
                  '2020-03-01 01:00+09'::timestamptz AS tested -- the last""",
    )
    assert rows.with_columns(pl.col("tested").dt.date()).rows() == [
        (1.25, 0.1, date(2020, 3, 1), "12345678901234567891", "true", "a%", date(2020, 3, 1))
    ]


def test_postgresql_is_read_through_a_cursor_and_cannot_be_written(shop, postgres, monkeypatch):
    monkeypatch.setenv("SHOP_URL", postgres.url)
    assert result(shop, "SELECT count(*) FROM pg_cursors WHERE name != ''").item() == 1
    postgres.execute("CREATE SEQUENCE numbers")
    with pytest.raises(InputError, match="read-only transaction"):
        result(shop, "SELECT nextval('numbers')")
    assert postgres.execute("SELECT is_called FROM numbers") == [(False,)]


def test_a_wrong_password_is_not_repeated(shop, postgres, monkeypatch):
    monkeypatch.setenv("SHOP_URL", postgres.url.replace(postgres.password, "not-the-one"))
    failure = shop.take()
    assert "authentication failed" in failure and "not-the-one" not in failure
