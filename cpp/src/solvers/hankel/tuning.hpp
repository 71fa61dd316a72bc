// The constants of `hankel`.
#pragma once

#include <cstdlib>
#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {
inline double henv(const char* n, double d) { const char* v = getenv(n); return v ? atof(v) : d; }

// Atoms.

// Each step doubles a tone's lead over the sampling error, or better, where atoms can be found.
inline const int kHankelPowerSteps = henv("POW", 4);
// A round looks at half as many atoms as the fit has, or at least so many.
constexpr Index kLeastHankelStride = 8;
// Of the first. Weaker atoms wait, since the sampling error of the strong ones distorts them.
inline const double kStrongHankelShare = henv("SH", 0.4);
// Over the rough value that random signs give, which falls short of the true one.
inline const double kHankelClearance = henv("CL", 1.2);
// The two atoms of a real tone are about this close, and enter together.
constexpr double kTwinShare = 0.85;

// Descent.

// Between rounds of atoms, a fit ends once a step removes less than this share of the misfit.
inline const double kHankelDecrease = henv("DEC", 1e-3);
// Times the relative residual and the mean singular value. It keeps spare columns from running away.
inline const double kHankelDamping = henv("DAMP", 0.1);
inline const double kHankelRidge = henv("RID", 0.5), kLastRidge = henv("LRID", 0);
inline const double kLevelWeight = henv("LEV", 1);
inline const double kNoisyWeight = henv("NW", 0.1);

// The rank.

// What a term must gain beyond log length: it has a damping too, and the best of noise scatters.
inline const double kTermCost = henv("TC", 4);
// With few samples, one round's atoms may be false and the next one's true.
inline const int kHankelFailures = henv("FAIL", 2);
// Over the misfit, as a share of the matrix.
inline const double kDoubtfulTerm = henv("DT", 3);
// At a given rank, it tries so many more atoms, at most so many times.
constexpr Index kExchangedAtoms = 2;
constexpr int kMostExchanges = 4;

}  // namespace lrcore::tuning
