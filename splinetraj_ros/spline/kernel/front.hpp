// The part of a block-tridiagonal system that one segment touches, and its Cholesky elimination.
#pragma once

#include <algorithm>

#include "hermite.hpp"
#include "rules.hpp"

namespace splinetraj {

// The normal equations for the unknowns of two neighbouring knots. Only the upper triangle is valid.
struct Front {
  static constexpr int kWidth = (2 * (kAxes * kMaxStates + 1) + kLanes - 1) / kLanes * kLanes;
  int size;
  double matrix[kWidth][kWidth], gradient[kWidth];

  // Drops the first `done` unknowns, and appends empty ones until there are `wanted`.
  void advance(int done, int wanted) {
    const int kept = size - done, whole = (wanted + kLanes - 1) / kLanes * kLanes;
    for (int i = 0; i < whole; ++i) {
      double row[kWidth];
      for (int j = i / kLanes * kLanes; j < whole; j += kLanes) store(row + j, Lanes{});
      for (int j = i; j < kept; ++j) row[j] = matrix[done + i][done + j];
      for (int j = i / kLanes * kLanes; j < whole; j += kLanes) store(matrix[i] + j, load(row + j));
      gradient[i] = i < kept ? gradient[done + i] : 0;
    }
    size = wanted;
  }

  // Adds weight * row row' to the matrix, and pull * row to the gradient, from unknown `first` on.
  void add(const double* row, double weight, double pull, int first = 0) {
    const int begin = first / kLanes * kLanes, end = size;
    for (int i = begin; i < end; i += kLanes) {
      const Lanes part = load(row + i), scaled = part * weight;
      store(gradient + i, load(gradient + i) + pull * part);
      for (int j = i; j < end; j += kLanes) {
        const Lanes other = load(row + j);
        UNROLL for (int k = 0; k < kLanes; ++k)
          store(matrix[i + k] + j, load(matrix[i + k] + j) + scaled[k] * other);
      }
    }
  }

  // Eliminates the first `count` unknowns, leaving their unit rows in `factor` and their right-hand sides
  // in `step`. Returns their share of the gradient's product with the step, negated.
  double eliminate(int count, double* factor, Index row_size, double* step) {
    double diagonal[kWidth], promise = 0;
    for (int n = 0; n < count; ++n) diagonal[n] = matrix[n][n];
    for (int n = 0; n < count; ++n) {
      // A pivot lost to rounding freezes its unknown for this step.
      const double inverse = matrix[n][n] > 1e-14 * diagonal[n] && diagonal[n] > 0 ? 1 / matrix[n][n] : 0;
      double* row = factor + n * row_size;
      for (int j = n / kLanes * kLanes; j < size; j += kLanes) store(row + j, load(matrix[n] + j) * inverse);
      step[n] = -gradient[n] * inverse;
      promise -= gradient[n] * step[n];
      // This also changes entries below the diagonal and in finished rows, which are never read again.
      if (inverse > 0) add(row, -matrix[n][n], -gradient[n], n + 1);
    }
    return promise;
  }
};

}  // namespace splinetraj
