// The constants of tables. Latent values have a variance near 1.
#pragma once

#include <limits>

#include "solvers/engine/tuning.hpp"

namespace lrcore::tuning {

// As a relative residual. Sums of squares cannot resolve much less.
constexpr double kExactTable = 1e-5;
// Below this, a variance is lost in the rounding of the second moments.
constexpr double kLeastVariance = 1e-12;
// Latent values are held to this, so that single precision can square them.
constexpr double kLargestLatent = 1e12;

// Evidence.

// So many cells give a mean square or a quantile to 2%, and so many lines a typical one.
constexpr Index kEnoughCells = 5000, kEnoughLines = 64;
// Fewer values show neither a column's unit, nor its skew, nor its sign.
constexpr double kFewValues = 20;
// In standard errors: for one test, and for the best of many.
constexpr double kPlainErrors = 3, kSurelyErrors = 5;
// In deviations: no Gaussian value lies beyond the first, and those beyond the second would rule a
// sum of squares.
constexpr double kOrdinaryValue = 5, kFarthestValue = 4;

// Choosing.

// Fewer observations cannot spare any. More held-out ones would not sharpen a quantile.
constexpr Index kFewestToSplit = 200, kEnoughHeldOut = 20'000;
// A few gaps are copied so many times at most.
constexpr Index kMostCopies = 30;
// However sure it is, a smaller share of the held-out error is what more sweeps alone would gain.
constexpr double kLeastGain = 3e-3;
// Below the first held-out error, only the factor model can gain, since it alone can be exact.
// Below the second, a series has nothing left that single precision could gain.
constexpr double kNearTheFloor = 0.05, kNearlyExact = 1e-4;
// A covariance needs the first number of lines for each of its variables. With the second, priors
// on its loadings add nothing.
constexpr double kFewLinesEach = 3, kManyLinesEach = 10;
// A trial of the columns needs only enough cells to tell two errors apart.
constexpr Index kTrialCells = 30'000;
// The statistical error of a large fit is about a third of its residual. This is a thirtieth of
// that, and is also the tolerance of a trial.
constexpr double kRoughTolerance = 1e-2;
// What all the held-out cells say counts as so many independent ones of each kind of gap. They give
// a 90% level to 4%, which is about how much the kinds differ.
constexpr double kWorthOfAll = 50;
// A model's own intervals are within about 8% on real tables, which so many scores would equal.
constexpr double kWorthOfModel = 150;
// A piece of the mask with less than this share of the cells is too small to have learned much.
constexpr double kLeastPiece = 0.05;
// A table may be formed whole if one cell in so many is observed. Work then follows the data.
constexpr Index kSparsestGrid = 10;

// Columns.

// A table with one in so many observed has enough in each column to give it a scale.
constexpr Index kWellFilled = 4;
// A column is in another unit if it varies so many times less than the typical one, or half as many
// times more. Chance does neither to a few ratings.
constexpr double kOtherUnit = 30;
// A line with few values is thin if it also has under this share of the typical count.
constexpr double kThinShare = 0.25;
// A thin column borrows a unit if this share of the others have scales within this factor of the
// typical one, and means that are ordinary values of it.
constexpr double kAlikeShare = 0.8, kAlikeScales = 2;
// A lognormal with less skewness varies by under a third, and its logarithm is nearly linear.
constexpr double kLeastSkewness = 1;

// Categories.

// A level has an indicator if it is seen so often, and there is room: so many in all, and an eighth
// of that for one column.
constexpr Index kFewestOfALevel = 5, kIndicators = 256;
// A classifier chooses among so many of the commonest levels. Rarer ones are never the likeliest.
constexpr Index kMostClasses = 1000;
// Its least ridge, per row and on standardised features.
constexpr double kLeastRidge = 1e-4;
// With more columns of numbers it sees their components instead. Stored fits rely on this value.
constexpr Index kMostFeatured = 64;

// Wild values, such as -999 for a missing one.

// They lie so many deviations of the bulk from its centre, which no bounded or Gaussian column
// does; and so many times as far out as any value within that, which congestion or bursts do not.
constexpr double kWildDeviations = 12, kWildGap = 6;
// Any share of them gives a column this kurtosis, or a value so many plain deviations out.
constexpr double kHeavyTails = 8;
// The bulk is what is left after trimming at so many deviations, which unmasks up to 7% of errors.
// Each round unmasks the next smaller size.
constexpr double kTrimmedBeyond = 3.5;
constexpr int kTrimmingRounds = 2;

// Weights.

// A precise cell has this quantile of the weights, so up to three quarters of the cells may be
// worthless and a quarter exact. A cell of unknown weight has this quantile of the variances, since
// the noisy ones set an interval's width.
constexpr double kUpperQuartile = 0.75;
// A cell with less than this share of a precise weight has no say where weights are not used.
constexpr double kNegligible = 1e-2;

// Weights that differ are idle if the logarithms of the noises that they lead to differ by less.
constexpr double kIdle = 0.18;

// Order.

// Far enough for a series to have moved on, and near enough to stay within a class.
constexpr Index kFarLag = 6;
// The ratio of the mean squares is 0.65 or more in tables sorted by class, and under 0.5 in
// traffic. The neighbour must also lead the votes on which is nearer, by the second share.
constexpr double kPlainRatio = 0.6, kPlainLead = 0.1;
// Series vote until they have so many cells.
constexpr Index kVotingCells = 200'000;
// Fewer values could be in order by chance.
constexpr Index kFewestSteps = 16;

}  // namespace lrcore::tuning
