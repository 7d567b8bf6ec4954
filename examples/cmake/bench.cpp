#include <benchmark/benchmark.h>

#include <algorithm>
#include <cstdint>
#include <random>
#include <set>
#include <vector>

namespace {

// The seed is fixed, so every run counts the same.
std::vector<std::uint32_t> numbers(std::int64_t count) {
  std::vector<std::uint32_t> values(static_cast<std::size_t>(count));
  std::generate(values.begin(), values.end(), std::minstd_rand(7));
  return values;
}

void median(benchmark::State& state) {
  const auto unsorted = numbers(state.range(0));
  auto values = unsorted;
  for (auto _ : state) {
    state.PauseTiming();
    values = unsorted;
    state.ResumeTiming();
    std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
    benchmark::DoNotOptimize(values.data());
  }
}
BENCHMARK(median)->Arg(1000)->Arg(100000);

void build_set(benchmark::State& state) {
  const auto values = numbers(state.range(0));
  for (auto _ : state) {
    std::set<std::uint32_t> set(values.begin(), values.end());
    benchmark::DoNotOptimize(set);
  }
  state.SetItemsProcessed(state.iterations() * state.range(0));
}
BENCHMARK(build_set)->Arg(1000);

struct Sorted : benchmark::Fixture {
  void SetUp(const benchmark::State& state) override {
    values = numbers(state.range(0));
    std::sort(values.begin(), values.end());
  }
  std::vector<std::uint32_t> values;
};

BENCHMARK_DEFINE_F(Sorted, lower_bound)(benchmark::State& state) {
  for (auto _ : state) {
    auto place = std::lower_bound(values.begin(), values.end(), 1u << 30);
    benchmark::DoNotOptimize(place);
  }
}
BENCHMARK_REGISTER_F(Sorted, lower_bound)->Arg(1000)->Arg(100000);

}  // namespace

BENCHMARK_MAIN();
