"""No row or channel of a table vanishes, no time or name becomes a sample, and no rate is wrong."""

import numpy as np
import pytest

import gpudsp

from .test_tables import LVM, VALUES, load, rows  # noqa: F401

# ruff: noqa: F811

pytestmark = pytest.mark.filterwarnings("error")


def with_row(content, number, row):
    lines = content.splitlines()
    return "\n".join([*lines[: number - 1], row, *lines[number - 1 :]]) + "\n"


@pytest.mark.parametrize(
    ("header", "pattern", "empty"),
    [("a,b", "{a},{b}", ","), ("a\tb", "{a}\t{b}", "\t"), ("a;b", "{a};{b}", '"";""'), ("a", "{a}", '""')],
)
def test_an_empty_row_between_samples_is_named(load, header, pattern, empty):
    content = f"{header}\n{rows(pattern)}"
    for number in (3, 70, 301):
        with pytest.raises(ValueError, match=f"row {number} is empty"):
            load(with_row(content, number, "\n".join([empty] * 600)), assume_sr=1)
    harmless = with_row(content, 70, "") + f"{empty}\n" * 600
    np.testing.assert_array_equal(load(harmless, assume_sr=1)[0][0], VALUES[0])


@pytest.mark.parametrize("nothing", ["NA", "\N{INFINITY}", "", "OVER", "---"])
@pytest.mark.parametrize("start", [250, 3000])
@pytest.mark.parametrize("pattern", ["{i},{a},{late}", "{late},{a},{i}"])
def test_a_channel_that_starts_late_is_not_dropped(load, nothing, start, pattern):
    header = pattern.format(i="t (s)", a="a", late="late")
    lines = (pattern.format(i=i, a=i % 7, late=nothing if i < start else 5) for i in range(3500))
    content = "\n".join([header, *lines])
    with pytest.raises(ValueError, match=r"row \d+, column 'late'.*--columns"):
        load(content)
    assert load(content, columns=["a"])[0].shape == (1, 3500)


def test_a_column_with_nothing_in_it_is_left_out(load):
    np.testing.assert_array_equal(load("t (s),a,unused,b,Label\n" + rows("{i},{a},,{b},"))[0], VALUES)


@pytest.mark.parametrize("header", ["0", "0,1"])
def test_the_names_of_pandas_are_not_a_sample(load, header):
    pattern = "{a},{b}"[: 3 if header == "0" else None]
    content = f"{header}\n{rows(pattern, count=3)}"
    with pytest.raises(ValueError, match=r"row 1 .*header=True"):
        load(content, assume_sr=1)
    assert [load(content, assume_sr=1, header=each)[0].shape[1] for each in (True, False)] == [3, 4]
    for whole, length in (("2.0", 4), ("2", 5)):  # how another whole number is written settles it
        assert load(content + pattern.format(a=whole, b=0.5), assume_sr=1)[0].shape[1] == length


def test_a_first_sample_that_counts_up_stays_under_names(load):
    assert load("a,b,c\n0,1,2\n" + rows("{a},{b},{a}"), assume_sr=1)[0].shape == (3, 301)


UNEVEN = np.cumsum(np.resize([0.1, 0.1, 0.35, 0.1, 0.9], 300))


@pytest.mark.parametrize(
    ("header", "times"),
    [(LVM, UNEVEN), ("in s\ta\tb\n", np.arange(300) // 2 * 0.25), ("Time\ta\tb\n", np.arange(300) // 50)],
    ids=["LabVIEW", "each time twice", "whole seconds"],
)
def test_bad_times_are_no_channel_and_a_given_rate_overrides_them(load, header, times):
    content = header + "".join(f"{t:.6f}\t{a}\t{b}\n" for t, a, b in zip(times, *VALUES, strict=True))
    with pytest.raises(ValueError, match="assume_sr"):
        load(content)
    samples, sr = load(content, assume_sr=50)
    assert (samples.tolist(), sr) == (VALUES.tolist(), 50)


@pytest.mark.parametrize("header", ["", "tick,a\n"])
def test_a_first_column_that_climbs_unevenly_is_no_channel(load, header):
    content = header + "".join(f"{t:.2f},{a}\n" for t, a in zip(UNEVEN, VALUES[0], strict=True))
    with pytest.raises(ValueError, match="time_column"):
        load(content, assume_sr=1)
    assert load(content, assume_sr=1, columns=[0, 1])[0].shape == (2, 300)


def test_a_slow_wave_that_only_starts_by_rising_is_a_channel(load):
    waves = "".join(f"{np.sin(i / 400):.5f},{i % 3}.5\n" for i in range(1, 2000))
    assert load("a,b\n" + waves, assume_sr=1)[0].shape == (2, 1999)


def test_a_first_row_of_times_is_no_channel(load):
    content = "\n".join(" ".join(map(str, row)) for row in (np.arange(300) / 8, *VALUES))
    with pytest.raises(ValueError, match="as times do"):
        load(content, assume_sr=8, time_axis=1)
    np.testing.assert_array_equal(load(content, assume_sr=8, time_axis=1, columns=[1, 2])[0], VALUES)


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("%Sample Rate = 250 Hz", 250),
        ("Sampling rate (kHz),48", 48000),
        ("# fs: 2.5e3", 2500),
        ("Sample Rate: 8000 Hz. Sample values on linear scale.", 8000),
        ("Sampling Frequency,1.25 MSa/s", 1_250_000),
    ],
)
def test_a_rate_in_the_header_counts(load, line, rate):
    samples, sr = load(f"{line}\nleft,right\n" + rows("{a},{b}"))
    assert (samples.tolist(), sr) == (VALUES.tolist(), rate)


