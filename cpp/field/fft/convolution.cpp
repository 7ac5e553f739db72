#include "field/fft/convolution.hpp"

#include <algorithm>
#include <cmath>

#include "support/interrupt.hpp"

namespace hotspice {
namespace {

int blocks_for(int size_y, int lanes) { return size_y / 2 / lanes + 1; }

}  // namespace

Convolution::Convolution(const Extent& extent, const Kernels& kernels)
    : extent_(extent),
      kernels_(kernels.fft),
      lanes_(kernels.lanes),
      plan_y_(FftPlan::length_for(extent.cells_y, extent.periodic)),
      plan_x_(FftPlan::length_for(extent.cells_x, extent.periodic)),
      blocks_(blocks_for(plan_y_.line().size, kernels.lanes)) {}

double Convolution::points(const Extent& extent, int lanes) {
  const int size_y = FftPlan::length_for(extent.cells_y, extent.periodic);
  return 2.0 * lanes * blocks_for(size_y, lanes) *
         FftPlan::length_for(extent.cells_x, extent.periodic);
}

double Convolution::cost(const Extent& extent, int components) {
  const double values = points(extent, 8) * extent.basis;
  const double memory_bound = values > 1e5 ? 1.6 : 1;
  const double transforms = 0.14 * std::log2(values) * (1 + components);
  return 2000 + values * memory_bound * (transforms + 0.35 * extent.basis * components);
}

FftColumns Convolution::columns(int rows, int cells) const {
  const int count = cells * extent_.basis;
  const int group = 2 * static_cast<int>(lanes_);
  return {plan_y_.line(), rows, count, (count + group - 1) / group * group};
}

template <class Pass, class From, class To>
void Convolution::column_pass(Pass pass, const FftColumns& shape, From from, To to,
                              int threads) const {
  const int group = 2 * static_cast<int>(lanes_);
  const double cost = 1.0 * shape.columns * shape.line.size;
  parallel_ranges(threads, shape.padded_columns / group, cost, [&](int begin, int end) {
    PaddedVector<double> scratch(doubles_in(shape.line.size));
    for (int index = begin; index < end; ++index) {
      pass(shape, index * group, from, to, scratch.data());
    }
  });
}

Convolution::Spectrum Convolution::spectrum_of(const TableRows& couplings_of, int threads) const {
  const int size_y = plan_y_.line().size;
  const int size_x = plan_x_.line().size;
  const int basis = extent_.basis;
  const FftColumns shape = columns(size_y, size_x);
  const FftRows rows{plan_x_.line(), size_x, basis};
  const ptrdiff_t lines = doubles_in(ptrdiff_t{basis} * size_x);
  // Both forward transforms give twice the spectrum, and the inverse is not normalised.
  const double scale = 0.25 / size_y / size_x;

  Spectrum spectrum(lines * basis * blocks_);
  PaddedVector<double> plane(static_cast<size_t>(size_y) * shape.columns, 0.0);
  PaddedVector<double> half(doubles_in(ptrdiff_t{blocks_} * shape.padded_columns));
  for (int source = 0; source < basis; ++source) {
    // Where the transform is as long as the box, negative offsets rewrite equal values.
    for (int dy = 1 - extent_.cells_y; dy < extent_.cells_y; ++dy) {
      double* row = plane.data() + ptrdiff_t{dy < 0 ? dy + size_y : dy} * shape.columns;
      const double* couplings = couplings_of(source, dy);
      for (int i = basis - extent_.row_length(); i < extent_.row_length(); ++i) {
        row[i < 0 ? i + shape.columns : i] = scale * couplings[i];
      }
    }
    column_pass(kernels_.columns_forward, shape, plane.data(), half.data(), threads);
    parallel_ranges(threads, blocks_, 1.0 * size_y * shape.columns, [&](int begin, int end) {
      for (ptrdiff_t block = begin; block < end; ++block) {
        kernels_.rows_forward(rows, half.data() + doubles_in(block * shape.padded_columns),
                              spectrum.data() + (block * basis + source) * lines);
      }
    });
  }
  return spectrum;
}

void Convolution::revise(Spectrum& spectrum, const Change& change, int threads) const {
  const FftLine along_x = plan_x_.line();
  const int size_y = plan_y_.line().size;
  const ptrdiff_t pairs = ptrdiff_t{extent_.basis} * extent_.basis;
  const double unit = 0.5 / size_y / along_x.size;
  spectrum.resize(doubles_in(pairs * along_x.size * blocks_));
  interruptible_ranges(
      threads, blocks_, 20.0 * static_cast<double>(spectrum.size()), [&](int begin, int end) {
        for (ptrdiff_t line = begin * pairs; line < end * pairs; ++line) {
          const auto pair = static_cast<int>(line % pairs);
          for (int x = 0; x < along_x.size; ++x) {
            double* entries = spectrum.data() + doubles_in(line * along_x.size + along_x.places[x]);
            for (ptrdiff_t lane = 0; lane < lanes_; ++lane) {
              const int y = std::min(static_cast<int>(line / pairs * lanes_ + lane), size_y / 2);
              entries[lane] = unit * change(entries[lane] / unit, pair / extent_.basis,
                                            pair % extent_.basis, std::min(x, along_x.size - x), y);
              entries[lanes_ + lane] = 0;
            }
          }
        }
      });
}

void Convolution::apply(const double* sources, std::span<const Spectrum* const> spectra,
                        std::span<double* const> fields, PaddedVector<double>& work,
                        int threads) const {
  const FftColumns shape = columns(extent_.cells_y, extent_.cells_x);
  const FftRows rows{plan_x_.line(), extent_.cells_x, extent_.basis};
  const ptrdiff_t block_size = doubles_in(shape.padded_columns);
  const ptrdiff_t half_size = block_size * blocks_;
  const ptrdiff_t line = doubles_in(rows.line.size);
  const ptrdiff_t lines = line * extent_.basis;
  const auto components = static_cast<int>(fields.size());
  work.resize(std::max<size_t>(work.size(), half_size * components));

  column_pass(kernels_.columns_forward, shape, sources, work.data(), threads);
  parallel_ranges(threads, blocks_, cost(extent_, components) / 2, [&](int begin, int end) {
    PaddedVector<double> scratch(lines + line);
    for (ptrdiff_t block = begin; block < end; ++block) {
      double* data = work.data() + block * block_size;
      kernels_.rows_forward(rows, data, scratch.data());
      for (int component = 0; component < components; ++component) {
        kernels_.rows_inverse(rows, scratch.data(),
                              spectra[component]->data() + block * lines * extent_.basis,
                              data + component * half_size, scratch.data() + lines);
      }
    }
  });
  for (int component = 0; component < components; ++component) {
    column_pass(kernels_.columns_inverse, shape, work.data() + component * half_size,
                fields[component], threads);
  }
}

}  // namespace hotspice
