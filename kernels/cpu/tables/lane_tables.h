// Makes the tables of a LaneFft, whose radices gpudsp/_core/targets/cpu/radices.py has chosen.
#pragma once

#include "common/fft/pass.h"
#include "cpu/base/lane_fft.h"
#include "cpu/tables/tables.h"

// A subsequence is read by the first stage, and any other row is put into the workspace before it.
const LaneFft* subsequence_fft(Tables& tables, int64 n, nb::tuple radices);
