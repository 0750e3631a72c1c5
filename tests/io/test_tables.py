"""Tables as instruments, loggers, phones and libraries write them. Plainer ones are in test_files.py."""

# ruff: noqa: E501, so that each kind of table stays on a line of its own

import contextlib
import tracemalloc
import warnings
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpudsp
from gpudsp.io.tables import body, parsers, text

from ..helpers import installed

pytestmark = pytest.mark.filterwarnings("error")

VALUES = np.sin(np.outer([0.7, 1.9], np.arange(1, 301))).round(4)


def rows(pattern, step=1.0, count=300):
    """`pattern` may use the index i, the time t, the samples a and b, and a moment m just before midnight."""
    start = datetime(2024, 3, 4, 23, 58)
    return "".join(
        pattern.format(i=i, t=i * step, a=a, b=b, m=start + timedelta(seconds=i * step)) + "\n"
        for i, (a, b) in enumerate(VALUES.T[:count])
    )


def beside(settings, table):
    lines = table.splitlines()
    return "".join(
        f"{left},{line}\n" for left, line in zip(settings + [",,"] * len(lines), lines, strict=False)
    )


@pytest.fixture(params=["one chunk", "many chunks", "pyarrow"])
def load(tmp_path, monkeypatch, request):
    if request.param == "many chunks":
        monkeypatch.setattr(text, "_CHUNK", 500)
    if request.param == "pyarrow":
        installed("pyarrow")
        monkeypatch.setattr(parsers, "_LARGE_FILE", 0)
        monkeypatch.setattr(parsers, "_LONG_NUMBER", 0)

    def run(content, **options):
        (tmp_path / "t.csv").write_text(content, encoding="utf-8")
        return gpudsp.load(tmp_path / "t.csv", **options)

    return run


LVM = (
    "LabVIEW Measurement\t\nSeparator\tTab\nDate\t2024/03/04\nTime\t10:00:00.5\n***End_of_Header***\t\n\n"
    "Channels\t2\t\t\nSamples\t300\t300\t\nDate\t2024/03/04\t2024/03/04\t\nX_Dimension\tTime\tTime\t\n"
    "X0\t0.0E+0\t0.0E+0\t\nDelta_X\t0.002000\t0.002000\t\n***End_of_Header***\t\t\t\nX_Value\ta\tb\tComment\n"
)
TEKTRONIX_SIDE = ["Record Length,3.0e+02,", "Sample Interval,2e-6,s", "Trigger Point,0,", ",,", "Source,CH1,"]
TABLES = {
    "Rigol": ("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-3e-07,5e-10\n" + rows("{i},{a},{b},"), 2e9),
    "Rigol, no index": ("X,CH1,CH2,Start,Increment,\n,Volt,Volt,-3e-07,5e-10\n" + rows(",{a},{b},"), 2e9),
    "Rigol, bare index": ("X,CH1,CH2,START,INCREMENT,\n,Volt,Volt,-3e-07,5e-10\n" + rows("{i},{a},{b},"), 2e9),
    "serial dates": ("Date,Time,a,b\n" + rows("45355,{m:%H:%M:%S},{a},{b}"), 1),
    "Rigol, tInc": ("CH1(V),CH2(V),t0 = -0.0006s, tInc = 1e-06,\n" + rows("{a},{b},,"), 1e6),
    "Rigol, units": ("X,CH1,CH2,\nSecond,Volt,Volt,\n" + rows("{t:.7e},{a},{b},", 2e-8), 5e7),
    "Keysight": ("x-axis,1,2\nsecond,Volt,Volt\n-1E-9,,\n" + rows("{t:+.4E},{a},{b}", 1e-9) + "3E-7,,\n", 1e9),
    "Infiniium": ("Points:,300,300\nXInc:,5E-11,5E-11\nXUnits:,second,second\nData:,,\n" + rows("{t:.5E},{a},{b}", 5e-11), 2e10),
    "Tektronix": ("Model,MSO54\nHorizontal Units,s\nSample Interval,4e-10\nRecord Length,300\n\nTIME,CH1,CH2\n" + rows("{t:.4e},{a},{b}", 4e-10), 2.5e9),
    "Tektronix, beside": (beside(TEKTRONIX_SIDE, rows("{t:.9f},{a},{b},", 2e-6)), 5e5),
    "Siglent": ("Record Length,Analog:300\nSample Interval,CH1:0.0000010\nSource,CH1,CH2\nSecond,Volt,Volt\n" + rows("{t:.9f},{a},{b}", 1e-6), 1e6),
    "Siglent, beside": (beside(["Record Length,Analog:300,", "Sample Interval,CH1:0.0000010,", "Vertical Scale,CH1:2.00,"], "Source,CH1,CH2\nSecond,Volt,Volt\n" + rows("{t:.9f},{a},{b}", 1e-6)), 1e6),
    "LabVIEW": (LVM + rows("{t:.6f}\t{a}\t{b}", 0.002), 500),
    "LabVIEW, no times": ((LVM + rows("\t{a}\t{b}")).replace(".", ","), 500),
    "LabVIEW, times for each": (LVM.replace("a\tb", "a\tX_Value\tb") + rows("{t:.6f}\t{a}\t{t:.6f}\t{b}", 0.002), 500),
    "Campbell": ('"TOA5","station","CR1000","1"\n"TIMESTAMP","RECORD","a","b"\n"TS","RN","V","V"\n"","","Smp","Smp"\n' + rows('"{m}",{i},{a},{b}', 0.5), 2),
    "date and time": ("Date,Time,a,b\n" + rows("{m:%Y-%m-%d},{m:%H:%M:%S},{a},{b}"), 1),
    "day first": ("Datum;Zeit;a;b\n" + rows("{m:%d.%m.%Y};{m:%H:%M};{a};{b}", 60), 1 / 60),
    "month first": ("#,Date Time,a,b\n" + rows("{i},{m:%m/%d/%y %I:%M:%S %p},{a},{b}", 2), 0.5),
    "past midnight": ("clock,a,b\n" + rows("{m:%H:%M:%S.%f},{a},{b}", 0.8), 1.25),
    "time zone": ("stamp,a,b\n" + rows("{m:%Y-%m-%dT%H:%M:%S.%f}+01:00,{a},{b}", 1e-3), 1000),
    "days": ("date,a,b\n" + rows("{m:%Y-%m-%d},{a},{b}", 86400), 1 / 86400),
    "label first": ("sensor,time (s),a,b\n" + rows("acc,{t:.1f},{a},{b}", 0.1), 10),
    "two clocks": ("time,seconds_elapsed,a,b\n" + rows("17000000{i:04}0000000,{t:.2f},{a},{b}", 0.01), 100),
    "a time that is measured": ("t (s),response time (ms),b\n" + rows("{t},{a},{b}"), 1),
    "phyphox": ('"Time (s)","Acceleration x (m/s^2)","y (m/s^2)"\n' + rows("{t:.9E},{a},{b}", 0.0025), 400),
    "savetxt": ("# bench run\n# time_s a b\n" + rows("{t:.18e} {a:.18e} {b:.18e}", 1e-3), 1000),
    "savetxt, units": ("# time (ms) a (V) b (V)\n" + rows("{t} {a} {b}"), 1000),
    "four digits": ("time (s),a,b\n" + rows("{t:.4g},{a},{b}", 1 / 700), 700),
    "comments": ("t/ms,a,b\n" + rows("{t},{a},{b}").replace("\n200.0", "\n# 5,5,5\n\n200.0"), 1000),
}  # fmt: skip


