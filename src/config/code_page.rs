//! Reading text that is not UTF-8. Nothing marks a code page, so it is guessed, and the guess is told.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1252};

use super::few_words;

/// The most lines that a guess looks at.
const EVIDENCE: usize = 2000;

#[derive(Default)]
pub struct CodePage {
    /// Whether most lines that are not ASCII are in the code page. None until there is one.
    prevails: Option<bool>,
    guess: Option<&'static Encoding>,
    has_strays: bool,
    is_told: bool,
}

/// Whether it is UTF-8 but for a few stray bytes, such as a quote pasted from another program.
fn is_utf8(line: &[u8]) -> bool {
    let mut good = 0;
    let mut bad = 0;
    for chunk in line.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += chunk.invalid().len();
    }
    good >= 3 * bad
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
    let text = Vec::from_iter(lines.flat_map(|line| [line, b"\n"]).flatten().copied());
    detector.feed(&text, false);
    let guess = detector.guess(None, Utf8Detection::Deny);
    few_words::guess(&text, guess).unwrap_or(guess)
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
        if !prevails && is_utf8(&line) {
            return self.mend(&line);
        }
        let encoding = self
            .guess
            .get_or_insert_with(|| guess(evidence(&line, ahead).filter(|each| !is_utf8(each))));
        let (text, _) = encoding.decode_without_bom_handling(&line);
        text.into_owned()
    }

    /// UTF-8, with its stray bytes read as the commonest code page.
    fn mend(&mut self, line: &[u8]) -> String {
        self.has_strays = true;
        let mut text = String::new();
        for chunk in line.utf8_chunks() {
            let (stray, _) = WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
            text.extend([chunk.valid(), &stray]);
        }
        text
    }

    pub fn take_assumption(&mut self) -> Option<String> {
        let assumption = match self.guess {
            _ if self.is_told => return None,
            Some(guess) => format!("the text is not UTF-8, and was read as {}", guess.name()),
            None if self.has_strays => {
                "some bytes are not UTF-8, and were read as windows-1252".into()
            }
            None => return None,
        };
        self.is_told = true;
        Some(assumption + "; if that is wrong, convert it with iconv")
    }
}
