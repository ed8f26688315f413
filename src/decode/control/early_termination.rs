//! Early termination: giving up on a frame whose syndrome weight has stopped falling.

/// A new syndrome weight is progress if it is lower by more than one part in this many. Chosen by
/// hand, so that the slow drift of a hopeless frame does not count.
const PROGRESS_DIVISOR: u32 = 32;

/// Stops decoding once the syndrome weight (the number of unsatisfied checks) has made no progress
/// for a window of iterations.
///
/// On a frame that is going to decode, the weight falls with few pauses. On a hopeless one it soon
/// levels out. The windows were chosen by hand: a longer one loses fewer frames near the threshold,
/// and spends longer on each hopeless frame. The LDPC scheme's tests bound both effects.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EarlyTermination {
    /// Iterations without progress after which decoding stops.
    pub(super) window: u32,
    /// A syndrome weight below this is progress.
    target_weight: u32,
    /// The iteration that last made progress.
    last_progress: u32,
}

impl EarlyTermination {
    pub(crate) const NEVER: Self = Self::with_window(u32::MAX);

    /// For a decoder that is tried only because it is cheap.
    pub(crate) const SHORT: Self = Self::with_window(4);
    /// For a decoder that has a stronger one to fall back on.
    pub(crate) const MEDIUM: Self = Self::with_window(6);
    /// For binary min-sum, when sum-product follows only on a frame that is nearly decoded.
    pub(crate) const BINARY_MIN_SUM: Self = Self::with_window(8);
    /// For a last attempt with costly iterations, such as a joint decoder's.
    pub(crate) const LONG: Self = Self::with_window(10);
    /// For a last attempt with cheap iterations: binary sum-product.
    pub(crate) const LONGEST: Self = Self::with_window(16);

    pub(super) const fn with_window(window: u32) -> Self {
        Self {
            window,
            target_weight: u32::MAX,
            last_progress: 0,
        }
    }

    /// Lengthens the window by `0.5 / (1 - rate)` above rate 1/2. Such a code's checks are so long
    /// that most stay unsatisfied until the frame is nearly right.
    pub(crate) fn at_rate(self, rate: f64) -> Self {
        Self::with_window((f64::from(self.window) * (0.5 / (1.0 - rate)).max(1.0)) as u32)
    }

    /// Records the syndrome weight after `iteration`, and says whether to stop.
    pub(super) fn has_stalled(&mut self, iteration: u32, weight: u32) -> bool {
        if weight < self.target_weight {
            self.target_weight = weight - weight / PROGRESS_DIVISOR;
            self.last_progress = iteration;
        }
        iteration - self.last_progress >= self.window
    }
}
