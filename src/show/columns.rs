//! Fixed-width text without `fmt`, which would take most of the time of showing a large table.

use std::net::{IpAddr, Ipv6Addr};

use crate::base::Prefix;

pub struct Columns<'a> {
    out: &'a mut String,
    /// Where the current column began.
    start: usize,
}

impl<'a> Columns<'a> {
    pub fn new(out: &'a mut String) -> Columns<'a> {
        Columns { start: out.len(), out }
    }

    pub fn start(&mut self) -> &mut Self {
        self.start = self.out.len();
        self
    }

    /// Ends the column with at least one space, and starts the next.
    pub fn pad(&mut self, width: usize) -> &mut Self {
        const SPACES: &str = "                                ";
        let missing = width.saturating_sub(self.out.len() - self.start);
        self.text(&SPACES[..missing.clamp(1, SPACES.len())]).start()
    }

    #[inline]
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.out.push_str(text);
        self
    }

    #[inline]
    pub fn letter(&mut self, letter: char) -> &mut Self {
        self.out.push(letter);
        self
    }

    /// Aligned to the right.
    pub fn number(&mut self, number: u32, width: u32, fill: char) -> &mut Self {
        (number.checked_ilog10().unwrap_or(0) + 1..width).for_each(|_| self.out.push(fill));
        self.digits(number)
    }

    fn digits(&mut self, number: u32) -> &mut Self {
        if number >= 10 {
            self.digits(number / 10);
        }
        self.letter(char::from(b'0' + (number % 10) as u8))
    }

    pub fn prefix(&mut self, prefix: Prefix) -> &mut Self {
        self.address(prefix.address()).letter('/').digits(prefix.length().into())
    }

    pub fn address(&mut self, address: IpAddr) -> &mut Self {
        match address {
            IpAddr::V4(v4) => {
                let [first, rest @ ..] = v4.octets();
                rest.into_iter()
                    .fold(self.digits(first.into()), |line, octet| line.letter('.').digits(octet.into()))
            }
            IpAddr::V6(v6) => match v6.to_ipv4_mapped() {
                Some(v4) => self.text("::ffff:").address(v4.into()),
                None => self.ipv6(v6),
            },
        }
    }

    /// RFC 5952: the first of the longest runs of two or more zero groups is left out.
    fn ipv6(&mut self, address: Ipv6Addr) -> &mut Self {
        let groups = address.segments();
        let (mut gap, mut run) = (8..8, 0);
        for (at, group) in groups.iter().enumerate() {
            run = if *group == 0 { run + 1 } else { 0 };
            if run > gap.len().max(1) {
                gap = at + 1 - run..at + 1;
            }
        }
        self.groups(&groups[..gap.start]);
        if !gap.is_empty() {
            self.text("::").groups(&groups[gap.end..]);
        }
        self
    }

    fn groups(&mut self, groups: &[u16]) {
        for (at, group) in groups.iter().enumerate() {
            if at > 0 {
                self.out.push(':');
            }
            for place in (0..=group.checked_ilog2().unwrap_or(0) / 4).rev() {
                self.out.push(char::from(b"0123456789abcdef"[usize::from(group >> (4 * place) & 15)] & 0x7f));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_read_as_fmt_would_write_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let groups: [u16; 8] =
                std::array::from_fn(|_| [0, 0, 0, 0xffff, rng.u16(..) >> rng.u8(..16)][rng.usize(..5)]);
            let address: IpAddr = if rng.bool() { groups.into() } else { rng.u32(..).to_be_bytes().into() };
            let (prefix, number) = (Prefix::new(address, rng.u8(..)), rng.u32(..) >> rng.u8(..32));
            let mut out = String::new();
            Columns::new(&mut out).address(address).pad(28).prefix(prefix).pad(19).number(number, 3, '0');
            assert_eq!(out, format!("{:27} {prefix:18} {number:03}", address.to_string()));
        }
    }
}
