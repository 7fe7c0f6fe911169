//! The one place that turns bytes into lines, words and numbers.
//!
//! Keywords and numbers are ASCII, so a legacy code page can only affect names and comments.

use std::borrow::Cow;
use std::str::SplitWhitespace;

use crate::error::Problem;

/// The bytes without a byte-order mark, and transcoded to UTF-8 if they are UTF-16 or UTF-32.
pub(crate) fn narrow(bytes: &[u8]) -> Cow<'_, [u8]> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        bytes.as_chunks().0.iter().map(|&four| char::from_u32(unit(four)).unwrap_or('\u{fffd}')).collect()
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
        text: text.split_once('#').map_or(text, |(before, _)| before).trim_end(),
    });
    bare.filter(|line| !line.text.is_empty())
}

/// The same with their comments, for a format in which a name may hold a `#`.
pub(crate) fn whole_lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    // DOS marks the end of a file with Ctrl-Z, and some writers pad with zeros.
    let text = text.trim_end_matches(|c: char| c == '\x1a' || c == '\0' || c.is_whitespace());
    let all = text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r'));
    let numbered = all.zip(1..).map(|(line, number)| Line { number, text: line.trim_start_matches('\u{feff}').trim() });
    numbered.filter(|line| !line.text.is_empty())
}

impl<'a> Line<'a> {
    pub fn words(self) -> Words<'a> {
        Words { line: self.number, words: self.text.split_whitespace() }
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
        self.next().ok_or_else(|| self.problem(format!("the line ends where {what} should be")))
    }

    /// Any number, finite or not.
    pub fn number(&mut self, what: &str) -> Result<f64, Problem> {
        let word = self.word(what)?;
        word.parse().map_err(|_| {
            let hint = if word.contains(',') { "; use a decimal point, and spaces between numbers" } else { "" };
            self.problem(format!("{} is not a number{hint}", quote(word)))
        })
    }

    pub fn whole(&mut self, what: &str) -> Result<usize, Problem> {
        let word = self.word(what)?;
        word.parse().map_err(|_| self.problem(format!("{what} must be a whole number from 0 up, not {}", quote(word))))
    }

    pub fn position(&mut self) -> Result<[f64; 3], Problem> {
        Ok([self.number("the x coordinate")?, self.number("the y coordinate")?, self.number("the z coordinate")?])
    }

    pub fn end(&mut self) -> Result<(), Problem> {
        self.next()
            .map_or(Ok(()), |word| Err(self.problem(format!("unexpected {} at the end of the line", quote(word)))))
    }
}

/// A piece of a file, made short and safe to print.
pub(crate) fn quote(text: &str) -> String {
    let shown: String = text.chars().take(40).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(40).is_some() { "…" } else { "" })
}
