//! What a plot's axes can show, and the columns that hold it.

/// What a plot shows from left to right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Axis {
    Ebn0,
    Snr,
    Phase,
    PowerRatio,
}

/// What a panel shows from bottom to top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Quantity {
    Ber,
    /// Of frames, or of the uplink packets of `pnc sweep`
    #[value(alias = "loss")]
    Fer,
    /// Of the symbols of a ring code
    Ser,
    /// Of `pnc sweep`
    Goodput,
    /// Of single codewords, as other programs count their FER or BLER
    Bler,
    /// PNC's, over each baseline of `pnc sweep`
    Gain,
}

impl Axis {
    pub(super) const ALL: [Self; 4] = [Self::Ebn0, Self::Snr, Self::Phase, Self::PowerRatio];

    pub(super) fn column(self) -> &'static str {
        ["ebn0_db", "snr_db", "phase", "power_ratio"][self as usize]
    }
}

/// The column of `pnc sweep` that stands in for `fer`.
pub(super) const PACKET_LOSS: &str = "uplink_loss";

impl Quantity {
    pub(super) const ALL: [Self; 6] = [
        Self::Goodput,
        Self::Gain,
        Self::Ber,
        Self::Fer,
        Self::Bler,
        Self::Ser,
    ];

    pub(super) fn column(self) -> &'static str {
        ["ber", "fer", "ser", "goodput_bps", "bler", "gain"][self as usize]
    }

    /// Error rates are drawn on a logarithmic scale, and the rest on a linear one.
    pub(super) fn is_error_rate(self) -> bool {
        !matches!(self, Self::Goodput | Self::Gain)
    }

    /// What follows the column's name in those of the value and of its 95% confidence interval. A
    /// sweep's `goodput_bps_low` and `_high` are the seeds' extremes, and are not drawn.
    pub(super) fn suffixes(self) -> [&'static str; 3] {
        match self.is_error_rate() {
            true => ["", "_low", "_high"],
            false => ["", "_ci_low", "_ci_high"],
        }
    }

    pub(super) fn title(self) -> &'static str {
        [
            "Bit error rate",
            "Frame error rate",
            "Symbol error rate",
            "Goodput of both users (kbit/s)",
            "Block error rate, for each codeword",
            "PNC's gain over this protocol",
        ][self as usize]
    }
}
