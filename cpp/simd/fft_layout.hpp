// The three passes of a 2D real convolution. Each transforms one line per SIMD lane:
//   1. along y, two real columns per complex line, keeping frequencies 0 to size/2;
//   2. along x, for a block of `lanes` such frequencies: forward, product, and back;
//   3. the inverse of 1.
// Between passes, data lie as [block][column][re, im][lane]. Frequencies stay in the digit-reversed
// order of an in-place transform, which does not matter to a pointwise product.
#pragma once

#include <cstddef>

namespace hotspice {

struct FftStage {
  int radix;               ///< 2, 3, 4 or 5
  int span;                ///< between the inputs of a butterfly
  const double* twiddles;  ///< [span][radix - 1][cos, sin]
};

struct FftLine {
  int size;
  int stage_count;
  const FftStage* stages;
  const int* places;  ///< where each frequency ends up
};

/// A real array and its half-transformed form.
struct FftColumns {
  FftLine line;
  int rows, columns;   ///< of the real array; further rows are zero
  int padded_columns;  ///< a multiple of twice the lanes
};

/// One block of frequencies along y.
struct FftRows {
  FftLine line;
  int cells, basis;
};

struct FftKernels {
  /// Passes 1 and 3 on the 2 * lanes columns from `first`. `scratch` holds one line.
  void (*columns_forward)(const FftColumns& shape, int first, const double* real, double* half,
                          double* scratch);
  void (*columns_inverse)(const FftColumns& shape, int first, const double* half, double* real,
                          double* scratch);

  /// Transforms a block into one line per sublattice.
  void (*rows_forward)(const FftRows& shape, const double* block, double* lines);

  /// Multiplies `lines` by `spectrum`, [source][target][line], and transforms back into a block.
  void (*rows_inverse)(const FftRows& shape, const double* lines, const double* spectrum,
                       double* block, double* scratch);
};

}  // namespace hotspice
