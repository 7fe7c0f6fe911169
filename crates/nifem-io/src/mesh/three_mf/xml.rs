//! The XML parts of a 3MF package, as a stream of elements.

use std::borrow::Cow;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::archive::Archive;
use crate::limits::NESTING;
use crate::text::{decode_text, number, quote, whole, without_padding};

pub(super) struct Element<'a> {
    /// Its name and its parent's, without any prefix.
    pub name: &'a str,
    pub parent: &'a str,
    start: &'a BytesStart<'a>,
    ancestors: &'a [BytesStart<'a>],
}

impl Element<'_> {
    pub fn is_within(&self, name: &str) -> bool {
        self.ancestors
            .iter()
            .rev()
            .any(|ancestor| ancestor.local_name().into_inner() == name)
    }

    /// The value of the first attribute whose prefix and name pass a test.
    fn find(
        &self,
        is_wanted: impl Fn(Option<&str>, &str) -> bool,
    ) -> Result<Option<Cow<'_, str>>, String> {
        for attribute in self.start.attributes().with_checks(false) {
            let attribute = attribute.map_err(|cause| format!("this is not valid XML: {cause}"))?;
            let (name, prefix) = attribute.key.decompose();
            if is_wanted(prefix.map(|prefix| prefix.into_inner()), name.into_inner()) {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0);
                return value
                    .map(Some)
                    .map_err(|cause| format!("this is not valid XML: {cause}"));
            }
        }
        Ok(None)
    }

    pub fn optional(&self, name: &str) -> Result<Option<Cow<'_, str>>, String> {
        self.find(|prefix, own| prefix.is_none() && own == name)
    }

    /// An attribute of an extension, whichever prefix the file gives that.
    pub fn extended(&self, name: &str) -> Result<Option<Cow<'_, str>>, String> {
        self.find(|prefix, own| prefix.is_some() && own == name)
    }

    pub fn text(&self, name: &str) -> Result<Cow<'_, str>, String> {
        self.optional(name)?
            .ok_or_else(|| format!("{} has no `{name}`", quote(self.name)))
    }

    pub fn number(&self, name: &str) -> Result<f64, String> {
        number(self.text(name)?.trim())
    }

    pub fn whole(&self, name: &str) -> Result<usize, String> {
        whole(self.text(name)?.trim(), name)
    }
}

/// Shows `visit` each element of a part in order, if the part exists. An error names the part and
/// line.
pub(super) fn read(
    archive: &mut Archive,
    part: &str,
    visit: impl FnMut(&Element) -> Result<(), String>,
) -> Result<(), String> {
    let Some(index) = archive.find(part) else {
        return Ok(());
    };
    let text = decode_text(
        &archive
            .unpack(index)
            .map_err(|cause| format!("in {}, {cause}", quote(part)))?,
    )
    .text;
    let mut reader = Reader::from_str(without_padding(&text));
    walk(&mut reader, visit).map_err(|cause| {
        let line = 1 + text
            .bytes()
            .take(reader.buffer_position() as usize)
            .filter(|&byte| byte == b'\n')
            .count();
        format!("in {}, line {line}, {cause}", quote(part))
    })
}

fn walk(
    reader: &mut Reader<&[u8]>,
    mut visit: impl FnMut(&Element) -> Result<(), String>,
) -> Result<(), String> {
    let mut open: Vec<BytesStart> = Vec::new();
    loop {
        let (start, has_content) = match reader
            .read_event()
            .map_err(|cause| format!("this is not valid XML: {cause}"))?
        {
            Event::Start(start) => (start, true),
            Event::Empty(start) => (start, false),
            Event::End(_) => {
                open.pop();
                continue;
            }
            Event::Eof if open.is_empty() => return Ok(()),
            Event::Eof => return Err("the XML is cut short".to_owned()),
            _ => continue,
        };
        let parent = open
            .last()
            .map_or("", |parent| parent.local_name().into_inner());
        visit(&Element {
            name: start.local_name().into_inner(),
            parent,
            start: &start,
            ancestors: &open,
        })?;
        open.extend(has_content.then_some(start));
        NESTING.check("its elements are nested to at least", open.len() as u64)?;
    }
}
