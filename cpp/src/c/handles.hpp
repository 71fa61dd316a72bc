// What the handles of lrcore.h hold. Everything in this folder throws, but for entry_points.cpp.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#ifdef LRCORE_EXPORT
#ifdef _WIN32
#define LRCORE_API __declspec(dllexport)
#else
#define LRCORE_API __attribute__((visibility("default")))
#endif
#endif
#include "lrcore.h"
#include "lrcore/compressed_rows.hpp"

struct lrcore_data {
  enum class Form { dense, sparse, measured, implicit };
  struct Callbacks {
    lrcore_product forward, adjoint;
    void* context;
  };

  Form form;
  lrcore_type type;
  lrcore::Index rows, cols;
  const void* values = nullptr;

  lrcore::Index row_stride = 0, col_stride = 0;  // Of dense data.
  lrcore::CompressedRows positions{};            // Of sparse data.
  lrcore::Index count = 0;                       // Of measurements.
  Callbacks callbacks{};
};

struct lrcore_fit {
  lrcore_type type;
  lrcore::Index rows, cols;
  std::shared_ptr<const void> U, V;  // With no padding.
  std::vector<double> s;

  const char* status;
  bool converged, underdetermined = false;
  double residual;
  lrcore::Index iterations;
  std::vector<lrcore::Index> undetermined_rows, undetermined_cols;
};

struct lrcore_mask {
  lrcore_type type;
  int threads;
  std::shared_ptr<const void> mask;  // A Mask of that type.
};

namespace lrcore::c {

// A host that has signals of its own looks for them here, and cancels by throwing.
extern void (*check_signals)();

// The options of one call, checked.
struct Settings {
  std::optional<double> tolerance;
  std::optional<Index> max_iter;
  std::uint64_t seed;
  int threads;
  std::function<bool(double residual)> observer;
};

lrcore_fit admira(const lrcore_data& data, Index rank, const Settings& settings);
lrcore_fit complete(const lrcore_data& data, Index max_rank, const Settings& settings);
lrcore_fit lrmc(const lrcore_data& data, Index rank, const Settings& settings);
lrcore_fit svds(const lrcore_data& data, Index k, const Settings& settings);

void predict(const lrcore_fit& fit, Index count, const Index* rows, const Index* cols,
             void* values);

lrcore_mask make_mask(lrcore_type type, const CompressedRows& positions, Index rank);
void forward(const lrcore_mask& mask, Index rank, const void* P, const void* Q, void* values);
void adjoint(const lrcore_mask& mask, const void* values, Index rank, const void* P, const void* Q,
             void* EQ, void* EtP);

}  // namespace lrcore::c
