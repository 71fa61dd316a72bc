#include <thread>

#include "every_solver.hpp"

TEST_CASE("every solver takes values in the order of the positions") {
  const ExecutionScope threads(2);  // The mask then has four tiles.
  const Dense truth = of_rank(400, 60, 2);
  const Sampled seen(truth, 0.6);
  for (const auto& named : every_solver()) {
    CAPTURE(named.first);
    CHECK(error(formed(named.second(seen.mask(), seen.b(), {1e-5, 400, 0, {}}).x), truth) < 2e-3);
  }
}

TEST_CASE("every solver polls for interrupts") {
  const Sampled seen(gaussian(30, 20, 0), 0.6);
  struct Interrupt {};
  const auto outwait_the_interval = [](double, const auto&) {
    std::this_thread::sleep_for(std::chrono::milliseconds(60));
    return false;
  };
  for (const auto& named : every_solver()) {
    CAPTURE(named.first);
    const Mask<double> mask = seen.mask();
    const ExecutionScope scope(1, [] { throw Interrupt(); });
    CHECK_THROWS_AS(named.second(mask, seen.b(), {0, 3, 0, outwait_the_interval}), Interrupt);
  }
}

TEST_CASE("lrmc needs only the data") {
  const Dense truth = of_rank(150, 120, 2);
  const Dense spoilt = truth + 20 * (gaussian(150, 120, 5).array() > 1.7).cast<double>().matrix();
  const Sampled seen(spoilt, 0.8);
  CHECK(error(formed(lrmc(MaskedData<double>(seen.mask(), seen.b()), 2).fit.x), truth) < 1e-6);
  const auto kept = dense_data(ConstView<double>(seen.with_gaps_as(NAN)));
  CHECK(kept->size() == seen.values.size());
  CHECK(error(formed(lrmc(*kept, 2).fit.x), truth) < 1e-6);
}

TEST_CASE("a survey counts and samples an array in either layout") {
  const Sampled seen(gaussian(170, 130, 0), 0.7);
  const Dense by_rows = seen.with_gaps_as(NAN), by_cols = by_rows.transpose();
  const Survey<double> listed = survey_of(seen.mask(), seen.b());
  REQUIRE(listed.values.size() == kSampleSize);
  for (Index k = 0; k < kSampleSize; ++k)
    REQUIRE(listed.values[k] == by_rows(listed.rows[k], listed.cols[k]));
  for (const DenseArray array : {DenseArray{by_rows.data(), Stored::working_type, false, 8 * 130},
                                 DenseArray{by_cols.data(), Stored::working_type, true, 8 * 170}}) {
    const Survey<double> dense = survey_of<double>(array, 170, 130);
    CHECK(dense.values == listed.values);
    CHECK(dense.cols == listed.cols);
    CHECK(dense.counts.left == listed.counts.left);
    CHECK(dense.counts.right == listed.counts.right);
  }
}

TEST_CASE("admira takes weights, of which zero is a gap") {
  const Dense truth = of_rank(60, 50, 2);
  Sampled seen(truth, 0.6);
  AdmiraOptions<double> options;
  options.rank = 2;
  for (std::size_t k = 0; k < seen.values.size(); ++k) {
    options.weights.push_back(k % 7);
    if (k % 7 == 0) seen.values[k] = 1e9;
  }
  CHECK(error(formed(admira<double>(seen.mask(), seen.b(), options, {}).x), truth) < 1e-7);
  options.weights[0] = -1;
  CHECK_THROWS_AS(admira<double>(seen.mask(), seen.b(), options, {}), std::invalid_argument);
}

TEST_CASE("admira fits a positive semidefinite matrix beneath its diagonal") {
  const Dense F = gaussian(60, 2, 1), truth = F.lazyProduct(F.transpose());
  const Sampled seen(truth + Dense(SmallVector::LinSpaced(60, 0, 2).asDiagonal()), 0.4);
  AdmiraOptions<double> options;
  options.rank = 2;
  options.psd = true;
  CHECK(error(formed(admira<double>(seen.mask(), seen.b(), options, {}).x), truth) < 1e-7);
  options.refine = false;
  CHECK_THROWS_AS(admira<double>(seen.mask(), seen.b(), options, {}), std::invalid_argument);
}

TEST_CASE("complete needs no standardised values") {
  const Dense signal = of_rank(200, 12, 2), noisy = signal + 0.1 * gaussian(200, 12, 7);

  SUBCASE("with a unit per column") {
    const SmallVector units =
        SmallVector::LinSpaced(12, -4, 7).unaryExpr([](double e) { return std::pow(10, e); });
    const Sampled seen((noisy.array() + 50).matrix() * units.asDiagonal(), 0.8);
    const TableFit fit = complete(seen.mask(), seen.b());
    CHECK(fit.solution.status == Status::stationary);
    const Dense means = Dense::NullaryExpr(
        200, 12, [&](Index i, Index j) { return fit.predict(i, j).mean / units[j] - 50; });
    CHECK(error(means, signal) < 0.06);
    CHECK(std::sqrt(fit.predict(0, 11).variance) / units[11] ==
          doctest::Approx(0.11).epsilon(0.03));
    CHECK(formed(fit.solution.x)(5, 11) == doctest::Approx(fit.predict(5, 11).mean));
    CHECK_THROWS_AS(fit.predict(200, 0), std::out_of_range);
  }

  SUBCASE("with weights") {
    Sampled seen(noisy, 0.9);
    CompleteOptions options;
    for (std::size_t k = 0; k < seen.values.size(); ++k) {
      options.weights.push_back(k % 7 ? 1 : 1e-4);
      if (k % 7 == 0) seen.values[k] += k % 2 ? 10 : -10;
    }
    const TableFit fit = complete(seen.mask(), seen.b(), options);
    CHECK(error(formed(fit.solution.x), signal) < 0.07);
    CHECK(fit.weighting->noise(0, 1e-4) > 1000 * fit.weighting->noise(0, 1));
    options.weights[0] = 0;
    CHECK_THROWS_AS(complete(seen.mask(), seen.b(), options), std::invalid_argument);
  }

  SUBCASE("with one unit, in which the beliefs are too") {
    const Sampled seen(1e6 + 1e4 * noisy.array(), 0.8);
    const Completion fit = complete(seen.mask(), seen.b(), 6, {2e-3, 2000, 0, {}});
    const Dense estimate = formed(fit.solution.x);
    CHECK(error((estimate.array() - 1e6) / 1e4, signal) < 0.06);
    const Beliefs again = fold_in(seen.mask(), seen.b(), fit.rows.prior, fit.cols);
    for (const Beliefs* rows : {&fit.rows, &again}) {
      CHECK(std::abs(predict(rows->side(), rows->moments.row(3), fit.cols.moments.row(4)).mean -
                     estimate(3, 4)) < 30);
    }
  }
}