@pytest.mark.parametrize("name", TABLES)
def test_the_channels_and_the_rate(load, name):
    content, rate = TABLES[name]
    samples, sr = load(content)
    np.testing.assert_array_equal(samples, VALUES)
    assert sr == pytest.approx(rate, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "shape", "rate", "options"),
    [
        ("rigol-DS1054Z-A", (4, 1200), 2e9, {}),
        ("rigol-DS1102E-B", (1, 600), 5e7, {}),
        ("rigol-DS1102D-A", (2, 1024), pytest.approx(99902, abs=1), {"time_unit": "s"}),
        ("keysight-scope_0", (2, 2000), 1e9, {}),
    ],
)
def test_real_captures(data, name, shape, rate, options):
    samples, sr = gpudsp.load(data / "instruments" / f"{name}.csv", **options)
    assert (samples.shape, sr) == (shape, rate)


@pytest.mark.parametrize(
    ("names", "rate"),
    [
        (
            [
                "Time (mS)",
                "timeMilliSeconds",
                "TIME_MS",
                "time [milli seconds]",
                "timeMs",
                "millis",
                "Time_mS",
            ],
            1e3,
        ),
        (["t_µs", "Time (uS)", "elapsedTimeMicroSec", "timeUS", "Zeit in Mikrosekunden"], 1e6),
        (["Time(nSec)", "time_nanos"], 1e9),
        (["time (ps)", "Time (pS)"], 1e12),
        (["Time (S)", "seconds since start", "t [sec]", "Time (relative, s)", "Time1 (s)"], 1),
    ],
)
def test_a_unit_however_it_is_spelt(load, names, rate):
    for name in names:
        assert load(f'"{name}",a\n' + rows("{i},{a}", count=5))[1] == rate, name


@pytest.mark.parametrize(
    "name",
    [
        "time (10 s)",
        "time (1/100 s)",
        "time_100ns",
        "Time (s x 1e-3)",
        "time (cs)",
        "timeDeciSeconds",
        "time (мс)",
        "X",
        "t (ticks)",
    ],
)
def test_a_unit_that_is_not_understood_is_never_seconds(load, name):
    content = f"{name},a\n" + rows("{i},{a}", count=9)
    with pytest.raises(ValueError, match="time_unit"):
        load(content)
    assert load(content, time_unit="ms")[1] == 1000
    assert load(content, assume_sr=5)[0].shape == (1, 9)


