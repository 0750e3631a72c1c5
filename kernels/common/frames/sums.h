// The sums of distances between two signals' magnitudes, as gpudsp/_core/frames/backward_plan.py numbers
// them.
#pragma once

enum Sum { SQUARED_DIFFERENCE, ABSOLUTE_DIFFERENCE, LOG_DISTANCE, FIRST_ENERGY, SECOND_ENERGY, SUMS };
