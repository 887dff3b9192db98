//! Fixed-width text without `fmt`, which would take most of the time of showing a large table.

use std::cell::RefCell;
use std::net::IpAddr;

use crate::base::Prefix;

/// One row, which must be shorter than 256 bytes.
pub struct Columns {
    bytes: [u8; 260],
    length: u8,
    /// Where the current column began.
    start: u8,
}

impl Columns {
    /// Starts as spaces, so padding only has to skip them.
    #[inline(always)]
    pub fn new() -> Columns {
        Columns {
            bytes: [b' '; 260],
            length: 0,
            start: 0,
        }
    }

    pub fn finish(&self, out: &mut String) {
        out.push_str(str::from_utf8(&self.bytes[..self.length.into()]).unwrap_or_default());
    }

    #[inline(always)]
    pub fn start(&mut self) -> &mut Self {
        self.start = self.length;
        self
    }

    /// Ends the column with at least one space, and starts the next.
    #[inline(always)]
    pub fn pad(&mut self, width: u8) -> &mut Self {
        self.length = self
            .start
            .saturating_add(width)
            .max(self.length.saturating_add(1));
        self.start()
    }

    #[inline(always)]
    pub fn text(&mut self, text: &str) -> &mut Self {
        let length = text.len().min(usize::from(u8::MAX - self.length));
        self.bytes[self.length.into()..][..length].copy_from_slice(&text.as_bytes()[..length]);
        self.length += length as u8;
        self
    }

    #[inline(always)]
    pub fn byte(&mut self, byte: u8) -> &mut Self {
        self.bytes[usize::from(self.length)] = byte;
        self.length = self.length.saturating_add(1);
        self
    }

    /// Aligned to the right.
    #[inline(always)]
    pub fn number(&mut self, number: u32, width: u32, fill: u8) -> &mut Self {
        for _ in (number | 1).ilog10() + 1..width {
            self.byte(fill);
        }
        self.digits(number)
    }

    #[inline(always)]
    fn digits(&mut self, number: u32) -> &mut Self {
        match number {
            0..10 => self.byte(b'0' + number as u8),
            10..100 => self
                .byte(b'0' + (number / 10) as u8)
                .byte(b'0' + (number % 10) as u8),
            _ => self.many_digits(number),
        }
    }

    fn many_digits(&mut self, number: u32) -> &mut Self {
        self.digits(number / 10).byte(b'0' + (number % 10) as u8)
    }

    #[inline(always)]
    pub fn prefix(&mut self, prefix: Prefix) -> &mut Self {
        self.address(prefix.address())
            .byte(b'/')
            .digits(prefix.length().into())
    }

    #[inline(always)]
    pub fn address(&mut self, address: IpAddr) -> &mut Self {
        match address {
            IpAddr::V4(v4) => self.ipv4(v4.to_bits()),
            IpAddr::V6(v6) => self.ipv6(v6.to_bits()),
        }
    }

    /// An address that is likely to be the same as in the row before.
    pub fn next_hop(&mut self, address: IpAddr) -> &mut Self {
        thread_local!(static LAST: RefCell<(Option<IpAddr>, String)> = const { RefCell::new((None, String::new())) });
        LAST.with_borrow_mut(|(last, text)| {
            if last.replace(address) != Some(address) {
                text.clear();
                Columns::new().address(address).finish(text);
            }
            self.text(text)
        })
    }

    fn ipv4(&mut self, bits: u32) -> &mut Self {
        for shift in [24, 16, 8] {
            self.digits(bits >> shift & 0xff).byte(b'.');
        }
        self.digits(bits & 0xff)
    }

    /// RFC 5952: the first of the longest runs of two or more zero groups is left out.
    fn ipv6(&mut self, bits: u128) -> &mut Self {
        if bits >> 32 == 0xffff {
            return self.text("::ffff:").ipv4(bits as u32);
        }
        let (mut groups, mut zeros) = ([0; 8], 0u8);
        for (at, group) in groups.iter_mut().enumerate() {
            *group = (if at < 4 {
                (bits >> 64) as u64
            } else {
                bits as u64
            } >> (48 - 16 * (at % 4))) as u16;
            zeros |= u8::from(*group == 0) << at;
        }
        // Each round keeps the places where a run one longer starts.
        let mut run = 1;
        while zeros & (zeros >> 1) != 0 {
            (zeros, run) = (zeros & (zeros >> 1), run + 1);
        }
        let start = if run > 1 {
            zeros.trailing_zeros() as usize
        } else {
            8
        };
        self.groups(&groups[..start]);
        if run > 1 {
            self.byte(b':').byte(b':').groups(&groups[start + run..]);
        }
        self
    }

    /// With no branch that depends on the digits, which a processor could not predict.
    #[inline(always)]
    fn groups(&mut self, groups: &[u16]) {
        let mut end = self.length;
        for group in groups {
            let digit = |shift: u16| b"0123456789abcdef"[usize::from(group >> shift & 15)];
            let text = u64::from_le_bytes([
                digit(12),
                digit(8),
                digit(4),
                digit(0),
                b':',
                b' ',
                b' ',
                b' ',
            ]);
            let zeros = (group | 1).leading_zeros() as u8 / 4;
            self.bytes[end.into()..][..5]
                .copy_from_slice(&(text >> (8 * zeros)).to_le_bytes()[..5]);
            end = end.saturating_add(5 - zeros);
        }
        // The last colon is not wanted.
        self.length = self.length.max(end.saturating_sub(1));
        self.bytes[usize::from(self.length)] = b' ';
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_read_as_fmt_would_write_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let groups: [u16; 8] = std::array::from_fn(|_| {
                [0, 0, 0, 0xffff, rng.u16(..) >> rng.u8(..16)][rng.usize(..5)]
            });
            let address: IpAddr = if rng.bool() {
                groups.into()
            } else {
                rng.u32(..).to_be_bytes().into()
            };
            let (prefix, number) = (
                Prefix::new(address, rng.u8(..)),
                rng.u32(..) >> rng.u8(..32),
            );
            let mut out = String::new();
            Columns::new()
                .next_hop(address)
                .pad(28)
                .prefix(prefix)
                .pad(19)
                .number(number, 3, b'0')
                .finish(&mut out);
            assert_eq!(
                out,
                format!("{:27} {prefix:18} {number:03}", address.to_string())
            );
        }
    }
}