def test_times_with_no_name_are_never_silently_a_channel(load):
    content = rows("{t:.3f} {a}", 1e-3)
    with pytest.raises(ValueError, match=r"as times do.*time_column.*columns"):
        load(content, assume_sr=1000)
    samples, sr = load(content, time_column=0, time_unit="s")
    assert (samples.shape, sr) == ((1, 300), 1000)


@pytest.mark.parametrize("content", [",0,1\n" + rows("{i},{a},{b}"), "0,1,2\n" + rows("{a},{b},{b}")])
def test_pandas_with_no_names(load, content):
    np.testing.assert_array_equal(load(content, assume_sr=1)[0][:2], VALUES)


def test_rows_as_channels(load):
    content = "# two channels\n" + "\n".join(" ".join(map(str, row)) for row in VALUES)
    np.testing.assert_array_equal(load(content, assume_sr=1, time_axis=1)[0], VALUES)
    with pytest.raises(ValueError, match="time_axis=1"):
        load(content, assume_sr=1)
    with pytest.raises(ValueError, match="row 4 has 2 numbers"):
        load(content + "\n1 2", assume_sr=1, time_axis=1)


def test_a_late_sample_is_named_with_the_option_that_accepts_it(load):
    content = ("time (s),a\n" + rows("{t:.6f},{a}", 0.01)).replace("2.500000", "2.503000")
    with pytest.raises(ValueError, match=r"row 252.*jitter=0\.3 .*times in 'time \(s\)', channels 'a'"):
        load(content)
    assert load(content, jitter=0.3)[1] == 100


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("300,nan", "row 302.*nan"),
        ("300,1,5", "row 302 has more"),
        ("300,1e999", "too large"),
        ("x,1", '"x"'),
    ],
)
def test_a_fault_far_into_the_body(load, row, words):
    with pytest.raises(ValueError, match=words):
        load("t (s),a\n" + rows("{i},{a}") + f"{row}\n301,0\n")


def test_a_decimal_comma_that_first_shows_late(load):
    content = "t (s);a\n" + "".join(f"{i};0\n" for i in range(3000)) + "3000;1,5\n"
    assert load(content)[0][0, -1] == 1.5


@pytest.mark.parametrize("name", ["Rigol", "phyphox", "savetxt", "Campbell", "day first", "label first"])
def test_a_regular_table_is_left_to_a_library(load, name, monkeypatch):
    monkeypatch.delattr(body.Body, "_cell_by_cell")
    assert load(TABLES[name][0])[0].shape == VALUES.shape


def test_a_file_whose_cells_are_all_empty(load):
    with pytest.raises(ValueError, match="no rows of numbers"):
        load('"')


def test_a_damaged_first_sample_is_not_dropped(load):
    for content in (
        beside(TEKTRONIX_SIDE, "n/a,1,1,\n" + rows("{i},{a},{b},")),
        "t (s),a\n-1,\n" + rows("{i},{a}"),
    ):
        with pytest.raises(ValueError, match=r"row [12], column"):
            load(content)


def test_columns_that_only_start_like_times_or_remarks(load):
    assert load("t (s),exposure time (ms)\n" + rows("{i},5"))[0].tolist() == [[5] * 300]
    with pytest.raises(ValueError, match=r"column 'late'.*NaN"):
        load("t (s),a,late\n" + rows("{i},{a},NaN") + "300,0,1\n")


@pytest.mark.parametrize("name", ["Tektronix, beside", "Keysight", "Rigol, units"])
def test_times_with_an_early_gap_are_still_times(load, name):
    lines = TABLES[name][0].splitlines()
    with pytest.raises(ValueError, match="a gap"):
        load("\n".join(lines[:50] + lines[60:]))


def test_limits(load, monkeypatch):
    with pytest.raises(ValueError, match="2,000 header rows"):
        load("title\n" * 2100 + rows("{a}"))
    with pytest.raises(ValueError, match="100,000 columns"):
        load("1.5;" * 100_001)
    monkeypatch.setattr(text, "LONGEST_LINE", 1 << 20)
    with pytest.raises(ValueError, match="row 2 is longer"):
        load("a\n" + "1" * (3 << 20))


def test_a_long_table_takes_under_three_times_its_results_memory(tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "t (ms),a\n" + "".join(f"{i},0.123456\n" for i in range(2_000_000))
    )
    tracemalloc.start()
    samples, _ = gpudsp.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * samples.nbytes


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(TABLES)),
    st.integers(0, 600),
    st.integers(0, 40),
    st.text('\n\t,;:"# .-+e019tX(', max_size=6),
)
def test_damage_gives_a_result_or_our_own_error(tmp_path, name, place, lost, inserted):
    content = TABLES[name][0][:900]
    (tmp_path / "t.csv").write_text(content[:place] + inserted + content[place + lost :], encoding="utf-8")
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(ValueError):
        assert np.isfinite(gpudsp.load(tmp_path / "t.csv")[0]).all()
