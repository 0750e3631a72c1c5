"""The benchmark writes its figures into the manual's tables, and changes nothing else."""

import shutil

from benchmarks import pages

from .test_docs import ROOT


def test_measured_rows_replace_or_follow_the_others(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "measured", {})
    table = pages.Table("Batched transforms", "Workload", "ms", "Target", has_headlines=True)
    for name in ("fft 65536 x 64", "a new row", "fft 4096 x 1024"):
        table.add(name, 123, "secret")
    long, short = tmp_path / "measurements.md", tmp_path / "performance.md"
    for page in (long, short):
        shutil.copy(ROOT / "docs" / page.name, page)
    expected = pages.tables_of(long)
    rows = expected["Batched transforms"]
    rows["fft 65536 x 64"]["ms"] = "123"
    rows["a new row"] = dict.fromkeys(rows["fft 65536 x 64"], "") | {"ms": "123"}
    pages.update(long)
    pages.update(short)
    assert pages.tables_of(long) == expected
    assert pages.tables_of(short)["Results"]["FFTs of 1024 points"]["ms"] == "123"
    assert "secret" not in long.read_text("utf-8") + short.read_text("utf-8")


def test_with_no_figures_a_page_stays_as_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "measured", {})
    page = tmp_path / "page.md"
    shutil.copy(ROOT / "docs" / "measurements.md", page)
    pages.update(page)
    assert page.read_bytes() == (ROOT / "docs" / "measurements.md").read_bytes()
