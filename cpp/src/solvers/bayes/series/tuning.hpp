// The constants of series in time order. Values are standardised, and lengths are in steps.
#pragma once

#include "solvers/bayes/tuning.hpp"

namespace lrcore::series {

// A solve ends after so many steps, or once its residual has fallen to this share.
struct Accuracy {
  Index steps;
  double tolerance;
};

}  // namespace lrcore::series

namespace lrcore::series::tuning {

// Whether to try.

// Neighbours must correlate by this much. A season will do instead, by so many standard errors.
constexpr double kWeakestOrder = 0.1, kSeasonAloneErrors = 6;

// Periods. One that is not there costs little, since its kernels get no weight.

// So these standard errors are few, for a first period and for a multiple of it.
constexpr double kSeasonErrors = 2.5, kMultipleErrors = 1;
// Those errors are overstated for many series. One alone needs so many more, or the best of its
// hundreds of lags would pass by chance.
constexpr double kErrorsAlone = 1.25;
// A season explains at least this share. Its multiples explain as much as it does, so the shortest
// with the second share of the best is taken.
constexpr double kWeakestSeason = 0.005, kAsStrong = 0.7;
constexpr std::size_t kMostPeriods = 3;  // As a day, a week and a year are.
// Lags are followed for so many cycles. Beyond, a period such as 365.25 would drift out of phase.
constexpr Index kMostCycles = 30;
// A lag with under this share of the pairs that lag zero has is not known.
constexpr double kFewestPairs = 1e-3;
// A period is reported if its lasting kernels hold this share of the variance.
constexpr double kReportedShare = 0.02;

// Trends.

// A slope is judged by so many stretches of its series, and must have the root of this many
// standard errors. One random walk in seven has as many.
constexpr Index kStretches = 8;
constexpr double kTrendErrors = 4;

// The dictionary.

// A random walk is a chain that forgets only after so many times the whole series.
constexpr double kWalkLength = 8;
// Two kernels whose lengths are this far apart mix to nearly any between.
constexpr double kLengthRatio = 3;
// A smooth kernel's spectrum spans the fourth power of its length. Single precision allows no more.
constexpr double kLongestSmooth = 100;
// The features of a season last a step, or these shares of the shortest period. Of a day, that is
// a rush, and a morning's rise.
constexpr double kNarrowSeason = 1.0 / 30, kWideSeason = 1.0 / 12;
// A season may change within so many cycles, or within so many times that, and so on until it
// outlasts the series.
constexpr double kPassingCycles = 3, kCyclesRatio = 30;

// The circle.

// Its padding is so long, or this part of the series if that is more; but no longer than they are.
constexpr Index kPadding = 64, kPaddingRatio = 32;
// Around the circle a walk must come back to where it began. In a gap at its end it may go back
// by this share of what it strays there, which is sqrt(gap / steps) of its range.
constexpr double kWayBack = 0.25;
// A band's frequencies, and their distances from a period's harmonics, are within these ratios. The
// loss is of second order in the spectrum's change over a band.
constexpr double kBandRatio = 1.15, kHarmonicBandRatio = 2;
// The work on a value beside its transform, in the multiply-adds of Fourier::cost.
constexpr double kStepCost = 100;

// Learning.

// More factors gain nothing on traffic of 80 to 900 series, since each residual has its own
// spectrum. A factor also needs two series, and so many steps.
constexpr Index kMostFactors = 30, kStepsPerFactor = 10;
// EM is slow to mend a poor start, so a small grid gets up to four times the sweeps, within this
// many cells in all. One in so many is added once the held-out cells are back.
constexpr Index kFewestSweeps = 10, kSweptCells = 4'000'000, kLastSweepRatio = 5;
// A draw costs about as much as two steps of EM, and a step as four updates of the mixes.
constexpr int kStepsPerDraw = 2, kMixRounds = 4;
// The start needs only rough components, and mixes that are near their spectra. The noise makes up
// for what interpolation has smoothed away.
constexpr int kPowerSteps = 3, kFirstMixRounds = 20;
constexpr double kFirstNoise = 0.01;
// A draw starts from the last, so what it leaves undone is caught up later. Tighter solves change
// the error of real tables by less than another seed does.
constexpr Accuracy kDraw{12, 3e-2}, kMean{150, 5e-3};
// A long gap in a smooth series needs more, which a small grid can afford, and a draw must have.
constexpr Accuracy kThorough{600, 1e-4};
constexpr Index kSmallGrid = 20'000;
// Any weight must be able to grow again. The white one keeps the precision within a float's reach.
constexpr double kLeastWeight = 1e-9, kLeastWhite = 1e-5;
// The common shape of the residuals' spectra counts as so many steps of each: about one for each
// weight of a mix.
constexpr double kPooledSteps = 30;

// Gaps.

// A series begins late, or ends early, if it lacks this share of the steps there.
constexpr double kOpenEnd = 0.1;
// A step is a blackout if it has no more than this share of the usual number of values.
constexpr float kBlackout = 0.1f;
// The least depths of the classes after the first, which has the gaps of one or two steps.
constexpr float kDepths[] = {1.45f, 4, 16};

// New steps are filled beside so many of the nearest fitted ones, or so many cycles if that is
// more.
constexpr Index kContextSteps = 256, kContextCycles = 4;
// Rows that have no stamps begin so long after the fitted ones, which they need not continue.
constexpr double kApart = 100;
// Their order is used if it leaves this share of the held-out error. Stored fits rely on the value.
constexpr double kErrorInOrder = 0.9487;

// Deviations.

// The usual activity counts as so many observations at a phase, and so many near a cell, where each
// step further off counts for this share of the last.
constexpr float kUsualAtAPhase = 30, kUsualNearby = 4, kActivityMemory = 0.8f;
// A series' wander is measured at this part of its span, which leaves enough changes to average.
constexpr Index kWanderRatio = 25;
// It then has about five degrees of freedom, and this is the square of Student's 90% multiple for
// those over the Gaussian one.
constexpr float kWanderDoubt = 1.5f;
// The first few series that are seen tell the most. So a step is as dark as this power of the share
// that is missing.
constexpr float kDarkness = 3;

}  // namespace lrcore::series::tuning
