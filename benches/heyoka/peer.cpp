// heyoka's side of the race. For each problem it prints the final state in extended precision, and
// then the seconds and the error of each run. Its compilation is not timed.

#include <heyoka/expression.hpp>
#include <heyoka/kw.hpp>
#include <heyoka/math.hpp>
#include <heyoka/taylor.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <vector>

namespace hy = heyoka;
using System = std::vector<std::pair<hy::expression, hy::expression>>;

// The least of many short timings, as on iode's side.
template <class Work> double seconds(Work work) {
    double least = INFINITY, total = 0;
    for (int round = 0; round < 5 || total < 0.01; ++round) {
        auto start = std::chrono::steady_clock::now();
        work();
        std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
        least = std::min(least, taken.count());
        total += taken.count();
    }
    return least;
}

void race(const char *name, const System &system, const std::vector<double> &start, double end) {
    hy::taylor_adaptive<long double> exact{system, std::vector<long double>(start.begin(), start.end())};
    exact.propagate_until(end);
    std::printf("%s exact", name);
    for (long double value : exact.get_state()) std::printf(" %.20Lg", value);
    std::printf("\n");

    for (bool is_fast : {false, true}) {
        // Its order and its step follow from the tolerance in steps of e^2.
        for (int order = 6; order <= 20; ++order) {
            double tolerance = 1.01 * std::exp(-2.0 * (order - 1));
            hy::taylor_adaptive<double> solver{system, start, hy::kw::tol = tolerance, hy::kw::fast_math = is_fast};
            double time = seconds([&] {
                solver.set_time(0);
                std::copy(start.begin(), start.end(), solver.get_state_data());
                solver.propagate_until(end);
            });
            long double error = 0;
            for (size_t j = 0; j < start.size(); ++j)
                error = std::max(error, std::abs(solver.get_state()[j] - exact.get_state()[j]));
            std::printf("%s %s %g %Lg\n", name, is_fast ? "fast_math" : "default", time, error);
        }
    }
}

int main() {
    auto [x, y, u, v] = hy::make_vars("x", "y", "u", "v");
    using hy::prime;

    auto pull = -hy::pow(x * x + y * y, -1.5);
    race("kepler", {prime(x) = u, prime(y) = v, prime(u) = pull * x, prime(v) = pull * y},
         {0.5, 0.0, 0.0, 1.75}, 100.0);
    race("henon-heiles", {prime(x) = u, prime(y) = v, prime(u) = -x - 2.0 * (x * y), prime(v) = y * y - x * x - y},
         {0.0, 0.1, 0.35, 0.0}, 300.0);
    race("pendulum", {prime(x) = u, prime(u) = -hy::sin(x)}, {2.0, 0.0}, 100.0);
    race("rigid", {prime(u) = v * x, prime(v) = -(u * x), prime(x) = -0.51 * (u * v)}, {0.0, 1.0, 1.0}, 200.0);
    race("van-der-pol", {prime(x) = u, prime(u) = (1.0 - x * x) * u - x}, {2.0, 0.0}, 100.0);
}
