//! Turns a file's bytes into text with `\n` line ends, whatever an editor or a shell made of it.

/// Bytes that are not valid, such as Latin-1 in a comment, become U+FFFD.
pub fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // Every format starts with ASCII, so a zero beside it is UTF-16 without its mark.
        [1..0x80, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..0x80, ..] => utf16(bytes, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            // The strict check is many times faster.
            str::from_utf8(rest).map_or_else(|_| String::from_utf8_lossy(rest).into(), String::from)
        }
    };
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, odd_byte) = bytes.as_chunks();
    let chars = char::decode_utf16(pairs.iter().copied().map(unit)).map(Result::ok);
    let cut_off = odd_byte.iter().map(|_| None);
    chars.chain(cut_off).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}
