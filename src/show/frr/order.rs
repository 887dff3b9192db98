//! The order that FRR lists interfaces in.

use std::cmp::Ordering;

fn split(text: &str, is_digit: bool) -> (&str, &str) {
    let end = text.find(|c: char| c.is_ascii_digit() != is_digit);
    text.split_at(end.unwrap_or(text.len()))
}

/// Each run of other characters, with the number after it. A longer number is a larger one.
fn pieces(mut name: &str) -> impl Iterator<Item = (&str, usize, &str)> {
    std::iter::from_fn(move || {
        let (word, rest) = split(Some(name).filter(|name| !name.is_empty())?, false);
        let (number, rest) = split(rest, true);
        name = rest;
        Some((word, number.len(), number))
    })
}

/// `eth2` comes before `eth10`.
pub fn by_name(a: &str, b: &str) -> Ordering {
    pieces(a).cmp(pieces(b))
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_count_by_their_value() {
        let sorted = ["br", "eth2", "eth2.9", "eth2.10", "eth10", "ethx", "lo"];
        let mut names = sorted;
        names.reverse();
        names.sort_by(|a, b| super::by_name(a, b));
        assert_eq!(names, sorted);
    }
}
