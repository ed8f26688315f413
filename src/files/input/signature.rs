//! Identifies a binary file by its magic number.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signature {
    Gzip,
    Tar,
    Npy,
    Wav,
    /// A type that no reader supports: its name, and advice on how to convert it.
    Other(&'static str, &'static str),
}

const UNPACK: &str = "unpack it";
const EXPORT: &str = "export its numbers";
const NO_NUMBERS: &str = "find the numbers that it was made from";

/// Each magic number with its offset. None is under four bytes, since raw samples could match by
/// chance.
const MAGIC_NUMBERS: &[(usize, &[u8], Signature)] = &[
    (0, b"\x93NUMPY", Signature::Npy),
    (257, b"ustar", Signature::Tar),
    (8, b"WAVE", Signature::Wav),
    (0, b"MATLAB 5.0 MAT", MATLAB),
    (0, b"MATLAB 7.3 MAT", MATLAB),
    (0, b"Octave-1-", other("a binary file of Octave", EXPORT)),
    (0, b"\x89HDF\r\n", other("an HDF5 file", EXPORT)),
    (0, b"PAR1\x15", other("a Parquet file", EXPORT)),
    (0, b"\xd0\xcf\x11\xe0", SPREADSHEET),
    (30, b"[Content_Types].xml", SPREADSHEET),
    (30, b"docProps/", SPREADSHEET),
    (30, b"_rels/.rels", SPREADSHEET),
    (30, b"xl/work", SPREADSHEET),
    (30, b"mimetypeapplication/vnd.oasis", SPREADSHEET),
    (0, b"PK\x03\x04", other("a zip archive", UNPACK)),
    (4, b"1AY&SY", other("a bzip2 file", UNPACK)),
    (0, b"\xfd7zXZ\0", other("an xz file", UNPACK)),
    (0, b"\x28\xb5\x2f\xfd", other("a zstd file", UNPACK)),
    (0, b"7z\xbc\xaf\x27\x1c", other("a 7z archive", UNPACK)),
    (0, b"Rar!\x1a\x07", other("a RAR archive", UNPACK)),
    (0, b"%PDF-", other("a PDF document", NO_NUMBERS)),
    (0, b"\x89PNG", other("a PNG picture", NO_NUMBERS)),
    (6, b"JFIF\0", other("a JPEG picture", NO_NUMBERS)),
    (0, b"fLaC", other("a FLAC file", "convert it to WAV")),
    (
        0,
        b"riff\x2e\x91",
        other("a Wave64 file", "convert it to WAV"),
    ),
];

const MATLAB: Signature = other(
    "a MATLAB .mat file",
    "export its numbers with writematrix, or with scipy.io.loadmat and numpy.save",
);
const SPREADSHEET: Signature = other("a spreadsheet or other office file", "save it as CSV");
const NPZ: Signature = other(
    "a NumPy or SciPy .npz archive",
    "save the one array with numpy.save, or a sparse one with scipy.io.mmwrite",
);
const PICKLE: Signature = other("a Python pickle", EXPORT);

const fn other(name: &'static str, cure: &'static str) -> Signature {
    Signature::Other(name, cure)
}

impl Signature {
    /// Identification needs only this many of a file's first bytes.
    pub(crate) const BYTES: usize = 512;

    pub(crate) fn of(bytes: &[u8]) -> Option<Self> {
        let start = &bytes[..bytes.len().min(Self::BYTES)];
        match start {
            // The fourth byte's upper bits are reserved.
            [0x1f, 0x8b, 8, 0..0x20, ..] => Some(Self::Gzip),
            [0x80, 4 | 5, 0x95, _, _, _, _, 0, 0, 0, 0, ..] => Some(PICKLE),
            [b'P', b'K', 3, 4, ..] if start.windows(4).any(|four| four == b".npy") => Some(NPZ),
            _ => {
                let has = |at, magic| {
                    start
                        .get(at..)
                        .is_some_and(|rest: &[u8]| rest.starts_with(magic))
                };
                let found = MAGIC_NUMBERS.iter().find(|&&(at, magic, _)| has(at, magic));
                found.map(|&(_, _, signature)| signature)
            }
        }
    }
}

/// The error message of a reader that does not support this type.
impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, cure) = match *self {
            Self::Gzip => ("a gzip file inside another", UNPACK),
            Self::Tar => ("a tar archive", UNPACK),
            Self::Npy => ("a NumPy .npy array", "save it with numpy.savetxt"),
            Self::Wav => ("a WAV recording", "`pnc replay` reads those"),
            Self::Other(name, cure) => (name, cure),
        };
        write!(f, "this is {name}, which is not read here; {cure}")
    }
}
