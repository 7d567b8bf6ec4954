//! A list of sites with their counts, in fewer bytes than the text it was read from.
//!
//! A line such as `+3 * 1` would take over 100 bytes as a struct with a count for every event.
//! Here each record holds only what differs from the one before, in LEB128 numbers.

use super::{ContextId, Counts, FileId, Site};

const NEW_CONTEXT: u64 = 1;
const NEW_FILE: u64 = 2;
const HAS_ADDRESS: u64 = 4;
const FLAG_BITS: u32 = 3;

#[derive(Clone, Debug, Default)]
pub(super) struct Packed {
    bytes: Vec<u8>,
    last: Site,
}

impl Packed {
    #[inline(always)]
    pub(super) fn push(&mut self, site: Site, values: &[u64]) {
        let len = values.iter().rposition(|&value| value != 0).map_or(0, |last| last + 1);
        let last = self.last;
        let flag = |set: bool, flag: u64| if set { flag } else { 0 };
        let head = (len as u64) << FLAG_BITS
            | flag(site.context != last.context, NEW_CONTEXT)
            | flag(site.file != last.file, NEW_FILE)
            | flag(site.address.is_some(), HAS_ADDRESS);
        let address = zigzag(site.address.unwrap_or(0).wrapping_sub(last.address.unwrap_or(0)));
        let line = zigzag(u64::from(site.line).wrapping_sub(last.line.into()));
        if head | address | line < 0x80 {
            self.bytes.extend_from_slice(&[head as u8, address as u8, line as u8]);
        } else {
            [head, address, line].into_iter().for_each(|value| self.write(value));
        }
        if head & NEW_CONTEXT != 0 {
            self.write(site.context.0.into());
        }
        if head & NEW_FILE != 0 {
            self.write(site.file.map_or(0, |file| u64::from(file.0) + 1));
        }
        for &value in &values[..len] {
            self.write(value);
        }
        self.last = site;
    }

    #[inline]
    fn write(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.bytes.push(value as u8);
    }

    /// The records, without their trailing zeros.
    pub(super) fn iter(&self) -> impl Iterator<Item = (Site, Counts)> + '_ {
        let mut bytes = self.bytes.iter();
        let mut site = Site::default();
        std::iter::from_fn(move || {
            let head = read(&mut bytes)?;
            let address = site.address.unwrap_or(0).wrapping_add(unzigzag(read(&mut bytes)?));
            site.address = (head & HAS_ADDRESS != 0).then_some(address);
            site.line = site.line.wrapping_add(unzigzag(read(&mut bytes)?) as u32);
            if head & NEW_CONTEXT != 0 {
                site.context = ContextId(read(&mut bytes)? as u32);
            }
            if head & NEW_FILE != 0 {
                site.file = read(&mut bytes)?.checked_sub(1).map(|file| FileId(file as u32));
            }
            let mut values = Counts::new();
            for _ in 0..head >> FLAG_BITS {
                values.push(read(&mut bytes)?);
            }
            Some((site, values))
        })
    }
}

#[inline]
fn read(bytes: &mut std::slice::Iter<u8>) -> Option<u64> {
    let (mut value, mut shift) = (0, 0);
    loop {
        let byte = *bytes.next()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
        shift += 7;
    }
}

/// Moves the sign to the lowest bit, so that small steps backwards are short too.
fn zigzag(step: u64) -> u64 {
    (step << 1) ^ ((step as i64 >> 63) as u64)
}

fn unzigzag(value: u64) -> u64 {
    (value >> 1) ^ (value & 1).wrapping_neg()
}
