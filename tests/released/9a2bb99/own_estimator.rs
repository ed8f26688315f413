//! Puts a channel estimator of your own into all three receivers, and shows what it does to the loss.
//!
//! Run it with `cargo run --release --example own_estimator`.

use std::sync::Arc;

use pnc_sdr::blocks::Stages;
use pnc_sdr::flowgraphs::loopback::Loopback;
use pnc_sdr::link::{Link, LinkSettings, Timing, Transfer};
use pnc_sdr::modem::{ChannelEstimate, Estimated, Header, Spectra, Subcarriers};
use pnc_sdr::radio::ChannelSettings;
use pnc_sdr::units::{PerUser, Snr, Tuning};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Least squares on each subcarrier alone, over two symbols of the preamble.
fn least_squares((header, received): (&Header, &[Subcarriers])) -> ChannelEstimate {
    let sent = header.training();
    let gain = |symbol: usize, place: usize| received[symbol][place] / sent[symbol][place];
    let response: Subcarriers =
        std::array::from_fn(|place| (gain(0, place) + gain(1, place)) / 2.0);
    let spread =
        (0..response.len()).map(|place| (gain(0, place) - gain(1, place)).norm_sqr() / 2.0);
    let noise = spread.sum::<f32>() / response.len() as f32;
    let mut estimate = ChannelEstimate::new(response, noise);
    estimate.error_variance = noise / 2.0;
    estimate
}

/// The share of the uplink's packets that are lost in an exchange at 6.5 dB.
fn loss(stages: &Stages) -> Result<f64> {
    let folder = std::env::temp_dir().join(format!("own-estimator-{}", std::process::id()));
    std::fs::create_dir(&folder)?;
    let file = folder.join("file");
    std::fs::write(&file, "twenty bytes of text".repeat(1500))?;
    let transfers = PerUser {
        a: Transfer::files(&file, &folder.join("from-b"), 0)?,
        b: Transfer::files(&file, &folder.join("from-a"), 1)?,
    };
    let link = Link::new(
        &LinkSettings::default(),
        Timing::default(),
        Tuning::default(),
    )?;
    let mut channel = ChannelSettings::default();
    channel.snr = Snr(6.5);

    let loopback = Loopback::with_stages(&link, &channel, 1, transfers, &Arc::default(), stages)?;
    let meter = loopback.meter();
    let outcome = loopback.run();
    std::fs::remove_dir_all(&folder)?;
    outcome?;
    Ok(meter.figures().uplink_loss)
}

fn main() -> Result<()> {
    let own = Stages::default().estimator(|spectra: Spectra| {
        let estimates: Vec<_> = spectra.heads().map(least_squares).collect();
        Estimated::new(spectra, &estimates)
    });
    let (built_in, own) = (loss(&Stages::default())?, loss(&own)?);
    println!(
        "uplink loss: {:.1}% with the built-in estimator, {:.1}% with this one",
        100.0 * built_in,
        100.0 * own
    );
    assert!(own > built_in);
    Ok(())
}
