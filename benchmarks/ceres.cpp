// LAS-SDT in 2D with an analytic Jacobian, by Ceres and by its TinySolver.
// Reads the rounds that ceres.py writes. Prints each solver's seconds a round and mean x.
#include <ceres/ceres.h>
#include <ceres/tiny_solver.h>

#include <chrono>
#include <iostream>
#include <vector>

constexpr int M = 8;
using State = Eigen::Matrix<double, 6, 1>;

struct Round {
  using Scalar = double;
  enum { NUM_RESIDUALS = 2 * M, NUM_PARAMETERS = 6 };
  double qx[M], qy[M], dt[M], toa[M], doppler[M], toa_weight, doppler_weight;
  State start;

  // An element of the Jacobian is at row * rows + column * columns.
  bool evaluate(const double* x, double* residuals, double* jacobian, int rows, int columns) const {
    for (int i = 0; i < M; ++i) {
      double rx = qx[i] - x[0] - x[3] * dt[i], ry = qy[i] - x[1] - x[4] * dt[i];
      double range = std::sqrt(rx * rx + ry * ry), ex = rx / range, ey = ry / range;
      double closing = ex * x[3] + ey * x[4];
      residuals[i] = (range + x[2] + x[5] * dt[i] - toa[i]) * toa_weight;
      residuals[M + i] = (x[5] - closing - doppler[i]) * doppler_weight;
      if (!jacobian) continue;
      double tx = (x[3] - ex * closing) / range, ty = (x[4] - ey * closing) / range;
      double top[] = {-ex, -ey, 1, -ex * dt[i], -ey * dt[i], dt[i]};
      double bottom[] = {tx, ty, 0, tx * dt[i] - ex, ty * dt[i] - ey, 1};
      for (int j = 0; j < 6; ++j) {
        jacobian[i * rows + j * columns] = top[j] * toa_weight;
        jacobian[(M + i) * rows + j * columns] = bottom[j] * doppler_weight;
      }
    }
    return true;
  }
  bool operator()(const double* x, double* residuals, double* jacobian) const {
    return evaluate(x, residuals, jacobian, 1, 2 * M);
  }
};

struct Cost : ceres::SizedCostFunction<2 * M, 6> {
  explicit Cost(const Round& round) : round(round) {}
  bool Evaluate(double const* const* x, double* residuals, double** jacobians) const override {
    return round.evaluate(x[0], residuals, jacobians ? jacobians[0] : nullptr, 6, 1);
  }
  const Round& round;
};

template <class Solve>
void time_it(const std::vector<Round>& rounds, Solve solve) {
  double best = 1e9, total = 0;
  for (int lap = 0; lap < 7; ++lap) {
    auto begin = std::chrono::steady_clock::now();
    total = 0;
    for (const Round& round : rounds) {
      State x = round.start;
      solve(round, x);
      total += x[0];
    }
    std::chrono::duration<double> took = std::chrono::steady_clock::now() - begin;
    best = std::min(best, took.count());
  }
  std::cout << best / rounds.size() << ' ' << total / rounds.size() << '\n';
}

int main() {
  std::vector<Round> rounds;
  for (Round r; std::cin >> r.toa_weight >> r.doppler_weight; rounds.push_back(r)) {
    for (double* column : {r.qx, r.qy, r.dt, r.toa, r.doppler})
      for (int i = 0; i < M; ++i) std::cin >> column[i];
    for (int j = 0; j < 6; ++j) std::cin >> r.start[j];
  }
  std::cout.precision(10);
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
  options.logging_type = ceres::SILENT;
  time_it(rounds, [&](const Round& round, State& x) {
    ceres::Problem problem;
    ceres::Solver::Summary summary;
    problem.AddResidualBlock(new Cost(round), nullptr, x.data());
    ceres::Solve(options, &problem, &summary);
  });
  ceres::TinySolver<Round> tiny;
  time_it(rounds, [&](const Round& round, State& x) { tiny.Solve(round, &x); });
}
