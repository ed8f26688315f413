//! SigMF's metadata, as far as we read or write it.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::{Map, Number, Value, json};

use crate::error::bad_input;
use crate::radio::SampleFormat;
use crate::units::Hertz;

pub(crate) const META: &str = ".sigmf-meta";
pub(crate) const DATA: &str = ".sigmf-data";

/// The version of SigMF that we write. We read any with the same first number, or an older one.
const SIGMF_VERSION: &str = "1.2.0";

/// Our own fields, and their version.
pub(crate) const EXTENSION: &str = "pnc";
const EXTENSION_VERSION: &str = "1.0.0";

/// Enough for half a million bursts, or more than six hours.
pub(crate) const MAX_BYTES: u64 = 256 << 20;

#[derive(Serialize, Deserialize)]
pub(crate) struct Meta<Notes> {
    pub(crate) global: Global,
    #[serde(default)]
    pub(crate) captures: Vec<Capture>,
    /// A replay finds the bursts anew, so these are never read.
    #[serde(skip_deserializing)]
    pub(crate) annotations: Notes,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Global {
    #[serde(rename = "core:datatype")]
    pub(crate) datatype: String,
    #[serde(rename = "core:version", default)]
    pub(crate) version: String,
    #[serde(rename = "core:sample_rate", default, deserialize_with = "hertz")]
    pub(crate) sample_rate: Option<f64>,
    #[serde(rename = "core:recorder", skip_deserializing)]
    pub(crate) recorder: String,
    #[serde(rename = "core:description", skip_deserializing)]
    pub(crate) description: String,
    /// A list, but a table before SigMF 1.0. Only our own entry is looked at.
    #[serde(rename = "core:extensions", default)]
    pub(crate) extensions: Value,
    #[serde(
        rename = "core:num_channels",
        default,
        deserialize_with = "whole",
        skip_serializing_if = "Option::is_none"
    )]
    pub(crate) channels: Option<u64>,
    #[serde(
        rename = "core:offset",
        default,
        deserialize_with = "whole",
        skip_serializing
    )]
    pub(crate) offset: u64,
    #[serde(rename = "core:dataset", skip_serializing)]
    pub(crate) dataset: Option<String>,
    #[serde(
        rename = "core:trailing_bytes",
        default,
        deserialize_with = "whole",
        skip_serializing
    )]
    pub(crate) trailing_bytes: u64,
    /// What the recording node needs to be rebuilt.
    #[serde(rename = "pnc:node")]
    pub(crate) node: Option<Value>,
}

/// A stretch without gaps.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Capture {
    #[serde(rename = "core:sample_start", default, deserialize_with = "whole")]
    pub(crate) sample_start: u64,
    /// The first sample's place in the stream, lost samples counted.
    #[serde(rename = "core:global_index", default, deserialize_with = "whole")]
    pub(crate) global_index: Option<u64>,
    #[serde(rename = "core:frequency", default, deserialize_with = "hertz")]
    pub(crate) frequency: Option<f64>,
    /// SigMF has one rate for a whole recording, but SDRangel states one for each capture.
    #[serde(
        rename = "sdrangel:sample_rate",
        default,
        deserialize_with = "hertz",
        skip_serializing
    )]
    pub(crate) sample_rate: Option<f64>,
    #[serde(
        rename = "core:datetime",
        skip_deserializing,
        skip_serializing_if = "Option::is_none"
    )]
    pub(crate) datetime: Option<String>,
    #[serde(
        rename = "core:header_bytes",
        default,
        deserialize_with = "whole",
        skip_serializing
    )]
    pub(crate) header_bytes: u64,
}

#[derive(Serialize)]
pub(crate) struct Annotation {
    #[serde(rename = "core:sample_start")]
    pub(crate) sample_start: u64,
    #[serde(rename = "core:sample_count")]
    pub(crate) sample_count: u64,
    #[serde(rename = "core:label")]
    pub(crate) label: String,
    #[serde(flatten)]
    pub(crate) details: Map<String, Value>,
}