@pytest.mark.parametrize("line", ["Sample Rate: 10 ms", "Sample Rate: 44,1 kHz", "Sample Rate: 5 mHz"])
def test_a_rate_that_is_not_understood_is_not_hertz(load, line):
    with pytest.raises(ValueError, match="does not state"):
        load(f"{line}\nleft;right\n" + rows("{a};{b}"))


def test_one_channel_under_a_title_that_mentions_seconds(load):
    head = (
        "a.txt   1 channel (mono)\nSample Rate: 8000 Hz.\nLength processed: 300 samples 0.0375 seconds.\n\n"
    )
    samples, sr = load(head + rows("{a}"))
    assert (samples.tolist(), sr) == (VALUES[:1].tolist(), 8000)
    with pytest.raises(ValueError, match="two channels in one column"):
        load(head.replace("1 channel (mono)", "2 channels (stereo)") + rows("{a}"))


def packets(pause=0):
    """Samples at 250 Hz that arrive four at a time, with a counter of eight bits."""
    arrivals = np.arange(300) // 4 * 0.016 + pause * (np.arange(300) > 150)
    lines = (
        f"{(i + 200) % 256}, {a}, 12:00:{t:06.3f}\n"
        for i, (t, a) in enumerate(zip(arrivals, VALUES[0], strict=True))
    )
    return "%Sample Rate = 250 Hz\nSample Index, EXG, Timestamp (Formatted)\n" + "".join(lines)


def test_the_stated_rate_overrides_the_times_of_packets_but_hides_no_pause(load):
    samples, sr = load(packets())
    assert (samples.tolist(), sr) == (VALUES[:1].tolist(), 250)
    with pytest.raises(ValueError, match="a gap"):
        load(packets(pause=30))
    with pytest.warns(UserWarning, match="a gap.*joined"):
        assert load(packets(pause=30), assume_sr=250)[0].shape == (1, 300)
    lines = ("Sample Rate,1\nt (s),a\n" + rows("{i},{a}")).splitlines()
    with pytest.raises(ValueError, match="a gap"):
        load("\n".join(lines[:50] + lines[51:]))


def test_the_error_names_the_worst_fault_and_advises_the_true_rate(load):
    times = np.arange(2000) / 104.4
    times[100:] += 0.004
    times[1500:] += 163
    with pytest.raises(ValueError, match=r"row 1502.*a gap: a step of 163.*104\.4 Hz") as caught:
        load("t (s),a\n" + "".join(f"{t:.6f},1\n" for t in times))
    assert "jitter" not in str(caught.value)


def test_a_step_in_single_precision_gives_a_whole_rate(load):
    times = np.arange(-273, 7544) * float(np.float32(1.28e-6)) * 1e3
    assert load("Time,A\n(ms),(V)\n" + "".join(f"{t:.8f},0.5\n" for t in times))[1] == 781250


def test_rows_that_are_i_and_q_in_turn(load):
    head = "Model,MSO64\nHorizontal Units,s\nIQ_centerFrequency,1.0e+06\n\nTIME,REF6\n"
    samples, sr = load(head + rows("{t:.8e},{a}", 4e-7))
    assert (samples.tolist(), sr) == ([(VALUES[0, ::2] + 1j * VALUES[0, 1::2]).tolist()], 1_250_000)


@pytest.mark.parametrize("encoding", ["cp1251", "shift_jis", "cp437", "utf-32"])
def test_names_in_any_encoding_leave_the_numbers_alone(tmp_path, encoding):
    name = {"cp1251": "ток Ѓ", "shift_jis": "電圧、", "cp437": "über", "utf-32": "µ"}[encoding]
    (tmp_path / "t.csv").write_text(f"t (s),{name},b\n" + rows("{i},{a},{b}"), encoding=encoding)
    np.testing.assert_array_equal(gpudsp.load(tmp_path / "t.csv")[0], VALUES)
