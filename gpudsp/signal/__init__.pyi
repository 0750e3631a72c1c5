# Type checkers cannot follow `__getattr__`, so this lists SciPy's names beside ours.
# ruff: noqa: I001
# fmt: off
from scipy.signal import (
    BadCoefficients as BadCoefficients, CZT as CZT, StateSpace as StateSpace,
    TransferFunction as TransferFunction, ZerosPolesGain as ZerosPolesGain, ZoomFFT as ZoomFFT,
    abcd_normalize as abcd_normalize, argrelextrema as argrelextrema, argrelmax as argrelmax,
    argrelmin as argrelmin, band_stop_obj as band_stop_obj, bessel as bessel, besselap as besselap,
    bilinear as bilinear, bilinear_zpk as bilinear_zpk, bode as bode, buttap as buttap, butter as butter,
    buttord as buttord, cheb1ap as cheb1ap, cheb1ord as cheb1ord, cheb2ap as cheb2ap, cheb2ord as cheb2ord,
    cheby1 as cheby1, cheby2 as cheby2, chirp as chirp, choose_conv_method as choose_conv_method,
    closest_STFT_dual_window as closest_STFT_dual_window, cont2discrete as cont2discrete,
    correlation_lags as correlation_lags, cspline1d as cspline1d, cspline1d_eval as cspline1d_eval,
    cspline2d as cspline2d, czt_points as czt_points, dbode as dbode, deconvolve as deconvolve,
    detrend as detrend, dfreqresp as dfreqresp, dimpulse as dimpulse, dlsim as dlsim, dlti as dlti,
    dstep as dstep, ellip as ellip, ellipap as ellipap, ellipord as ellipord, envelope as envelope,
    find_peaks as find_peaks, find_peaks_cwt as find_peaks_cwt, findfreqs as findfreqs, firls as firls,
    firwin as firwin, firwin2 as firwin2, firwin_2d as firwin_2d, freqresp as freqresp, freqs as freqs,
    freqs_zpk as freqs_zpk, freqz_sos as freqz_sos, freqz_zpk as freqz_zpk, gammatone as gammatone,
    gauss_spline as gauss_spline, gausspulse as gausspulse, get_window as get_window,
    group_delay as group_delay, hilbert2 as hilbert2, iircomb as iircomb, iirdesign as iirdesign,
    iirfilter as iirfilter, iirnotch as iirnotch, iirpeak as iirpeak, impulse as impulse, invres as invres,
    invresz as invresz, kaiser_atten as kaiser_atten, kaiser_beta as kaiser_beta, kaiserord as kaiserord,
    lfilter_zi as lfilter_zi, lfiltic as lfiltic, lombscargle as lombscargle, lp2bp as lp2bp,
    lp2bp_zpk as lp2bp_zpk, lp2bs as lp2bs, lp2bs_zpk as lp2bs_zpk, lp2hp as lp2hp, lp2hp_zpk as lp2hp_zpk,
    lp2lp as lp2lp, lp2lp_zpk as lp2lp_zpk, lsim as lsim, lti as lti, max_len_seq as max_len_seq,
    medfilt as medfilt, medfilt2d as medfilt2d, minimum_phase as minimum_phase, normalize as normalize,
    order_filter as order_filter, peak_prominences as peak_prominences, peak_widths as peak_widths,
    place_poles as place_poles, qspline1d as qspline1d, qspline1d_eval as qspline1d_eval,
    qspline2d as qspline2d, remez as remez, residue as residue, residuez as residuez,
    savgol_coeffs as savgol_coeffs, savgol_filter as savgol_filter, sawtooth as sawtooth,
    sepfir2d as sepfir2d, sos2tf as sos2tf, sos2zpk as sos2zpk, sosfilt_zi as sosfilt_zi,
    sosfreqz as sosfreqz, spline_filter as spline_filter, square as square, ss2tf as ss2tf, ss2zpk as ss2zpk,
    step as step, sweep_poly as sweep_poly, symiirorder1 as symiirorder1, symiirorder2 as symiirorder2,
    tf2sos as tf2sos, tf2ss as tf2ss, tf2zpk as tf2zpk, unique_roots as unique_roots,
    unit_impulse as unit_impulse, vectorstrength as vectorstrength, wiener as wiener, windows as windows,
    zpk2sos as zpk2sos, zpk2ss as zpk2ss, zpk2tf as zpk2tf,
)

from .bandlimited import hilbert as hilbert, resample as resample
from .chirp_z import czt as czt, zoom_fft as zoom_fft
from .convolution import (
    convolve as convolve, convolve2d as convolve2d, correlate as correlate, correlate2d as correlate2d,
    fftconvolve as fftconvolve, oaconvolve as oaconvolve,
)
from .decimation import decimate as decimate
from .density import coherence as coherence, csd as csd, periodogram as periodogram, welch as welch
from .frequency import estimate_frequency as estimate_frequency
from .pairs import coherence_matrix as coherence_matrix, csd_matrix as csd_matrix
from .polyphase import channelize_poly as channelize_poly, resample_poly as resample_poly, upfirdn as upfirdn
from .recursive import (
    filtfilt as filtfilt, lfilter as lfilter, sosfilt as sosfilt, sosfiltfilt as sosfiltfilt,
)
from .response import freqz as freqz
from .short_time import check_COLA as check_COLA, check_NOLA as check_NOLA, istft as istft, stft as stft
from .slepian import multitaper as multitaper
from .sliding import ShortTimeFFT as ShortTimeFFT
from .streams import (
    channelize_stream as channelize_stream, lfilter_stream as lfilter_stream,
    sosfilt_stream as sosfilt_stream,
)
from .time_frequency import spectrogram as spectrogram
