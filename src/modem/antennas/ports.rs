//! Runs a stage of the receiver on each port.

use crate::modem::capture::Capture;
use crate::modem::estimation::estimator::Estimated;
use crate::modem::ofdm::demodulator::Spectra;

/// A stage's input, which may hold a second port.
pub(crate) trait SplitPorts: Sized {
    /// Takes the second port out, which leaves the first.
    fn take_second(&mut self) -> Option<Self>;
}

/// A stage's output.
pub(crate) trait JoinPorts: Sized {
    fn with_second(self, second: Self) -> Self;
}

/// Runs `stage`, which knows of one port only, on each port in turn.
pub(crate) fn on_each_port<In: SplitPorts, Out: JoinPorts, Error>(
    mut input: In,
    mut stage: impl FnMut(In) -> Result<Out, Error>,
) -> Result<Out, Error> {
    let second = input.take_second();
    let first = stage(input)?;
    Ok(match second {
        Some(second) => first.with_second(stage(second)?),
        None => first,
    })
}

macro_rules! nested_ports {
    ($($stage:ty),*) => {$(
        impl SplitPorts for $stage {
            fn take_second(&mut self) -> Option<Self> {
                self.second.take().map(|second| *second)
            }
        }

        impl JoinPorts for $stage {
            fn with_second(self, second: Self) -> Self {
                Self { second: Some(Box::new(second)), ..self }
            }
        }

        impl $stage {
            /// The same for the relay's second antenna, if it has one. All other methods give the
            /// first antenna's.
            pub fn second_antenna(&self) -> Option<&Self> {
                self.second.as_deref()
            }
        }
    )*};
}

nested_ports!(Capture, Spectra, Estimated);
