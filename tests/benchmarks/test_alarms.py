from benchmarks.alarms import every_kind


def test_sound_records_seldom_bring_a_warning():
    for name, batches in every_kind(50, seed=2).items():
        assert batches.height == 50
        assert (batches["kinds"].list.len() > 0).mean() <= 0.02, name
