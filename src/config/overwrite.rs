//! Saving into a file that cannot be replaced: a bind mount, another user's file, or one in a
//! folder that we may not write to.
//!
//! There may be nowhere else to write, so the file is its own journal. The old text is first
//! appended as comments, beyond the reach of the new, and closed by a trailer. Then the new text
//! is written, and the rest cut off. A file that ends in the trailer is therefore one whose save
//! was cut short, and any other is whole.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::base::limits;

const COMMENT: &[u8] = b"! ";
const TRAILER: &str = "\n! A save was cut short. The text from before it is above, from byte ";
/// The trailer's number has this many digits, and a newline after it.
const DIGITS: usize = 10;
/// The new text, and the old with a comment's mark on every byte.
const LARGEST: u64 = 8 * limits::FILE as u64;

/// What to append to `old` so that it survives a new text of `room` bytes.
fn journal(old: &[u8], room: usize) -> Vec<u8> {
    let mut journal = vec![b'\n'; room.saturating_sub(old.len()) + 1];
    let start = old.len() + journal.len();
    for line in old.split_inclusive(|byte| *byte == b'\n') {
        journal.extend_from_slice(COMMENT);
        journal.extend_from_slice(line);
    }
    journal.extend_from_slice(format!("{TRAILER}{start:0DIGITS$}\n").as_bytes());
    journal
}

/// The old text, if the file ends in a journal.
fn journalled(file: &File) -> Option<Vec<u8>> {
    let length = file.metadata().ok()?.len();
    let mut trailer = [0; TRAILER.len() + DIGITS + 1];
    let end = length.checked_sub(trailer.len() as u64)?;
    file.read_exact_at(&mut trailer, end).ok()?;
    let number = str::from_utf8(&trailer).ok()?.strip_prefix(TRAILER)?;
    let start: u64 = number.trim_end().parse().ok()?;
    let size = end.checked_sub(start).filter(|size| *size <= LARGEST)?;
    let mut comments = vec![0; size as usize];
    file.read_exact_at(&mut comments, start).ok()?;
    let lines = comments.split_inclusive(|byte| *byte == b'\n');
    let lines: Option<Vec<&[u8]>> = lines.map(|line| line.strip_prefix(COMMENT)).collect();
    Some(lines?.concat())
}

/// The text reaches the disk before the journal leaves it.
fn settle(file: &File, text: &[u8]) -> io::Result<()> {
    file.write_all_at(text, 0)?;
    file.sync_all()?;
    file.set_len(text.len() as u64)?;
    file.sync_all()
}

/// Puts `new` in the place of `old`, which is what the file holds.
pub fn overwrite(path: &Path, old: &[u8], new: &[u8]) -> io::Result<()> {
    let file = OpenOptions::new().write(true).open(path)?;
    let end = old.len() as u64;
    file.write_all_at(&journal(old, new.len()), end)
        .and_then(|()| file.sync_all())
        .inspect_err(|_| _ = file.set_len(end))?;
    settle(&file, new).inspect_err(|_| _ = recover(path))
}

/// Puts the old text back if a save was cut short, and returns whether it was. A file that cannot
/// be read is left for its reader to report.
pub fn recover(path: &Path) -> io::Result<bool> {
    // Opening a pipe would take its text from the reader.
    let file = path.is_file().then(|| File::open(path).ok()).flatten();
    let Some(old) = file.as_ref().and_then(journalled) else {
        return Ok(false);
    };
    settle(&OpenOptions::new().write(true).open(path)?, &old).map(|()| true)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::config::store::Store;

    #[test]
    fn a_save_that_is_cut_short_at_any_byte_leaves_the_old_config() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("conf");
        let store = Store::Files {
            paths: vec![path.clone()],
            dialect: None,
        };
        let short = "hostname a";
        let long = "hostname other\n! x\nip forwarding\n";
        for (old, new) in [(short, long), (long, short), ("", long)] {
            fs::write(&path, old).unwrap();
            let before = store.load(Default::default()).unwrap().config;
            let full = [old.as_bytes(), &journal(old.as_bytes(), new.len())].concat();
            let appending = (old.len()..full.len()).map(|cut| full[..cut].to_vec());
            let writing =
                (0..=new.len()).map(|cut| [&new.as_bytes()[..cut], &full[cut..]].concat());
            for content in appending.chain(writing) {
                fs::write(&path, &content).unwrap();
                let loaded = store.load(Default::default()).unwrap();
                assert!(loaded.errors.is_empty() && loaded.config == before);
                if content.len() == full.len() {
                    assert!(loaded.warnings[0].to_string().contains("cut short"));
                    assert_eq!(fs::read_to_string(&path).unwrap(), old);
                }
            }
            overwrite(&path, old.as_bytes(), new.as_bytes()).unwrap();
            assert_eq!(fs::read_to_string(&path).unwrap(), new);
        }
    }
}
