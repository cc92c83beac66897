import codesign


def test_report_and_export_say_when_a_plugin_is_not_the_one_that_the_study_ran_with(tmp_path, caplog):
    codesign.metric("size")(lambda metrics: metrics["pack_kwh"])
    codesign.run("thesis-designs", trials=2, jobs=1, out=tmp_path)
    assert not [note for note in codesign.rebuild_report(tmp_path).warnings if "has changed" in note]

    codesign.metric("size")(lambda metrics: metrics["pack_mass_kg"])
    assert [note for note in codesign.rebuild_report(tmp_path).warnings if "metric size has changed" in note]
    codesign.export_design(tmp_path, 0)
    assert "metric size has changed" in caplog.text
