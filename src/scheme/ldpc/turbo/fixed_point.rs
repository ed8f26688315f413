//! Iterative detection and decoding in 8 bits: the max-log detector, and min-sum on each plane.

use crate::decode::{EarlyTermination, Iterate, MinSum, MinSumRule, Verdict};
use crate::modem::demap::{FixedPointDemapper, PairCosts};
use crate::scheme::ldpc::format::{Ldpc, Method};
use crate::simd::{Backend, STEPS_PER_NAT};

/// Decoder iterations between two passes of the detector. One pass costs about as much as these.
const ITERATIONS_PER_DETECTION: u32 = 2;

pub(in crate::scheme::ldpc) struct FixedPointTurbo {
    scheme: Ldpc,
    planes: Vec<Plane>,
    costs: PairCosts,
    /// Bytes from one plane to the next in the three buffers below.
    stride: usize,
    /// The decoders' extrinsic LLRs, by codeword.
    extrinsic: Vec<i8>,
    /// The same by label bit, as the detector's priors.
    priors: Vec<i8>,
    /// The detector's extrinsic LLRs, by codeword.
    detected: Vec<i8>,
    /// One plane with the punctured columns put back.
    columns: Vec<i8>,
    word: Vec<u8>,
}

struct Plane {
    decoder: MinSum,
    converged: bool,
}

impl FixedPointTurbo {
    /// The decoder in `slot`, which is made if there is none yet. `None` unless the code is quasi-cyclic.
    pub(in crate::scheme::ldpc) fn made_once<'a>(
        slot: &'a mut Option<Self>,
        scheme: &Ldpc,
    ) -> Option<&'a mut Self> {
        if slot.is_none() {
            *slot = Self::new(scheme);
        }
        slot.as_mut()
    }

    fn new(scheme: &Ldpc) -> Option<Self> {
        let plane = |_| {
            let decoder = MinSum::new(
                scheme.code().matrix(),
                MinSumRule::Corrected,
                Backend::best(),
            )?;
            Some(Plane {
                decoder,
                converged: false,
            })
        };
        Some(Self {
            planes: (0..scheme.pair_planes())
                .map(plane)
                .collect::<Option<_>>()?,
            scheme: scheme.clone(),
            costs: PairCosts::default(),
            stride: 0,
            extrinsic: Vec::new(),
            priors: Vec::new(),
            detected: Vec::new(),
            columns: Vec::new(),
            word: Vec::new(),
        })
    }

    /// The message is written only if every plane converges.
    pub(in crate::scheme::ldpc) fn decode(
        &mut self,
        demapper: &FixedPointDemapper,
        message: &mut [u8],
    ) -> Verdict {
        let verdict = self.run(demapper, self.scheme.parameters.iterations);
        if verdict.converged {
            message.fill(0);
            for (index, plane) in self.planes.iter().enumerate() {
                plane.decoder.word(&mut self.word);
                self.scheme
                    .add_word(Method::Iterative, index, &self.word, message);
            }
        }
        verdict
    }

    /// Each codeword's extrinsic LLRs after at most `limit` iterations.
    pub(in crate::scheme::ldpc) fn extrinsic_llrs(
        &mut self,
        demapper: &FixedPointDemapper,
        limit: u32,
    ) -> Vec<f32> {
        self.run(demapper, limit);
        let mut llrs = Vec::with_capacity(self.extrinsic.len());
        for plane in self.extrinsic.chunks_exact(self.stride) {
            let sent = &plane[..self.scheme.code().sent_bits()];
            llrs.extend(
                sent.iter()
                    .map(|&steps| f32::from(steps) * STEPS_PER_NAT.recip()),
            );
        }
        llrs
    }

    fn run(&mut self, demapper: &FixedPointDemapper, limit: u32) -> Verdict {
        demapper.compute_costs(&mut self.costs);
        self.stride = demapper.stride();
        self.extrinsic.clear();
        self.extrinsic.resize(self.planes.len() * self.stride, 0);
        for plane in &mut self.planes {
            plane.decoder.clear();
            plane.converged = false;
        }
        self.detect(demapper);
        self.iterate_in_rounds(
            limit,
            ITERATIONS_PER_DETECTION,
            EarlyTermination::MEDIUM,
            |this| this.detect(demapper),
        )
    }

    /// One pass of the detector, from `extrinsic` to `detected`.
    fn detect(&mut self, demapper: &FixedPointDemapper) {
        let interleaver = self.scheme.relay.interleaver;
        self.priors.clone_from(&self.extrinsic);
        interleaver.interleave(&mut self.priors, self.stride);
        self.detected.resize(self.extrinsic.len(), 0);
        demapper.detect(&self.costs, &self.priors, &mut self.detected);
        interleaver.deinterleave(&mut self.detected, self.stride);
    }
}

impl Iterate for FixedPointTurbo {
    /// Runs the decoders, from `detected` to `extrinsic`. A plane that converges is frozen, and
    /// feeds back its hard decisions from then on.
    fn iterate(&mut self, limit: u32) -> Verdict {
        let (sent, puncturing) = (self.scheme.code().sent_bits(), &self.scheme.puncturing);
        let exchanged = (self.detected.chunks_exact(self.stride))
            .zip(self.extrinsic.chunks_exact_mut(self.stride));
        let mut round = Verdict::NO_WORDS;
        for (plane, (detected, extrinsic)) in self.planes.iter_mut().zip(exchanged) {
            if plane.converged {
                continue;
            }
            puncturing.depuncture_into(&detected[..sent], 0, &mut self.columns);
            plane.decoder.revise(&mut self.columns);
            let verdict = plane.decoder.iterate(limit);
            (plane.converged, round) = (verdict.converged, round.beside(verdict));
            match verdict.converged {
                true => plane.decoder.saturated_decisions(&mut self.columns),
                false => plane.decoder.extrinsic(&mut self.columns),
            }
            puncturing.puncture(&mut self.columns);
            extrinsic[..sent].copy_from_slice(&self.columns);
        }
        round
    }

    fn syndrome_weight(&self) -> u32 {
        let open = self.planes.iter().filter(|plane| !plane.converged);
        open.map(|plane| plane.decoder.syndrome_weight()).sum()
    }
}
