import shutil

import pytest

from methods.errors import InputError

AS_OF = ("--as-of", "2024-01-01")


def test_the_papers_counts_give_its_interval(counts_home, query):
    sql = "SELECT interval_years FROM method_results WHERE model = 'Paper' AND method = 'attribute'"
    assert [years for (years,) in query(counts_home, sql)] == pytest.approx([20.16] * 2, abs=0.005)


def test_the_register_export(register_home, query):
    assert query(register_home, "SELECT rows_read, quarantined FROM ingest_log") == [(1450, 0)]
    assert query(register_home, "SELECT count(*) FROM verifications WHERE result = 'fail'") == [
        (105,)
    ]
    decided = "SELECT model, tested, failed, assigned_years, decision FROM model_intervals"
    models = {model: rest for model, *rest in query(register_home, decided)}
    assert models["9364-08"] == [56, 8, 2, "shorten"]
    assert models["1944-64"] == [12, 6, 1, "shorten"]
    assert sum(rest[-1] == "insufficient_data" for rest in models.values()) > 0.9 * len(models)


def test_an_overlapping_export_changes_no_figure(
    register_home, shared_data, tmp_path, command, query, assert_same_results
):
    home = shutil.copytree(register_home, tmp_path / "home")
    overlap = shared_data / "arshin" / "plant-2024-04-voltmeters.xlsx"
    assert command("run", overlap, home=home, as_of="2024-06-01") == 0
    assert_same_results(home, register_home)
    assert query(home, "FROM changes") == []


def test_the_epa_files(shared_data, tmp_path, command, query):
    folder, home = shared_data / "epa", tmp_path / "home"
    assert command("run", folder, "--config", folder / "metrolife.toml", home=home) == 0
    assert query(home, "SELECT count(*), sum(accepted) FROM ingest_log") == [(3, 1344)]
    counted = "SELECT count(*), count(*) FILTER (result = 'fail') FROM verifications"
    assert query(home, counted) == [(1059, 5)]
    assert query(home, "SELECT DISTINCT counted_from FROM model_intervals") == [
        ("last_verification",)
    ]


def test_the_demo_prints_its_decisions_and_says_that_it_is_simulated(demo_home, query):
    printed = demo_home.with_suffix(".txt").read_text()
    for words in ("extend", "shorten", "meters in service", "Simulated", "dashboard --home"):
        assert words in printed
    assert query(demo_home, "SELECT count(DISTINCT model) FROM batches WHERE NOT simulated") == [
        (2,)
    ]


def test_the_demo_refuses_a_home_with_other_data(home, command):
    with pytest.raises(InputError, match="holds other data"):
        command("demo", home=home, as_of=None)


def test_a_refused_file_is_named_and_the_others_are_published(home, campaigns, metrolife, query):
    bad = home.parent / "notes.csv"
    bad.write_text("colour,size\nred,1\n")
    done = metrolife("run", bad, campaigns[2], *AS_OF, home=home)
    assert done.returncode == 1
    assert done.stderr.startswith("Refused: notes.csv")
    log = "SELECT status FROM ingest_log WHERE number > 2 ORDER BY number"
    assert query(home, log) == [("refused",), ("loaded",)]
    assert metrolife("run", bad, *AS_OF, home=home).returncode == 1

    quiet = metrolife("run", *AS_OF, home=home)
    assert (quiet.returncode, quiet.stderr) == (0, "")
    assert query(home, "SELECT count(*) FROM builds") == [(2,)]
    status = metrolife("status", home=home).stdout
    assert "notes.csv" in status
    assert metrolife("status", "--warehouse", home=home).stdout.strip() in status


def test_settings_alone_give_a_first_interval_and_a_stray_model_is_warned_of(
    tmp_path, command, query
):
    settings, home = tmp_path / "settings.toml", tmp_path / "home"
    settings.write_text("models.New.primary.mtbf_hours = 1e6\nmodels.Stray.limit = 1.0")
    assert command("run", "--config", settings, home=home) == 0
    assert query(home, "SELECT model, method FROM method_results WHERE status = 'ok'") == [
        ("New", "primary")
    ]
    [(warning,)] = query(home, "SELECT message FROM warnings")
    assert '"Stray"' in warning


def test_a_refused_file_alone_is_still_accounted_for(tmp_path, command, query):
    (tmp_path / "empty.csv").write_text("")
    assert command("run", tmp_path / "empty.csv", home=tmp_path / "home") == 1
    assert query(tmp_path / "home", "SELECT status FROM ingest_log") == [("refused",)]


def listing(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.parametrize("line", [["run"], ["demo"], ["status"], ["forget", "a.csv"], ["serve"]])
def test_a_newer_home_is_refused_untouched(home, command, line):
    (home / "home.json").write_text('{"format_version": 2}')
    before = listing(home)
    with pytest.raises(InputError, match="Upgrade metrolife"):
        command(*line, home=home, as_of=None)
    assert listing(home) == before


def test_a_folder_with_work_of_its_own_is_not_made_a_home(tmp_path, campaigns, command):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "thesis.txt").write_text("years of it")
    with pytest.raises(InputError, match="no metrolife home"):
        command("run", campaigns[0], home=tmp_path)
    assert (tmp_path / "work" / "thesis.txt").exists()


def test_a_home_inside_the_folder_given_is_not_read_as_records(home, campaigns, command, query):
    shutil.copy(campaigns[0], home.parent)
    assert command("run", home.parent, home=home) == 0
    assert query(home, "SELECT count(*) FROM builds") == [(1,)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("targt = 0.9", 'Did you mean "target"'),
        ("target = 1", "target"),
        ("target = ", "not valid TOML"),
        ('schedule = "monthly please"', "cron"),
    ],
)
def test_bad_settings_change_nothing(home, command, settings, message):
    (home.parent / "bad.toml").write_text(settings)
    with pytest.raises(InputError, match=message):
        command("run", "--config", home.parent / "bad.toml", home=home)
    assert not (home / "metrolife.toml").exists()


@pytest.mark.parametrize(
    ("line", "status"), [(["run"], 1), (["run", "absent.csv"], 1), (["run", "--as-of", "May"], 2)]
)
def test_a_mistake_gets_a_message_and_makes_no_home(tmp_path, metrolife, line, status):
    done = metrolife(*line, home=tmp_path / "home")
    assert (done.returncode, done.stdout) == (status, "")
    assert done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "home").exists()
