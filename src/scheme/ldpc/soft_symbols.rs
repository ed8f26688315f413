//! The soft symbols of a frame, for code-aided channel estimation: what the code alone says of each cell,
//! after a few iterations. They come from the 8-bit decoders if the frame's decoding starts with those.

use super::decoder::LdpcDecoder;
use super::format::Method;
use super::turbo::FixedPointTurbo;
use crate::modem::demap::FixedPointDemapper;
use crate::modem::{Observation, SoftCell};
use crate::units::{Station, User};

/// Iterations in 8 bits, and in floating point. Chosen by hand: more hardly improve the channel estimate.
const FIXED_POINT_ITERATIONS: u32 = 6;
const FLOATING_POINT_ITERATIONS: u32 = 12;

impl LdpcDecoder {
    /// See [`FrameDecoder::soft_cells`](crate::scheme::FrameDecoder::soft_cells).
    pub(super) fn soft_symbols(
        &mut self,
        observation: &Observation,
        combination: Option<&[u8]>,
    ) -> Vec<(Station, Vec<SoftCell>)> {
        let (scheme, mut llrs) = (self.scheme.clone(), Vec::new());
        let xor =
            combination.and_then(|message| scheme.demap_given_xor(message, observation, &mut llrs));
        let mut extrinsic = match (&xor, observation.lone_sender()) {
            (Some(_), _) => self.extrinsic_of_planes(llrs),
            (None, Some(_)) => {
                let fixed_point = FixedPointDemapper::of_lone_sender(scheme.demapper(observation));
                match fixed_point.filter(|_| scheme.tries_fixed_point_first()) {
                    Some(demapper) => demapper.xor_llrs(&mut llrs),
                    None => scheme.demapper(observation).xor_llrs(&mut llrs),
                }
                scheme.deinterleave(&mut llrs);
                self.extrinsic_of_planes(llrs)
            }
            (None, None) => self.extrinsic_of_collision(observation),
        };
        scheme.interleave(&mut extrinsic);
        let symbols = scheme.code().sent_bits();
        if let Some(xor) = xor {
            // B's bits are A's, or their opposites.
            let of_a = extrinsic.len();
            extrinsic.extend_from_within(..);
            for (plane, llrs) in extrinsic[of_a..].chunks_exact_mut(symbols).enumerate() {
                for (llr, &xor) in llrs.iter_mut().zip(&xor) {
                    *llr = f32::from_bits(llr.to_bits() ^ u32::from(xor) >> plane << 31);
                }
            }
        }
        let senders = (observation.lone_sender())
            .map_or(User::BOTH.map(Station::User).into(), |lone| vec![lone]);
        let mut rest = &extrinsic[..];
        let cells_of = |station: Station| {
            let planes;
            let sender = scheme.sender(station);
            (planes, rest) = rest.split_at(sender.planes * symbols);
            (station, sender.labelling().soft_cells(planes, symbols))
        };
        senders.into_iter().map(cells_of).collect()
    }

    /// The extrinsic LLRs of codewords that are decoded one by one, from their channel `llrs`.
    fn extrinsic_of_planes(&mut self, llrs: Vec<f32>) -> Vec<f32> {
        let (scheme, mut all) = (&self.scheme, Vec::with_capacity(llrs.len()));
        for plane in llrs.chunks_exact(scheme.code().sent_bits()) {
            let columns = scheme.puncturing.depuncture(plane, 0.0, &mut self.columns);
            let extrinsic = (scheme.tries_fixed_point_first()).then(|| {
                self.binary
                    .min_sum_extrinsic(columns, FIXED_POINT_ITERATIONS)
            });
            let Some(mut extrinsic) = extrinsic.flatten() else {
                return (self.floating_point_turbo).extrinsic_llrs(
                    &llrs,
                    None,
                    FLOATING_POINT_ITERATIONS,
                );
            };
            scheme.puncturing.puncture(&mut extrinsic);
            all.append(&mut extrinsic);
        }
        all
    }

    /// Those of both users' codewords, by iterative detection.
    fn extrinsic_of_collision(&mut self, collision: &Observation) -> Vec<f32> {
        if let Some(demapper) = self.scheme.max_log_demapper(collision)
            && let Some(turbo) =
                FixedPointTurbo::made_once(&mut self.fixed_point_turbo, &self.scheme)
        {
            return turbo.extrinsic_llrs(&demapper, FIXED_POINT_ITERATIONS);
        }
        let mut llrs = Vec::new();
        (self.scheme).demap_for(Method::Iterative, collision, &mut llrs);
        (self.floating_point_turbo).extrinsic_llrs(
            &llrs,
            Some(collision),
            FLOATING_POINT_ITERATIONS,
        )
    }
}
