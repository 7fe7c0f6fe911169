//! The one place that turns bytes into lines, words and numbers.
//!
//! Keywords and numbers are ASCII, so a legacy code page can only affect names and comments.

use std::borrow::Cow;
use std::str::SplitWhitespace;

use crate::error::Problem;

/// The bytes without a byte-order mark, and transcoded to UTF-8 if they are UTF-16 or UTF-32.
pub(crate) fn narrow(bytes: &[u8]) -> Cow<'_, [u8]> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &bytes
                .as_chunks()
                .0
                .iter()
                .map(|&pair| unit(pair))
                .collect::<Vec<_>>(),
        )
    };
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|&four| char::from_u32(unit(four)).unwrap_or('\u{fffd}'))
            .collect()
    };
    let text: String = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => return without_marks(rest).into(),
        [0xff, 0xfe, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => return bytes.into(),
    };
    without_marks(text.as_bytes()).to_vec().into()
}

/// Text whose names matter.
#[derive(Clone, Debug, PartialEq)]
pub struct Text {
    /// Without a byte-order mark.
    pub text: String,
    /// Whether some of it was not Unicode, and was taken to be Windows-1252.
    pub is_guessed: bool,
}

/// Decodes UTF-8, UTF-16 or UTF-32, or else the code page of Western Windows.
pub fn decode_text(bytes: &[u8]) -> Text {
    let bytes = narrow(bytes);
    let mut text = String::new();
    let mut is_guessed = false;
    // Line by line, because a file that went through two editors can hold both.
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        match str::from_utf8(line) {
            Ok(line) => text += line,
            Err(_) => {
                text += &encoding_rs::WINDOWS_1252
                    .decode_without_bom_handling(line)
                    .0;
                is_guessed = true;
            }
        }
    }
    Text { text, is_guessed }
}

/// Without what may follow the last line: DOS marks the end of a file with Ctrl-Z, and some writers
/// pad with zeros.
pub(crate) fn without_padding(text: &str) -> &str {
    text.trim_end_matches(|c: char| c == '\x1a' || c == '\0' || c.is_whitespace())
}

/// Drops leading UTF-8 byte-order marks: a file that went through two editors can have two.
fn without_marks(mut bytes: &[u8]) -> &[u8] {
    while let Some(rest) = bytes.strip_prefix(b"\xef\xbb\xbf") {
        bytes = rest;
    }
    bytes
}

/// A line that is not blank.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    pub text: &'a str,
}

/// The lines that are not blank, whether they end in LF, CRLF or CR, without their `#` comments.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let bare = whole_lines(text).map(|Line { number, text }| Line {
        number,
        text: text
            .split_once('#')
            .map_or(text, |(before, _)| before)
            .trim_end(),
    });
    bare.filter(|line| !line.text.is_empty())
}

/// The same with their comments, for a format in which a name may hold a `#`.
pub(crate) fn whole_lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let all = without_padding(text)
        .split('\n')
        .flat_map(|line| line.trim_end_matches('\r').split('\r'));
    let numbered = all.zip(1..).map(|(line, number)| Line {
        number,
        text: line.trim_start_matches('\u{feff}').trim(),
    });
    numbered.filter(|line| !line.text.is_empty())
}

impl<'a> Line<'a> {
    pub fn words(self) -> Words<'a> {
        Words {
            line: self.number,
            words: self.text.split_whitespace(),
        }
    }
}

/// The rest of a line.
pub(crate) struct Words<'a> {
    pub line: usize,
    words: SplitWhitespace<'a>,
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        self.words.next()
    }
}

impl<'a> Words<'a> {
    pub fn problem(&self, cause: impl Into<String>) -> Problem {
        Problem::at(self.line, cause)
    }

    pub fn word(&mut self, what: &str) -> Result<&'a str, Problem> {
        self.next()
            .ok_or_else(|| self.problem(format!("the line ends where {what} should be")))
    }

    /// Any number, finite or not.
    pub fn number(&mut self, what: &str) -> Result<f64, Problem> {
        number(self.word(what)?).map_err(|cause| self.problem(cause))
    }

    pub fn whole(&mut self, what: &str) -> Result<usize, Problem> {
        whole(self.word(what)?, what).map_err(|cause| self.problem(cause))
    }

    pub fn position(&mut self) -> Result<[f64; 3], Problem> {
        Ok([
            self.number("the x coordinate")?,
            self.number("the y coordinate")?,
            self.number("the z coordinate")?,
        ])
    }

    pub fn end(&mut self) -> Result<(), Problem> {
        self.next().map_or(Ok(()), |word| {
            Err(self.problem(format!("unexpected {} at the end of the line", quote(word))))
        })
    }
}

/// Any number, finite or not.
pub(crate) fn number(word: &str) -> Result<f64, String> {
    word.parse().map_err(|_| {
        let hint = if word.contains(',') {
            "; use a decimal point, and spaces between numbers"
        } else {
            ""
        };
        format!("{} is not a number{hint}", quote(word))
    })
}

pub(crate) fn whole(word: &str, what: &str) -> Result<usize, String> {
    word.parse().map_err(|_| {
        format!(
            "{what} must be a whole number from 0 up, not {}",
            quote(word)
        )
    })
}

/// A piece of a file, made short and safe to print.
pub(crate) fn quote(text: &str) -> String {
    let shown: String = text
        .chars()
        .take(40)
        .map(|c| if c.is_control() { '\u{fffd}' } else { c })
        .collect();
    format!(
        "`{shown}{}`",
        if text.chars().nth(40).is_some() {
            "…"
        } else {
            ""
        }
    )
}
