"""The examples that end each command's ``--help``."""

EXAMPLES = {
    "spectrogram": [
        "speech.ogg -o speech.png",
        "music.flac --n-fft 4096 --log-frequency --db-reference peak -o music.png",
        "recordings/ --n-fft 400 --hop-length 160 --mels 80 --db -o features/",
    ],
    "psd": [
        "pulse.csv --time-unit ms --log-frequency -o pulse.png",
        "radio.wav --iq --window kaiser,8 --db -o radio.csv",
    ],
    "filter": [
        "sensor.csv --lowpass 5 -o smooth.csv",
        "capture.cf32 --sr 2400000 --lowpass 100000 -o narrow.npy",
        "dry.wav --taps hall.wav --mode full -o wet.wav",
    ],
    "resample": ["talk.flac --target-sr 48000 -o talk.wav", "recordings/ --target-sr 16000 --mono -o 16k/"],
    "denoise": ["interview.flac -o clean.flac", "interview.flac --noise room.wav -o clean.flac"],
    "stretch": ["solo.wav --rate 0.75 -o slow.wav", "lectures/ --rate 1.5 --format flac -o quick/"],
    "pitch": ["solo.wav --steps -2 -o lower.wav", "solo.wav --steps 12 -o octave.wav"],
    "image": [
        "photo.png --highpass 0.05 -o detail.png",
        "photo.png --compress 0.05 --block 8 -o small.png",
        "cells.tif --deconvolve psf.tif --iterations 20 -o sharp.tif",
        "drifting.tif --register -o steady.tif",
    ],
    "demo": ["-o demo.png", "--backend cuda-sim"],
    "doctor": ["", "--backend cuda"],
}


def examples_of(command: str) -> str:
    return "\n".join(["examples:", *(f"  gpudsp {command} {each}".rstrip() for each in EXAMPLES[command])])
