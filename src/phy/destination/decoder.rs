//! The destination's decoder for a link's settings.

use anyhow::Result;

use super::adaptive::AdaptiveDecoder;
use super::collected::Collected;
use super::fixed_design::FixedDesignDecoder;
use crate::phy::format::{Demapped, PhyConfig};

pub(crate) struct CollisionDecoder(Kind);

enum Kind {
    FixedDesign(Box<FixedDesignDecoder>),
    Adaptive(Box<AdaptiveDecoder>),
}

impl CollisionDecoder {
    /// Fails unless the link has a destination.
    pub(crate) fn new(phy: impl Into<PhyConfig>) -> Result<Self> {
        let phy = phy.into();
        Ok(Self(match phy.far_end.reports_needs() {
            true => Kind::Adaptive(AdaptiveDecoder::new(phy).into()),
            false => Kind::FixedDesign(FixedDesignDecoder::new(phy)?.into()),
        }))
    }

    pub(crate) fn decode(&mut self, capture: Demapped) -> Collected {
        match &mut self.0 {
            Kind::FixedDesign(decoder) => decoder.decode(&capture),
            Kind::Adaptive(decoder) => decoder.decode(capture),
        }
    }
}
