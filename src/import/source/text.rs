//! Text as lines, whatever their ends. Its encoding is that of its byte-order mark, or the
//! mapping's, or else UTF-8.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::import::mapping::Layout;
use crate::import::question::Unreadable;
use crate::model::limits;

/// The most that is held in memory at once: a table, a workbook or a JSON array.
pub const WHOLE_BYTES: usize = 256 << 20;
const LINE_BYTES: usize = 1 << 20;

/// Adds the rest of an input to its start.
pub fn whole(mut bytes: Vec<u8>, rest: impl Read) -> Result<Vec<u8>, Unreadable> {
    rest.take(WHOLE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(Unreadable::new)?;
    let limit = WHOLE_BYTES >> 20;
    let too_long = || {
        Unreadable::new(format!(
            "the limit for this form is {limit} MiB; commands in JSON lines have none"
        ))
    };
    Some(bytes).filter(|bytes| bytes.len() <= WHOLE_BYTES).ok_or_else(too_long)
}

/// The first line that is not blank, if it can be read. The bytes that this takes are added to `start`.
pub fn first_line(
    source: &mut (impl Read + Send),
    start: &mut Vec<u8>,
    layout: &Layout,
) -> Option<Line> {
    struct Recording<'a, R>(&'a mut R, &'a mut Vec<u8>);
    impl<R: Read> Read for Recording<'_, R> {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            self.0.read(out).inspect(|length| self.1.extend(&out[..*length]))
        }
    }
    let mut lines =
        Lines::new(Recording(source, start).take(2 * LINE_BYTES as u64), layout).ok()?;
    lines.find(|line| !line.as_ref().is_ok_and(Line::is_blank))?.ok()
}

#[derive(Clone, Debug)]
pub struct Line {
    pub number: u64,
    pub text: String,
}

impl Line {
    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }
}

pub struct Lines<'a> {
    source: Box<dyn BufRead + Send + 'a>,
    /// The mapping's, unless that is UTF-8.
    encoding: Option<&'static Encoding>,
    number: u64,
    /// A line feed right after a carriage return ends no second line.
    after_return: bool,
    /// Whether the text is inside a Markdown fence.
    is_fenced: bool,
}

impl<'a> Lines<'a> {
    pub fn new(bytes: impl Read + Send + 'a, layout: &Layout) -> Result<Lines<'a>, Unreadable> {
        let label = layout.encoding.as_deref().unwrap_or("utf-8");
        let unknown = || {
            Unreadable::new(format!(
                "{label:?} is no encoding; try windows-1252, utf-16le or the like"
            ))
        };
        let encoding = Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(unknown)?;
        let (encoding, mut decoder) =
            (Some(encoding).filter(|own| *own != UTF_8), DecodeReaderBytesBuilder::new());
        decoder.encoding(encoding).bom_override(true).utf8_passthru(true).strip_bom(true);
        let mut bytes = BufReader::with_capacity(1 << 16, bytes);
        // The decoder waits for three bytes, and the first line on a pipe may have only two.
        let is_short = matches!(bytes.fill_buf().map_err(Unreadable::new)?, [_, b'\n' | b'\r']);
        let source: Box<dyn BufRead + Send> = match is_short && encoding.is_none() {
            true => Box::new(bytes),
            false => Box::new(BufReader::with_capacity(1 << 16, decoder.build(bytes))),
        };
        Ok(Lines { source, encoding, number: 0, after_return: false, is_fenced: false })
    }

    fn decode(&mut self, bytes: Vec<u8>) -> Result<Line, Unreadable> {
        if bytes.contains(&0) {
            return Err(Unreadable::new(
                "this is not text: it has a NUL byte, as UTF-16 has without --encoding utf-16le",
            ));
        }
        let mut text = String::from_utf8(bytes).map_err(|_| {
            let text = "this is not UTF-8; is it in the code page that Excel uses in the West? Elsewhere it uses others, such as windows-1251 or shift_jis";
            Unreadable::choose(text, "encoding", ["windows-1252"])
        })?;
        if let Some(encoding) = self.encoding.filter(|_| text.contains(char::REPLACEMENT_CHARACTER))
        {
            return Err(Unreadable::new(format!("it has bytes that are not {}", encoding.name())));
        }
        // Files that were joined have a byte-order mark at each seam, and DOS ends one with Ctrl-Z.
        if text.starts_with('\u{feff}') || text == "\u{1a}" {
            text.remove(0);
        }
        // What was copied from a chat or a wiki may still be in its fence.
        if (self.number == 1 || self.is_fenced) && text.starts_with("```") {
            self.is_fenced = !self.is_fenced;
            text.clear();
        }
        Ok(Line { number: self.number, text })
    }

    /// `None` at the end of the text.
    fn bytes(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        loop {
            let buffer = self.source.fill_buf()?;
            if buffer.is_empty() {
                return Ok(Some(bytes).filter(|bytes| !bytes.is_empty()));
            }
            let start = usize::from(std::mem::take(&mut self.after_return) && buffer[0] == b'\n');
            let end = (start..buffer.len()).find(|at| matches!(buffer[*at], b'\n' | b'\r'));
            bytes.extend(&buffer[start..end.unwrap_or(buffer.len())]);
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.source.consume(used);

            // A JSON array or object may be all one line, and any line may be a sync.
            let limit = match bytes.trim_ascii_start() {
                [b'[' | b'{', ..] if self.number == 1 => WHOLE_BYTES,
                [b'{', ..] => limits::SYNC_BYTES,
                _ => LINE_BYTES,
            };
            if bytes.len() > limit {
                return Err(io::Error::other(format!(
                    "the line is longer than the limit of {limit} bytes"
                )));
            } else if end.is_some() {
                return Ok(Some(bytes));
            }
        }
    }
}

impl Iterator for Lines<'_> {
    type Item = Result<Line, Unreadable>;

    fn next(&mut self) -> Option<Self::Item> {
        self.number += 1;
        let line =
            self.bytes().map_err(Unreadable::new).transpose()?.and_then(|bytes| self.decode(bytes));
        Some(line.map_err(|unreadable| unreadable.or_at(self.number)))
    }
}
