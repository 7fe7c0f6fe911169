//! Any optimiser's state as bytes: a header, then MessagePack with named fields, so that later
//! versions can add to it.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::Error;

const MAGIC: &[u8; 16] = b"nifem checkpoint";
const VERSION: u32 = 1;

/// After the magic come the version, the problem's fingerprint and the CRC-32 of the rest, in
/// little-endian order.
pub(crate) fn encode(state: &impl Serialize, fingerprint: u32) -> Vec<u8> {
    let body = rmp_serde::to_vec_named(state).expect("the state is plain data");
    let header = [VERSION, fingerprint, crc32fast::hash(&body)].map(u32::to_le_bytes);
    [MAGIC, header.as_flattened(), &body].concat()
}

/// Reads the fields that `T` has, and skips the others.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8], fingerprint: u32) -> Result<T, Error> {
    let rest = bytes.strip_prefix(MAGIC).ok_or(Error::NotACheckpoint)?;
    let (header, body) = rest
        .split_first_chunk::<12>()
        .ok_or(Error::DamagedCheckpoint)?;
    let [version, stored_fingerprint, checksum] =
        [0, 1, 2].map(|word| u32::from_le_bytes(header.as_chunks().0[word]));
    if version != VERSION {
        Err(Error::NewerCheckpoint(version))
    } else if checksum != crc32fast::hash(body) {
        Err(Error::DamagedCheckpoint)
    } else if stored_fingerprint != fingerprint {
        Err(Error::OtherProblem)
    } else {
        rmp_serde::from_slice(body).map_err(|_| Error::DamagedCheckpoint)
    }
}
