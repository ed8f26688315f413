//! Likelihoods of labels, and of pairs of labels, from received symbols.
