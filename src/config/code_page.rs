//! Reading text that is not UTF-8. Nothing marks a code page, so it is guessed, and the guess is told.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

/// The most lines that a guess looks at.
const EVIDENCE: usize = 2000;

#[derive(Default)]
pub struct CodePage {
    /// Whether most lines that are not ASCII are in the code page. None until there is one.
    prevails: Option<bool>,
    guess: Option<&'static Encoding>,
    is_told: bool,
}

fn is_utf8(line: &[u8]) -> bool {
    std::str::from_utf8(line).is_ok()
}

/// The lines that tell anything of their encoding.
fn evidence<'a>(line: &'a [u8], ahead: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
    let is_ending = |byte: &u8| matches!(byte, b'\r' | b'\n');
    // The last line may be cut short, inside a character.
    let whole = &ahead[..ahead.iter().rposition(is_ending).unwrap_or(0)];
    let lines = [line].into_iter().chain(whole.split(is_ending));
    lines.filter(|line| !line.is_ascii()).take(EVIDENCE)
}

fn guess<'a>(lines: impl Iterator<Item = &'a [u8]>) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for line in lines {
        detector.feed(line, false);
        detector.feed(b"\n", false);
    }
    detector.guess(None, Utf8Detection::Deny)
}

impl CodePage {
    /// `ahead` is as much of what follows the line as has arrived.
    pub fn decode(&mut self, line: Vec<u8>, ahead: &[u8]) -> String {
        // A short line in a code page can be valid UTF-8 by chance, so the other lines have a say.
        let prevails = !line.is_ascii()
            && *self.prevails.get_or_insert_with(|| {
                let valid = evidence(&line, ahead).filter(|each| is_utf8(each)).count();
                2 * valid < evidence(&line, ahead).count()
            });
        let line = match String::from_utf8(line) {
            Ok(text) if !prevails => return text,
            Ok(text) => text.into_bytes(),
            Err(error) => error.into_bytes(),
        };
        let encoding = self
            .guess
            .get_or_insert_with(|| guess(evidence(&line, ahead).filter(|each| !is_utf8(each))));
        let (text, _) = encoding.decode_without_bom_handling(&line);
        text.into_owned()
    }

    pub fn take_assumption(&mut self) -> Option<String> {
        let name = self.guess.filter(|_| !self.is_told)?.name();
        self.is_told = true;
        Some(format!(
            "the text is not UTF-8, and was read as {name}; if that is wrong, convert it with iconv"
        ))
    }
}
