#include "c/arguments.hpp"

#include "runtime/parallel.hpp"

namespace lrcore::c {
namespace {

void check_sides(Index rows, Index cols) {
  in_range("rows", rows, 1, kLongestSide);
  in_range("cols", cols, 1, kLongestSide);
}

// The first fault in this row, if it has one.
void check_row(const CompressedRows& at, Index row) {
  for (Index k = at.offsets[row], previous = -1; k < at.offsets[row + 1]; ++k) {
    const Index col = at.indices[k];
    if (col < 0 || col >= at.cols) {
      refuse("indices[", k, "] is ", col, "; it must be from 0 to ", at.cols - 1);
    }
    if (col <= previous) {
      refuse("indices[", k, "] is ", col, ", after ", previous, " in row ", row,
             "; sort each row's columns, and combine any that repeat");
    }
    previous = col;
  }
}

void check_strides(const lrcore_data& data) {
  constexpr Index kLongestArray = INT64_MAX / sizeof(std::complex<double>);
  const auto holds_lines = [](Index stride, Index lines, Index length) {
    return stride >= length && stride <= kLongestArray / lines;
  };
  if (data.col_stride == 1 && holds_lines(data.row_stride, data.rows, data.cols)) return;
  if (data.row_stride == 1 && holds_lines(data.col_stride, data.cols, data.rows)) return;
  refuse("row_stride is ", data.row_stride, " and col_stride is ", data.col_stride,
         "; they count values, so pass ", data.cols, " and 1 for an array by rows, or 1 and ",
         data.rows, " for one by columns");
}

}  // namespace

Index check_positions(const CompressedRows& at) {
  check_sides(at.rows, at.cols);
  array_of<Index>("offsets", at.offsets);
  if (at.offsets[0] != 0) refuse("offsets[0] is ", at.offsets[0], "; it must be 0");
  for (Index i = 1; i <= at.rows; ++i) {
    if (at.offsets[i] >= at.offsets[i - 1]) continue;
    refuse("offsets[", i, "] is ", at.offsets[i], ", after ", at.offsets[i - 1],
           "; offsets must not fall");
  }
  const Index size = at.offsets[at.rows];
  if (size > at.rows * at.cols) {
    refuse("offsets[", at.rows, "] is ", size, ", which is more than the matrix has entries");
  }
  if (size > 0) array_of<std::int32_t>("indices", at.indices);
  Blocks(at.rows, size / at.rows + 1).for_each([&](Index first, Index count) {
    for (Index row = first; row < first + count; ++row) check_row(at, row);
  });
  return size;
}

void check_layout(const lrcore_data& data) {
  using Form = lrcore_data::Form;
  check_sides(data.rows, data.cols);
  bool has_values = data.form != Form::implicit;
  if (data.form == Form::dense) {
    check_strides(data);
  } else if (data.form == Form::sparse) {
    has_values = check_positions(data.positions) > 0;
  } else {
    not_null("forward", data.callbacks.forward);
    not_null("adjoint", data.callbacks.adjoint);
    if (has_values) in_range("count", data.count, 1);
  }
  by_type(data.type, [&](auto scalar) {
    if (has_values) array_of<decltype(scalar)>("values", data.values);
  });
}

}  // namespace lrcore::c
