"""Sound is read to the end of its data, whatever a header claims."""

import io
import signal
import struct
import sys

import numpy as np
import pytest
import soundfile

import gpudsp
from gpudsp.io.loading import open_file
from gpudsp.io.sound import parts

from ..helpers import error, installed

pytestmark = pytest.mark.filterwarnings("error")

SR = 16000
TONES = (0.5 * np.sin(np.outer([0.1, 0.23], np.arange(3 * SR)))).astype(np.float32)


def encoded(format, samples=TONES, sr=SR, subtype=None, **options):
    soundfile.write(file := io.BytesIO(), samples.T, sr, subtype, format=format, **options)
    return bytearray(file.getvalue())


def whole(content):
    return soundfile.read(io.BytesIO(content), dtype="float32", always_2d=True)[0].T


@pytest.fixture
def load(tmp_path):
    """It also holds a streamed read against the whole one."""

    def run(content, **options):
        (path := tmp_path / "sound").write_bytes(content)
        samples, sr = gpudsp.load(path, **options)
        if not options:
            blocks = list(open_file(path).blocks(777))
            assert max(block.shape[1] for block in blocks) <= 777
            np.testing.assert_allclose(np.concatenate(blocks, axis=1), samples, rtol=0, atol=1e-7)
        assert sr == SR or "iq" in options
        return samples

    return run


@pytest.mark.parametrize("format", ["WAV", "RF64", "AIFF", "FLAC", "OGG", "MP3", "CAF", "W64", "AU"])
def test_blocks_join_to_one_whole_read(load, format):
    content = encoded(format)
    np.testing.assert_allclose(load(content), whole(content), rtol=0, atol=1e-6)


def with_data_size(content, size):
    name, order = (
        (b"SSND", ">I") if content[:4] == b"FORM" else (b"data", ">I" if content[3:4] == b"X" else "<I")
    )
    struct.pack_into(order, content, content.index(name) + 4, size)
    return content


@pytest.mark.parametrize("size", [0, 8008])
@pytest.mark.parametrize(
    "kind",
    [
        {"format": "WAV"},
        {"format": "WAV", "endian": "BIG"},
        {"format": "WAVEX", "subtype": "PCM_24"},
        {"format": "WAV", "subtype": "FLOAT"},
        {"format": "WAV", "subtype": "ULAW"},
        {"format": "WAV", "subtype": "IMA_ADPCM"},
        {"format": "AIFF"},
    ],
    ids=str,
)
def test_a_recorder_that_died_before_it_updated_the_header(load, kind, size):
    content = encoded(**kind)
    expected = whole(content)
    with pytest.warns(UserWarning, match="all are read"):
        samples = load(with_data_size(content, size + 8 * (kind["format"] == "AIFF")))
    np.testing.assert_array_equal(samples, expected)


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"abc \3\0\0\0xyz\0", b"TAG" + bytes(125), bytes(300)])
def test_what_follows_the_samples_is_not_sound(load, tail):
    assert load(encoded("WAV") + tail).shape == TONES.shape


@pytest.mark.parametrize("size", [0xFFFFFFFF, 0x7FFFF000])
def test_a_wav_from_a_pipe(load, size):
    assert load(with_data_size(encoded("WAV"), size)).shape == TONES.shape


