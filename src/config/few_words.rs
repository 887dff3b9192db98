//! The code page of a word or two, such as one description. The detector goes by pairs of letters,
//! and has too few. This asks instead in which code page the text has only everyday characters.

use encoding_rs::{EUC_KR, Encoding, GBK, KOI8_U, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};

/// With more bytes than this that are not ASCII, the detector is the better judge.
const FEW: usize = 24;

/// Common syllables of Korean. All of Hangul has the bytes of common Chinese characters.
const HANGUL: &str = "가각간감강개객거건검게결경계고공과관광교구국군권규그근금기길나남내너네넷노논누는니\
    다단담당대더데도동된되두드들등디라람래량러레력렬로록료루류률르른를름리린립링마만말망매머메면명모목무문물미민\
    바반발방배백버번법베변별병보복본부북분브블비사산상새색생서선설성세센소속송수순스습시식신실심아안애야양어업에엔\
    여역연영예오온와외요용우운울워원위유융으은을음의이인일임입있자작장재저적전점접정제조종주준중증지직진차창채처천\
    청체초총최추출층치카커코크클키타태터테템토통트티파판패팅페편평포표프피필하학한할함합항해행허현협형호화확환회후";

/// Each stretch of bytes that are not ASCII.
fn runs(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(u8::is_ascii).filter(|run| !run.is_empty())
}

/// Whether the characters that are not ASCII are all common ones, and two stand together.
fn is_worded(text: &[u8], encoding: &'static Encoding, is_common: impl Fn(char) -> bool) -> bool {
    let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(text) else {
        return false;
    };
    let chars = Vec::from_iter(text.chars());
    let is_pair = |pair: &[char]| !pair[0].is_ascii() && !pair[1].is_ascii();
    chars.windows(2).any(is_pair) && chars.iter().all(|c| c.is_ascii() || is_common(*c))
}

/// The first of the two bytes that a character has in this code page.
fn lead(encoding: &'static Encoding, c: char) -> Option<u8> {
    match *encoding.encode(c.encode_utf8(&mut [0; 4])).0 {
        [lead, trail] if encoding == SHIFT_JIS || trail > 0xa0 => Some(lead),
        _ => None,
    }
}

/// None leaves the decision to the detector, whose guess is given.
pub fn guess(text: &[u8], detected: &'static Encoding) -> Option<&'static Encoding> {
    if runs(text).map(<[u8]>::len).sum::<usize>() > FEW {
        return None;
    }
    let is_cyrillic = detected == WINDOWS_1251 || detected == KOI8_U;
    // Punctuation, kana, and the first level of each standard's ideographs.
    let is_japanese = |c| matches!(lead(SHIFT_JIS, c), Some(0x81..=0x83 | 0x88..=0x98));
    let is_chinese = |c| matches!(lead(GBK, c), Some(0xa1 | 0xa3 | 0xb0..=0xd7));
    let is_russian = |c| matches!(c, 'А'..='я' | 'ё');
    if is_worded(text, EUC_KR, |c| HANGUL.contains(c)) && !is_cyrillic {
        Some(EUC_KR)
    } else if is_worded(text, SHIFT_JIS, is_japanese) {
        Some(SHIFT_JIS)
    } else if is_worded(text, GBK, is_chinese) && !is_cyrillic && !is_korean(text, detected) {
        Some(GBK)
    } else {
        // No language has three accented letters in a row.
        let is_unlike_latin = detected == WINDOWS_1252 && runs(text).all(|run| run.len() >= 3);
        (is_unlike_latin && is_worded(text, WINDOWS_1251, is_russian)).then_some(WINDOWS_1251)
    }
}

/// Whether the detector says so, and most syllables are common ones.
fn is_korean(text: &[u8], detected: &'static Encoding) -> bool {
    let (text, _) = EUC_KR.decode_without_bom_handling(text);
    let syllables = || text.chars().filter(|c| !c.is_ascii());
    let common = syllables().filter(|c| HANGUL.contains(*c)).count();
    detected == EUC_KR && 2 * common > syllables().count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::LineReader;

    #[test]
    fn one_short_description_is_enough() {
        for (encoding, all) in [
            (
                GBK,
                "核心 接口 北京 上行 路由器 测试 连接北京 办公室 内网 出口 备份 管理口 到上海",
            ),
            (
                EUC_KR,
                "서울 라우터 테스트 본사 백업 회선 부산지사 연결 관리 내부망",
            ),
            (SHIFT_JIS, "東京 本社 ルータ テスト 回線 大阪支店"),
            (WINDOWS_1251, "Москва тест офис канал Связь"),
            (WINDOWS_1252, "café Zürich ligação l’hôtel größer “main”"),
        ] {
            for word in all.split(' ') {
                let text = format!("interface eth0\n description {word}\n");
                let (bytes, ..) = encoding.encode(&text);
                let read = LineReader::new(&bytes[..]).read_all("f").unwrap();
                assert_eq!(read.content, text, "{:?}", read.assumption());
            }
        }
    }
}
