//! The fields of the kernel's messages. We read only those that we need, so that no attribute of
//! a newer kernel can make us miss a link or a route.

use std::net::IpAddr;

use netlink_packet_core::NlasIterator;

use crate::base::printable;

#[derive(Clone, Copy, Default)]
pub struct Attributes<'a>(pub &'a [u8]);

#[derive(Clone, Copy, Hash)]
pub struct Attribute<'a> {
    pub kind: u16,
    pub value: &'a [u8],
}

impl<'a> Attributes<'a> {
    pub fn iter(self) -> impl Iterator<Item = Attribute<'a>> {
        NlasIterator::new(self.0).map_while(|each| {
            let each = each.ok()?;
            let kind = each.kind();
            let length = usize::from(each.length());
            let value = each.into_inner().get(4..length)?;
            Some(Attribute { kind, value })
        })
    }

    pub fn get(self, kind: u16) -> Option<&'a [u8]> {
        let found = self.iter().find(|each| each.kind == kind);
        found.map(|each| each.value)
    }

    /// Empty if it is absent.
    pub fn nested(self, kind: u16) -> Attributes<'a> {
        Attributes(self.get(kind).unwrap_or_default())
    }

    pub fn number(self, kind: u16) -> Option<u32> {
        word(self.get(kind)?, 0)
    }

    pub fn ip(self, kind: u16) -> Option<IpAddr> {
        ip(self.get(kind)?)
    }
}

pub fn word(bytes: &[u8], at: usize) -> Option<u32> {
    let word = bytes.get(at..)?.first_chunk()?;
    Some(u32::from_ne_bytes(*word))
}

pub fn ip(bytes: &[u8]) -> Option<IpAddr> {
    let v4 = <[u8; 4]>::try_from(bytes).map(IpAddr::from);
    v4.or(<[u8; 16]>::try_from(bytes).map(IpAddr::from)).ok()
}

pub fn text(bytes: &[u8]) -> String {
    let bytes = bytes.split(|byte| *byte == 0).next().unwrap_or_default();
    printable(&String::from_utf8_lossy(bytes))
}
