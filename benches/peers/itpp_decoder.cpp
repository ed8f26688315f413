// Times IT++'s LDPC decoder, which is log-MAP sum-product on a flooding schedule.
// Usage: itpp_decoder MATRIX.alist ITERATIONS SECONDS. Prints edge updates per CPU-second.

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <itpp/itcomm.h>

int main(int argc, char **argv) {
  if (argc != 4) {
    std::fprintf(stderr, "usage: %s MATRIX.alist ITERATIONS SECONDS\n", argv[0]);
    return 2;
  }
  itpp::LDPC_Parity matrix(argv[1], "alist");
  const int iterations = std::atoi(argv[2]);
  const double seconds = std::atof(argv[3]);
  itpp::LDPC_Code code(&matrix, nullptr, false);
  // With no syndrome checks, every frame takes all of its iterations and nothing else is timed.
  code.set_exit_conditions(iterations, false, false);

  // BPSK at an Es/N0 of -3 dB, where a code of rate 1/2 does not converge.
  const double noise_density = 2.0;
  itpp::RNG_reset(1);
  const itpp::vec received = 1.0 + std::sqrt(noise_density / 2) * itpp::randn(code.get_nvar());
  const itpp::QLLRvec llrs = code.get_llrcalc().to_qllr(4.0 / noise_density * received);

  itpp::QLLRvec decoded;
  const std::clock_t start = std::clock();
  double frames = 0, elapsed = 0;
  while (elapsed < seconds) {
    code.bp_decode(llrs, decoded);
    frames += 1;
    elapsed = double(std::clock() - start) / CLOCKS_PER_SEC;
  }
  std::printf("%.0f\n", frames * iterations * matrix.get_H().nnz() / elapsed);
}