@pytest.mark.parametrize("format", ["WAV", "RF64", "AIFF", "AU", "W64", "CAF", "OGG", "MP3"])
def test_a_file_that_is_cut_short_says_so(load, format):
    content = encoded(format, np.tile(TONES, 4))
    with pytest.warns(UserWarning, match="cut short"):
        samples = load(content[: len(content) * 3 // 4])
    assert error(samples[:, :SR], TONES[:, :SR]) < 0.1


def test_the_length_in_a_flac(load):
    content = encoded("FLAC")
    content[22:26] = bytes(4)  # unknown, as from a pipe
    assert load(content).shape == TONES.shape
    content[22:26] = (5000).to_bytes(4)
    with pytest.warns(UserWarning, match="claims 5000"):
        assert load(content).shape == TONES.shape


@pytest.mark.parametrize("subtype", ["VORBIS", "OPUS"])
def test_every_link_of_an_ogg(load, subtype):
    links = [encoded("OGG", each, subtype=subtype) for each in (TONES, TONES[::-1, :5000], TONES[:, :9999])]
    np.testing.assert_allclose(load(b"".join(links)), np.hstack([whole(link) for link in links]), atol=1e-6)
    with pytest.raises(ValueError, match=r"16000 Hz and .* 8000 Hz"):
        load(links[0] + encoded("OGG", sr=8000, subtype=subtype))


@pytest.mark.parametrize("mode", ["VARIABLE", "CONSTANT"])
@pytest.mark.parametrize("tag", [b"", b"TAG" + bytes(125)], ids=["", "tag"])
def test_an_mp3_without_its_count_of_frames(load, monkeypatch, mode, tag):
    loud_then_quiet = np.hstack([np.random.default_rng(0).uniform(-0.5, 0.5, (2, SR)), np.zeros((2, 4 * SR))])
    content = encoded("MP3", loud_then_quiet, bitrate_mode=mode, compression_level=0)
    monkeypatch.setitem(sys.modules, "av", None)
    samples = load(without_its_count(content) + tag)
    np.testing.assert_allclose(
        samples[:, 1105 : 1105 + 5 * SR], whole(content), atol=1e-6
    )  # after LAME's delay


def without_its_count(content):
    return content[content.index(content[:2], 170) :]


def with_a_cover(content):
    picture = np.random.default_rng(0).bytes(1 << 14)
    return b"ID3\3\0\0\0\1\0\0" + picture + content


@pytest.mark.parametrize(
    "between", [b"", b"TAG" + bytes(125), bytes(5000), b"APETAGEX" + b"x" * 3000], ids=len
)
@pytest.mark.parametrize("tagged", [bytes, with_a_cover])
def test_mp3s_that_are_joined(load, monkeypatch, tagged, between):
    monkeypatch.setitem(sys.modules, "av", None)
    first, second = (encoded("MP3", each, bitrate_mode="CONSTANT") for each in (TONES, TONES[::-1, :30000]))
    joined = load(tagged(first) + between + tagged(second))
    np.testing.assert_allclose(joined, np.hstack([whole(first), whole(second)]), atol=1e-6)
    for pieces in ([first, without_its_count(second)], [without_its_count(first), second]):
        assert 0 <= load(between.join(map(tagged, pieces))).shape[1] - joined.shape[1] < 4000
    with pytest.raises(ValueError, match=r"16000 Hz and .* 8000 Hz"):
        load(tagged(without_its_count(first)) + between + tagged(encoded("MP3", sr=8000)))


@pytest.mark.parametrize("mask", [-1, 0xFFFFFF, None], ids=["sign-extended", "zero-padded", "left-justified"])
def test_24_bits_in_four_bytes(load, mask):
    tone = np.round(2**22 * np.sin(np.arange(SR) / 17)).astype("<i4")
    data = (tone << 8 if mask is None else tone & mask).tobytes()
    fields = struct.pack("<IHHIIHH", 16, 1, 1, SR, 4 * SR, 4, 24)
    body = b"WAVEfmt " + fields + b"data" + struct.pack("<I", len(data)) + data
    np.testing.assert_array_equal(load(b"RIFF" + struct.pack("<I", len(body)) + body)[0], tone / 2**23)


@pytest.mark.parametrize(("format", "size", "order"), [("W64", 24, "<"), ("CAF", 4, ">")])
def test_a_wide_header_that_was_never_updated(load, format, size, order):
    content = encoded(format)
    struct.pack_into(f"{order}Q", content, content.index(b"data") + (16 if format == "W64" else 4), size)
    with pytest.warns(UserWarning, match="all are read"):
        np.testing.assert_array_equal(load(content), whole(encoded(format)))


def test_one_of_several_sound_tracks_must_be_chosen(load):
    with installed("av").open(file := io.BytesIO(), "w", "matroska") as container:
        streams = [container.add_stream("pcm_f32le", SR, layout="mono") for _ in TONES]
        for stream, tone in zip(streams, TONES, strict=True):
            frame = installed("av").AudioFrame.from_ndarray(tone[None], "flt", "mono")
            frame.sample_rate, frame.pts = SR, 0
            container.mux([*stream.encode(frame), *stream.encode()])
    with pytest.raises(ValueError, match=r"tracks 0, 1.*--track"):
        load(file.getvalue())
    np.testing.assert_array_equal(load(file.getvalue(), track=1), TONES[1:])


def test_an_unknown_format_is_not_called_damaged(load):
    with pytest.raises(ValueError, match=r"^(?!.*damaged,).*--input-format"):
        load(b"# x y\n" + b"0.1 0.2\n" * 20)


def in_container(format, codec, with_video=False):
    av = installed("av")
    with av.open(file := io.BytesIO(), "w", format) as container:
        video = with_video and container.add_stream("mpeg4", 1, width=32, height=32)
        stream = container.add_stream(codec, SR, layout="stereo")
        if video:
            container.mux([*video.encode(av.VideoFrame(32, 32, "yuv420p")), *video.encode()])
        frame = av.AudioFrame.from_ndarray(TONES, "fltp", "stereo")
        frame.sample_rate, frame.pts = SR, 0
        container.mux([*stream.encode(frame), *stream.encode()])
    return file.getvalue()


@pytest.mark.parametrize(
    "kind",
    [("ipod", "aac"), ("adts", "aac"), ("ipod", "alac"), ("matroska", "pcm_s16le"), ("mp4", "aac", True)],
    ids=str,
)
def test_other_containers(load, kind, monkeypatch):
    content = in_container(*kind)
    samples = load(content)
    assert 0 <= samples.shape[1] - TONES.shape[1] < 2100
    assert min(error(samples[:, delay : delay + SR], TONES[:, :SR]) for delay in (0, 1024)) < 0.1
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(ValueError, match="media extra"):
        load(content)


def test_a_tag_that_is_not_in_utf_8(load):
    content = bytes(in_container("ipod", "aac"))
    assert b"Lavf" in content
    np.testing.assert_array_equal(load(content.replace(b"Lavf", b"caf\xe9")), load(content))


def test_opus_in_webm_and_one_that_is_cut_short(tmp_path):
    (path := tmp_path / "a.webm").write_bytes(content := in_container("webm", "libopus"))
    samples, sr = gpudsp.load(path)
    assert (sr, round(samples.shape[1] / sr, 1)) == (48000, 3)
    assert error(samples[:, : 3 * SR : 3], TONES[:, :SR]) < 0.15
    path.write_bytes(content[: len(content) // 2])
    with pytest.warns(UserWarning, match="cut short"):
        gpudsp.load(path)


def test_a_playlist_is_not_followed(load, tmp_path):
    installed("av")
    (tmp_path / "other.wav").write_bytes(encoded("WAV"))
    with pytest.raises(ValueError, match="not audio"):
        load(b"ffconcat version 1.0\nfile other.wav\n")


def test_a_phones_memo(data):
    installed("av")
    samples, sr = gpudsp.load(data / "audio" / "memo.m4a")
    assert (samples.shape, sr) == ((1, pytest.approx(44100, abs=1024)), 44100)


def test_iq(load):
    samples = load(encoded("WAV", subtype="FLOAT"), iq=True)
    np.testing.assert_array_equal(samples, TONES[:1] + 1j * TONES[1:], strict=True)
    with pytest.raises(ValueError, match="iq needs two"):
        load(encoded("WAV", TONES[:1]), iq=True)


def test_an_interrupt_inside_the_decoder_is_not_lost(load, monkeypatch):
    def interrupted(self, buffer, read=parts._Window.readinto):
        if self.tell() > 9000:
            signal.raise_signal(signal.SIGINT)
        return read(self, buffer)

    monkeypatch.setattr(parts._Window, "readinto", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        load(encoded("FLAC"))
    signal.signal(signal.SIGINT, before)
