// The constants of variational Bayes. Values are standardised, with a variance near 1.
#pragma once

#include <limits>

#include "solvers/engine/tuning.hpp"

namespace lrcore {

// A run of sweeps ends once one moves the fit by less than this share of the residual.
struct Settling {
  double tolerance;
  Index most_sweeps = std::numeric_limits<Index>::max();
};

// How long a stage of growth lasts, and the share to which the noise is cut for the first
// components and for later ones. Otherwise it would explain them away before they had formed.
struct Growth {
  Settling stage;
  double first_cut, later_cut;
};

}  // namespace lrcore

namespace lrcore::tuning {

// As a relative residual. Sums of squares cannot resolve much less.
constexpr double kExactTable = 1e-5;
// Below this, a variance is lost in the rounding of the second moments.
constexpr double kLeastVariance = 1e-12;
// A prior's covariance is singular in directions that are smaller than this.
constexpr double kSingularPrior = 1e-15;
// The offsets' first prior variance: a third each for rows, columns and the rest.
constexpr double kFirstOffsetVariance = 0.3;

// Noise. A short row's is hard to tell from its factors, so rows are pooled more than columns. Both
// are the least weights of the pooled value, in observations.
constexpr double kRowNoiseWeight = 30, kColNoiseWeight = 2;
// A line with so many observations has half a vote on how much the lines' noise differs.
constexpr double kHalfVoteCount = 10;
// Lines are never taken to differ by less than this relative variance.
constexpr double kLeastNoiseSpread = 2e-3;
// The columns' pooled value is at most so many times their median. For that median, the pooled
// value counts as this share of an observation, which stands in where a column has none.
constexpr double kPooledOverMedian = 2, kEmptyColumnWeight = 0.1;
// A new row's factors and its noise depend on each other, but only weakly.
constexpr int kFoldInRounds = 4;

// Weights.

// A precise cell has this quantile of the weights. So up to three quarters of the cells may be
// worthless, and up to a quarter exact.
constexpr double kPreciseQuantile = 0.75;
// A cell of unknown weight has this quantile of the variances. The noisy ones set an interval's
// width, but their mean could be that of a single worthless cell.
constexpr double kUsualQuantile = 0.75;
// The floor begins by halving the precise cells' advantage. Its limits keep the lines' systems
// within single precision, and leave it a way back.
constexpr double kFirstFloor = 1, kLowestFloor = 1e-6, kHighestFloor = 1e6;
// Of updates to the floor, per sweep. Together they cost less than predicting their sample.
constexpr int kFloorRounds = 10;
// A cell with less than this share of a precise weight has no say in its column's median.
constexpr double kNegligibleWeight = 1e-2;
// In deviations. Noisier cells count for as little as makes no difference.
constexpr double kNoisiestValue = 1e12;

// Order.

// Far enough for a series to have moved on, and near enough to stay within a class.
constexpr Index kFarLag = 6;
// The ratio of the mean squares is 0.65 or more in tables sorted by class, and under 0.5 in
// traffic.
constexpr double kPlainRatio = 0.6;
// The neighbour's lead in the votes on which is nearer, as a share and in standard errors.
constexpr double kPlainLead = 0.1, kPlainErrors = 3;
// In deviations. A few larger steps would rule the squares.
constexpr double kLargestStep = 4;
// So many series vote, or as many as have the second number of cells.
constexpr Index kFewestVoters = 64, kVotingCells = 200'000;
// So many values are not in order by chance.
constexpr Index kFewestSorted = 16;

// A correlation is believed from so many lines on, if it is this strong and so many standard
// errors from zero. It is capped, since the chain's precision grows without bound.
constexpr Index kFewestOrderedLines = 30;
constexpr double kWeakestCorrelation = 0.3, kCorrelationErrors = 5, kStrongestCorrelation = 0.98;

// So many pairs of neighbours give it to a per cent.
constexpr Index kEnoughPairs = 4000;

// Priors from the mask.

// So many of its singular vectors. One that is weaker than this share of the first is rounding.
constexpr Index kMaskDirections = 32;
constexpr double kWeakestMaskDirection = 1e-3;
// Their slopes need a few lines each, and a mask that is nearly full tells no lines apart.
constexpr Index kFewestForMaskPriors = 100;
constexpr double kFullestForMaskPriors = 0.5;
// In lines. It supposes that the features explain about as much as they leave.
constexpr double kFirstMaskRidge = 50;
// The test of whether to try them looks at so many rows, and cells of each. It must be so many
// standard errors above chance, since a trial costs as much as the fit.
constexpr Index kMaskTestRows = 1000, kMaskTestCells = 50;
constexpr double kMaskTestErrors = 8;
// They must lower the held-out error by more than further sweeps alone would.
constexpr double kMaskPriorGain = 3e-3;

// Diagonal covariances.

// Mean-field theory adds all of the other side's variance to a line's ridge. That keeps out noise,
// but on a decaying spectrum it also kills weak components that would lower the error. A trial with
// this share of it tells the two apart.
constexpr double kLenientRidge = 0.5;
// MacKay's rule may move a prior variance by this factor beyond the plain one, but not to zero at
// once.
constexpr double kFastestPriorChange = 4;
// So many cells give a mean square to 2%, and so many lines a typical one.
constexpr Index kSampledCells = 5000, kSampledLines = 16;
// The statistical error of a large fit is about a third of its residual. This is a thirtieth of
// that.
constexpr double kLargeTableTolerance = 1e-2;

// Where full covariances pay. Costs are multiply-adds per sweep, of which a second has about 1e10.

// Up to this shorter side they cost little more, and a short line's factors are strongly
// correlated.
constexpr Index kNarrowTable = 32;
// Otherwise they finish a fit if nobody would notice; or if half of the table is observed, so that
// its gaps are few and seldom random; or, within the third cost, if the diagonal loses so many
// nats.
constexpr double kTrivialCost = 2e7, kDenseTableCost = 1e9, kMostFullCost = 6e9,
                 kDiagonalLoss = 0.08;
// Components are then offered again at a trivial cost; or within this one, if full covariances
// lowered the held-out error by this share.
constexpr double kHeldBack = 0.01, kRegrowthCost = 2e8;

// Components.

// Diagonal sweeps rotate and prune as they go, so their stages are short, and need little help.
constexpr Growth kDiagonalGrowth{{0.02, 10}, 0.5, 0.7};
// Full ones are three reviews long. Components that the diagonal rejected need a deeper cut.
constexpr Growth kNarrowGrowth{{0.01, 24}, 0.3, 0.5}, kFullGrowth{{0.01, 24}, 0.3, 0.2};
// From high noise, a few rows cannot show that they follow a rule exactly. From low noise they can.
constexpr Growth kTinyGrowth{{0.01, 24}, 0.01, 0.5};
// With full covariances: sweeps for which the cut is held, and between looks at what has shrunk
// away.
constexpr Index kFormingSweeps = 3, kReviewPeriod = 8;
// A new component's posterior variance, over its prior one.
constexpr double kNewUncertainty = 0.1;
// The fewest that are offered: enough to fill a cache line; or to try again after some have gone.
constexpr Index kLeastGrowth = 12, kLeastRetry = 4;
// An offer that leaves the rank no higher must lower the held-out error by this share, to earn
// another.
constexpr double kRetryGain = 4e-3;
// A sketch stops growing below this gain. Weaker components are mostly the series' own courses.
constexpr double kSketchGain = 0.05;
// Over the weakest variance that noise lets through: a component below this is shrinking away.
constexpr double kPrunedShare = 0.03;
// Sweeps are power steps too, so a few will do for a start. A line counts as so many cells longer.
constexpr int kResidualPowerSteps = 3;
constexpr double kShortLine = 20;
// If the first of their squared values is within this factor of the last, the residual is noise.
constexpr double kFlatSpectrum = 1.15;

// Calibration. Fewer observations cannot spare any; more scores would not sharpen a quantile.
constexpr Index kFewestToSplit = 200, kEnoughScores = 20'000;

// Units.

// A table with one in so many observed has enough in each column to give it a scale.
constexpr Index kWellFilled = 4;
// A column is in another unit if it varies so many times less, or more, than the typical one.
// Chance does neither to a few ratings. It takes more than two values to show the first.
constexpr double kNarrowColumn = 30, kWideColumn = 15;
// A column is too thin to have a unit with under so many values, and this share of the typical
// count.
constexpr double kThinColumn = 20, kThinShare = 0.25;
// It borrows one if there are so many others, and this share of them are alike: their scales within
// this factor of the typical one, and their means, like its own values, within so many deviations.
constexpr Index kFewestLenders = 5;
constexpr double kAlikeShare = 0.8, kAlikeScales = 2, kOrdinaryValue = 5;
// The fourth power of a standardised value is finite up to here.
constexpr double kLargestStandardised = 1e50;

// The log scale.

// The fit must be formed and decomposed. That may cost this m n min(m, n), about a second, and
// needs one cell in so many observed, so that memory stays in proportion to the data.
constexpr double kMostLogScaleCost = 1e9;
constexpr Index kSparsestLogScale = 10;
// A lognormal with less skewness varies by under a third, and its logarithm is nearly linear.
constexpr double kLeastSkewness = 1;
// A trial needs only enough cells, and sweeps, to tell two errors apart.
constexpr Index kTrialCells = 30'000, kTrialSweeps = 300;
constexpr double kTrialTolerance = 1e-2;
// The cells' mean contrast must be so many standard errors above zero. Beyond the second value the
// typical error is about halved, which outweighs the squared errors of a few large values.
constexpr double kLogScaleErrors = 3, kDecisiveContrast = 0.2;
// The squared error of the other columns may rise by this share, which is within its chance.
constexpr double kHarmToOthers = 0.02;

// Gross errors, such as -999 for a missing value.

// So many deviations of the bulk from its centre. No bounded or Gaussian column comes near it.
constexpr double kGrossError = 12;
// And so many times as far out as any value within that. Congestion or bursts leave no such gap.
constexpr double kGrossGap = 6;
// Any share of them gives a column this kurtosis, or a value so many plain deviations out.
constexpr double kHeavyTails = 8;
// The bulk is what is left after trimming at so many deviations, which unmasks up to 7% of errors.
// Each round unmasks the next smaller size.
constexpr double kTrimmedBeyond = 3.5;
constexpr int kTrimmingRounds = 2;

}  // namespace lrcore::tuning
