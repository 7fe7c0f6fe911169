//! A run's state as bytes: a header, then MessagePack with named fields, so that later versions can
//! add to it.

use crate::Error;
use crate::history::State;

const MAGIC: &[u8; 16] = b"nifem checkpoint";
const VERSION: u32 = 1;

/// After the magic come the version, the problem's fingerprint and the CRC-32 of the rest, in
/// little-endian order.
pub(crate) fn encode(state: &State, fingerprint: u32) -> Vec<u8> {
    let body = rmp_serde::to_vec_named(state).expect("the state is plain data");
    [
        MAGIC,
        [VERSION, fingerprint, crc32fast::hash(&body)]
            .map(u32::to_le_bytes)
            .as_flattened(),
        &body,
    ]
    .concat()
}

pub(crate) fn decode(bytes: &[u8], fingerprint: u32) -> Result<State, Error> {
    let rest = bytes.strip_prefix(MAGIC).ok_or(Error::NotACheckpoint)?;
    let (header, body) = rest
        .split_first_chunk::<12>()
        .ok_or(Error::DamagedCheckpoint)?;
    let [version, own, checksum] =
        [0, 1, 2].map(|word| u32::from_le_bytes(header.as_chunks().0[word]));
    if version != VERSION {
        Err(Error::NewerCheckpoint(version))
    } else if checksum != crc32fast::hash(body) {
        Err(Error::DamagedCheckpoint)
    } else if own != fingerprint {
        Err(Error::OtherProblem)
    } else {
        rmp_serde::from_slice(body).map_err(|_| Error::DamagedCheckpoint)
    }
}
