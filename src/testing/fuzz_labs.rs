//! The fuzz targets for the readers of labs. Their input is an [`Archive`].

use super::archive::Archive;
use crate::base::is_unprintable;
use crate::config::{Config, LineReader, load};
use crate::lab::open_in;

/// Whatever is read must say nothing that acts on a terminal, and give configs that can be saved.
pub(super) fn read(first: &str, bytes: &[u8]) {
    let text = LineReader::new(bytes)
        .read_all("lab")
        .map(|text| text.content)
        .unwrap_or_default();
    let said = match open_in(&Archive::new(first, &text)) {
        Ok(blueprint) => {
            for node in blueprint.network.nodes().take(4) {
                let saved = blueprint.network[node].config.render();
                let again = load(Config::default(), "saved", &saved);
                assert!(again.errors.is_empty(), "{:?}\n{saved}", again.errors);
            }
            blueprint.warnings.concat()
        }
        Err(error) => error.to_string(),
    };
    assert!(
        !said.chars().any(|c| c != '\n' && is_unprintable(c)),
        "{said:?}"
    );
}

pub fn topology(bytes: &[u8]) {
    read("our.lab", bytes);
}

pub fn kathara(bytes: &[u8]) {
    read("lab.conf", bytes);
}

pub fn containerlab(bytes: &[u8]) {
    read("topology.yml", bytes);
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use crate::testing::fuzz;
    use crate::testing::fuzz_ios::SAMPLES;

    const NATIVE: &str = include_str!("../../doc/labs/campus.lab");
    const KATHARA: &str = include_str!("../../tests/fuzz/seeds/kathara");
    const CONTAINERLAB: &str = include_str!("../../tests/fuzz/seeds/containerlab");

    /// A place, another place, and a byte.
    type Damage = (usize, usize, u8);

    /// Changes bytes, and also moves text about, which keeps the words that the readers know.
    fn damaged(text: &str, damage: &[Damage]) -> Vec<u8> {
        let mut bytes = text.as_bytes().to_vec();
        for &(at, from, byte) in damage {
            let at = at % bytes.len();
            let piece = text
                .bytes()
                .skip(from % text.len())
                .take(usize::from(byte) / 4);
            match byte % 4 {
                0 => bytes[at] = from as u8,
                1 => bytes[at] = b"\"'`$\\(){}<>|&;#*:=/- \n0"[from % 23],
                2 => _ = bytes.splice(at..at, piece),
                _ => _ = bytes.drain(at..bytes.len().min(at + from % 12)),
            }
        }
        bytes
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2080), failure_persistence: None, max_shrink_iters: 200, ..ProptestConfig::default() })]

        #[test]
        fn no_lab_file_panics(damage in vec(any::<Damage>(), 0..6)) {
            fuzz::topology(&damaged(NATIVE, &damage));
        }

        #[test]
        fn no_kathara_folder_panics(damage in vec(any::<Damage>(), 0..24)) {
            fuzz::kathara(&damaged(KATHARA, &damage));
        }

        #[test]
        fn any_ios_config_is_saved_in_a_form_that_reads_back(which in 0..SAMPLES.len(), damage in vec(any::<Damage>(), 0..24)) {
            fuzz::ios(&damaged(SAMPLES[which], &damage));
        }

        #[test]
        fn no_containerlab_file_panics(damage in vec(any::<Damage>(), 0..6)) {
            fuzz::containerlab(&damaged(CONTAINERLAB, &damage));
        }
    }
}
