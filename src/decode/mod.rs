//! Sum-product decoding and its vector kernels.