impl Capture {
    /// Writers that know no frequency put zero.
    pub(crate) fn centre(&self) -> Option<Hertz> {
        self.frequency.filter(|&hertz| hertz != 0.0).map(Hertz)
    }

    pub(crate) fn rate(&self) -> Option<Hertz> {
        self.sample_rate.filter(|&hertz| hertz > 0.0).map(Hertz)
    }
}

impl Global {
    /// What every recording of ours says.
    pub(crate) fn ours() -> Self {
        Self {
            datatype: SampleFormat::CF32_LE.to_string(),
            version: SIGMF_VERSION.into(),
            recorder: concat!("pnc ", env!("CARGO_PKG_VERSION")).into(),
            extensions: json!([{"name": EXTENSION, "version": EXTENSION_VERSION, "optional": true}]),
            ..Self::default()
        }
    }
}

impl Meta<()> {
    /// `text` is that of the file `name`.
    pub(crate) fn parse(name: &str, text: &str) -> Result<Self> {
        let mut json = serde_json::Deserializer::from_str(text);
        let meta: Self = serde_path_to_error::deserialize(&mut json)
            .map_err(|cause| bad_input!("{name}: not SigMF metadata: {cause}"))?;
        json.end()
            .map_err(|cause| bad_input!("{name}: not SigMF metadata: {cause}"))?;
        let check = |what: &str, found: &str, known: &str| match major(found) > major(known) {
            true => Err(bad_input!(
                "{name}: written with version {found} of {what}, but this pnc knows {known}; \
                 install a newer pnc"
            )),
            false => Ok(()),
        };
        check("SigMF", &meta.global.version, SIGMF_VERSION)?;
        let extensions = meta.global.extensions.as_array().into_iter().flatten();
        for ours in extensions.filter(|extension| extension["name"] == EXTENSION) {
            let version = ours["version"].as_str().unwrap_or_default();
            check("the pnc extension", version, EXTENSION_VERSION)?;
        }
        Ok(meta)
    }
}

/// Reads a count. JSON Schema takes `12.0` as an integer, and some writers use that form, or
/// quotes.
fn whole<'de, D: Deserializer<'de>, T: From<u64>>(deserializer: D) -> Result<T, D::Error> {
    let number: Number = match Value::deserialize(deserializer)? {
        Value::String(text) => text.parse(),
        other => serde_json::from_value(other),
    }
    .map_err(|_| de::Error::custom("expected a count"))?;
    let with_point = number.as_f64().filter(|x| *x >= 0.0 && x.fract() == 0.0);
    let whole = number.as_u64().or(with_point.map(|x| x as u64));
    whole
        .map(T::from)
        .ok_or_else(|| de::Error::custom(format!("{number} is not a count")))
}

/// Some writers put a number in quotes.
fn hertz<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
    Ok(Option::<Hertz>::deserialize(deserializer)?.map(|hertz| hertz.0))
}

fn major(version: &str) -> Option<u64> {
    version
        .trim_start_matches('v')
        .split('.')
        .next()?
        .parse()
        .ok()
}

/// The path of the SigMF file with this `ending`, from the path of either file or their common
/// stem. Endings may be in capitals, as on a FAT file system.
pub(crate) fn sibling(path: &Path, ending: &str) -> PathBuf {
    let ends_in = |ending: &str| {
        path.extension()
            .is_some_and(|found| found.eq_ignore_ascii_case(&ending[1..]))
    };
    if ends_in(ending) {
        return path.to_owned();
    }
    let stem = match ends_in(META) || ends_in(DATA) {
        true => path.with_extension(""),
        false => path.to_owned(),
    };
    let [lower, upper] = [ending.to_owned(), ending.to_uppercase()].map(|ending| {
        let mut name = stem.clone().into_os_string();
        name.push(ending);
        PathBuf::from(name)
    });
    if !lower.exists() && upper.exists() {
        upper
    } else {
        lower
    }
}
