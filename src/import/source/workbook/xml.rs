//! The XML parts of a zipped workbook, as a stream of events.

use std::io::{BufReader, Cursor, Read};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use zip::ZipArchive;

use super::unreadable;
use crate::import::question::Unreadable;

/// What is read of one part, however small it is packed.
const PART_BYTES: u64 = 1 << 30;

pub fn archive(bytes: &[u8]) -> Result<ZipArchive<Cursor<&[u8]>>, Unreadable> {
    ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)
}

/// An empty element gives a start and an end.
pub fn walk(
    bytes: &[u8],
    part: &str,
    mut visit: impl FnMut(Event<'_>) -> Result<(), Unreadable>,
) -> Result<(), Unreadable> {
    let mut archive = archive(bytes)?;
    let part = archive.by_name(part).map_err(unreadable)?;
    let (mut reader, mut buffer) =
        (Reader::from_reader(BufReader::new(part.take(PART_BYTES))), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    loop {
        match reader.read_event_into(&mut buffer).map_err(unreadable)? {
            Event::Eof if reader.buffer_position() >= PART_BYTES => return Err(super::too_large()),
            Event::Eof => return Ok(()),
            event => visit(event)?,
        }
        buffer.clear();
    }
}

/// By its name without a prefix.
pub fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let mut attributes = element.attributes();
    let found = attributes
        .with_checks(false)
        .flatten()
        .find(|own| own.key.local_name().as_ref() == name)?;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

pub fn is_set(element: &BytesStart<'_>, name: &str) -> bool {
    attribute(element, name).is_some_and(|value| value == "1" || value == "true")
}
