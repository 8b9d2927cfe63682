from transforms.home.intake import kept_files, withdraw
from transforms.home.snapshots import current_snapshot

KEEP = "keep_deleted = true"


def test_the_same_rows_in_any_order_change_nothing(shop):
    assert not shop.take()
    first = shop.files()
    shop.configure(query="SELECT * FROM tests ORDER BY serial DESC;")
    assert not shop.take()
    assert shop.files() == first
    withdraw(shop.home, first)
    shop.take()
    assert [kept.sha256 for kept in shop.files()] == [first[0].sha256]


def test_a_changed_snapshot_replaces_the_last(shop):
    shop.take()
    [first] = shop.files()
    shop.execute("DELETE FROM tests WHERE serial > 17")
    shop.execute("INSERT INTO tests SELECT * FROM tests WHERE serial = 5")
    assert not shop.take()
    [second] = kept_files(shop.home)
    assert second.number > first.number and (shop.home.files / first.sha256).exists()
    assert (shop.verdicts(), shop.warnings(), shop.said) == ((19, 4), {}, [])


def test_vanished_failures_are_warned_of_until_they_are_kept(shop):
    shop.take()
    shop.execute("DELETE FROM tests WHERE serial IN (0, 1, 10)")
    assert not shop.take()
    assert shop.verdicts() == (17, 2)
    assert "3 rows with 2 failures vanished" in shop.said[0]
    shop.execute("DELETE FROM tests WHERE serial = 11")
    shop.take()
    assert not shop.said
    assert "4 rows with 2 failures vanished" in shop.warnings()["failures_vanished"]
    shop.execute("DELETE FROM tests WHERE serial = 2")
    shop.take()
    assert "1 row with 1 failure vanished from the database. In all, 5 rows with 3" in shop.said[0]
    shop.configure(KEEP)
    shop.take()
    assert (shop.verdicts(), shop.warnings()) == ((20, 4), {})
    shop.configure()
    shop.take()
    assert shop.verdicts() == (15, 1)


def test_a_rolling_window_loses_nothing_with_keep_deleted(shop):
    shop.configure(KEEP)
    shop.take()
    for step in range(1, 5):
        shop.execute(f"UPDATE tests SET serial = serial + 20 WHERE serial < {8 * step}")
        assert not shop.take()
    records = shop.records()
    assert sorted(map(int, records["serial"])) == list(range(52))
    failed = records.filter(result="fail")["serial"]
    assert sorted(map(int, failed)) == [n for n in range(52) if n % 20 < 4]
    before = shop.files()
    shop.take()
    assert shop.files() == before


def test_a_row_that_comes_back_counts_once(shop):
    shop.configure(KEEP)
    shop.take()
    shop.execute("CREATE TABLE spare AS SELECT * FROM tests; DELETE FROM tests WHERE serial < 2")
    shop.take()
    assert "2 rows with 2 failures" in shop.warnings()["deleted_rows_kept"]
    shop.execute("INSERT INTO tests SELECT * FROM spare WHERE serial < 2")
    shop.take()
    assert (shop.verdicts(), shop.warnings()) == ((20, 4), {})


def test_corrected_rows_and_new_columns_are_no_deletions(shop):
    shop.configure(KEEP)
    shop.take()
    shop.execute("""
        UPDATE tests SET note = 'seen'; ALTER TABLE tests ADD batch DEFAULT 'B1';
        UPDATE tests SET result = 'pass' WHERE serial = 0
    """)
    assert not shop.take()
    assert shop.verdicts() == (20, 3)
    assert "gives as passes: 1." in shop.warnings()["failures_corrected"]
    shop.execute("ALTER TABLE tests ADD annulled_on")
    shop.execute("UPDATE tests SET annulled_on = '2021-01-01' WHERE serial IN (1, 2, 10)")
    assert not shop.take()
    assert shop.records().filter(layout="records").height == 17
    assert "gives as passes: 2." in shop.warnings()["failures_corrected"]


def test_a_failure_that_is_deleted_beside_its_retest_has_vanished(shop):
    shop.execute("INSERT INTO tests VALUES ('M', 0, '2020-03-01', 'pass', '')")
    shop.take()
    shop.execute("DELETE FROM tests WHERE serial = 0 AND result = 'fail'")
    shop.execute("UPDATE tests SET model = 'm'")
    shop.take()
    assert list(shop.warnings()) == ["failures_vanished"]
    assert "1 row with 1 failure" in shop.said[0]


def test_failures_are_counted_in_wide_rows_and_in_counts(shop):
    shop.execute("""
        CREATE TABLE wide AS SELECT model, serial, verified_on, 0.125 AS low,
            iif(serial < 4, 2.5, 0.25) AS high FROM tests;
        CREATE TABLE counts AS SELECT model, serial AS batch, 8 AS age_years, 100 AS tested,
            serial AS failed FROM tests
    """)
    wide = (
        '[[sources]]\nfiles = "shop"\nerrors = { Q1 = "low", Q3 = "high" }\n[models.M]\nlimit = 2'
    )
    for table, more, deleted, lost in (
        ("wide", wide, "serial IN (2, 3, 4)", "3 rows with 2 failures"),
        ("counts", "", "batch IN (5, 6)", "2 rows with 11 failures"),
    ):
        withdraw(shop.home, shop.files())
        shop.configure(more, f"SELECT * FROM {table}")
        assert not shop.take()
        shop.execute(f"DELETE FROM {table} WHERE {deleted}")
        shop.take()
        assert lost in shop.said[0]


def test_over_half_may_vanish_only_when_confirmed(shop):
    shop.take()
    shop.execute("DELETE FROM tests WHERE serial >= 10")
    assert not shop.take()
    half = shop.files()
    shop.execute("DELETE FROM tests WHERE serial >= 4")
    for _ in range(2):
        assert "6 of its 10 rows have vanished" in shop.take("another")
    assert shop.files() == half
    assert not shop.take("shop")
    assert shop.verdicts() == (4, 4)


def test_an_emptied_table_is_a_failed_query(shop):
    shop.configure(KEEP, "SELECT * FROM tests WHERE 0")
    assert "gives no rows" in shop.take() and not shop.files()
    shop.configure(KEEP)
    shop.take()
    shop.execute("DELETE FROM tests")
    assert "20 of its 20 rows" in shop.take()
    assert not shop.take("shop")
    shop.execute("INSERT INTO tests VALUES ('M', 'new', '2021-03-01', 'fail', '')")
    assert not shop.take()
    assert shop.verdicts() == (21, 5)


def test_rows_that_cannot_be_read_replace_nothing(shop):
    shop.take()
    before = shop.files()
    shop.execute("ALTER TABLE tests RENAME verified_on TO zz; DELETE FROM tests WHERE serial = 0")
    assert "its rows were refused" in shop.take()
    assert shop.files() == before
    shop.configure('[[sources]]\nfiles = "shop"\ncolumns = { verified_on = "zz" }')
    assert not shop.take()
    assert "1 row with 1 failure" in shop.said[0]


def test_kept_rows_that_lose_a_column_are_warned_of(shop):
    shop.configure(KEEP, "SELECT *, 'check' AS kind FROM tests")
    shop.take()
    shop.configure(KEEP, "SELECT * FROM tests WHERE serial != 9")
    shop.take()
    assert '"kind"' in shop.warnings()["deleted_rows_incomplete"]


def test_a_database_that_leaves_the_settings_is_warned_of(shop):
    shop.take()
    shop.home.settings_file.write_text("")
    assert not shop.take()
    assert list(shop.warnings()) == ["database_not_set"]


def test_two_databases_with_equal_rows_are_two_files(shop):
    shop.configure('[[databases]]\nname = "b"\nurl_env = "SHOP_URL"\nquery = "SELECT * FROM tests"')
    shop.take()
    assert [kept.name for kept in shop.files()] == ["shop", "b"]


def test_a_home_that_lost_its_earlier_rows_says_so(shop):
    shop.take()
    shop.execute("DELETE FROM tests WHERE serial = 0")
    shop.take()
    shop.execute("DELETE FROM tests WHERE serial = 1")
    kept, snapshot = current_snapshot(shop.home, "shop")
    for sha256 in (snapshot.vanished_file, kept.sha256):
        (shop.home.files / sha256).unlink()
        assert f"{sha256}, so nothing shows" in shop.take()
    withdraw(shop.home, [kept])
    assert not shop.take()
    assert (shop.verdicts(), shop.warnings()) == ((18, 2), {})
