//! Decodes text into lines, whatever its encoding and line ends.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::input::Unreadable;
use super::options::Context;

/// The most that is held in memory at once: a table, a workbook or a JSON array.
pub const WHOLE_BYTES: usize = 256 << 20;
const LINE_BYTES: usize = 1 << 20;

pub fn whole(source: impl Read) -> Result<Vec<u8>, Unreadable> {
    let mut bytes = Vec::new();
    source.take(WHOLE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(Unreadable::new)?;
    if bytes.len() > WHOLE_BYTES { Err(too_long()) } else { Ok(bytes) }
}

fn too_long() -> Unreadable {
    Unreadable::new(format!(
        "the limit for this form is {} MiB; JSON lines have none",
        WHOLE_BYTES >> 20
    ))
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

pub struct Lines {
    source: BufReader<Box<dyn Read + Send>>,
    /// Lines read and not yet given.
    pub ahead: VecDeque<Line>,
    number: u64,
    /// A line feed right after a carriage return ends no second line.
    after_return: bool,
    /// A longer line is an error. A JSON array may be all one line.
    limit: Option<usize>,
    /// Taken once it has been used.
    warn: Option<fn(&str)>,
}

impl Lines {
    pub fn open(
        mut source: impl BufRead + Send + 'static,
        context: &Context,
    ) -> Result<Lines, Unreadable> {
        let start = source.fill_buf().map_err(Unreadable::new)?;
        let marked = Encoding::for_bom(start).map(|(encoding, _)| encoding);
        let unmarked = match start {
            [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, 0, ..] => Some(UTF_16BE),
            _ => None,
        };
        let source: Box<dyn Read + Send> = match marked.or(context.options.encoding).or(unmarked) {
            Some(encoding) if encoding != UTF_8 => {
                Box::new(Cursor::new(encoding.decode(&whole(source)?).0.into_owned()))
            }
            _ => Box::new(source),
        };
        let source = BufReader::with_capacity(1 << 16, source);
        Ok(Lines {
            source,
            ahead: VecDeque::new(),
            number: 0,
            after_return: false,
            limit: None,
            warn: Some(context.warn),
        })
    }

    /// The next line that is not blank.
    pub fn peek(&mut self) -> Result<Option<&Line>, Unreadable> {
        while self.ahead.front().is_none_or(Line::is_blank) {
            self.ahead.pop_front();
            if self.ahead.is_empty() {
                let Some(line) = self.read_line()? else { break };
                self.ahead.push_back(line);
            }
        }
        Ok(self.ahead.front())
    }

    /// What has arrived after the lines in `ahead`, without waiting for more.
    pub fn arrived(&self) -> &[u8] {
        self.source.buffer()
    }

    pub fn read_ahead(&mut self) -> Result<(), Unreadable> {
        let mut bytes = 0;
        while let Some(line) = self.read_line()? {
            bytes += line.text.len() + 1;
            if bytes > WHOLE_BYTES {
                return Err(too_long());
            }
            self.ahead.push_back(line);
        }
        Ok(())
    }

    fn read_line(&mut self) -> Result<Option<Line>, Unreadable> {
        let mut bytes = Vec::new();
        let number = self.number + 1;
        let ended = self.fill(&mut bytes).map_err(|error| Unreadable::at(number, error))?;
        if !ended && bytes.is_empty() {
            return Ok(None);
        }
        if bytes.contains(&0) {
            return Err(Unreadable::at(number, "this is not text: it has a NUL byte"));
        }
        self.number = number;
        let mut text =
            String::from_utf8(bytes).unwrap_or_else(|error| self.fall_back(error.as_bytes()));
        // Files that were joined have a byte-order mark at each seam, and DOS ends one with Ctrl-Z.
        if text.starts_with('\u{feff}') || text == "\u{1a}" {
            text.remove(0);
        }
        Ok(Some(Line { number, text }))
    }

    /// Only the bytes that are not UTF-8 are taken for Windows-1252, as files get mixed.
    fn fall_back(&mut self, bytes: &[u8]) -> String {
        if let Some(warn) = self.warn.take() {
            warn(&format!(
                "line {} is not UTF-8, so it is read as Windows-1252; see --encoding",
                self.number
            ));
        }
        let decode = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
        bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid().into(), decode(chunk.invalid())])
            .collect()
    }

    /// Returns whether a line end was found.
    fn fill(&mut self, bytes: &mut Vec<u8>) -> io::Result<bool> {
        loop {
            let buffer = self.source.fill_buf()?;
            if buffer.is_empty() {
                return Ok(false);
            }
            let start = usize::from(std::mem::take(&mut self.after_return) && buffer[0] == b'\n');
            let end = buffer[start..]
                .iter()
                .position(|byte| matches!(byte, b'\n' | b'\r'))
                .map(|at| start + at);
            bytes.extend(&buffer[start..end.unwrap_or(buffer.len())]);
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.source.consume(used);

            if self.limit.is_none() {
                let first = bytes.iter().find(|byte| byte.is_ascii_graphic());
                self.limit =
                    first.map(|first| if *first == b'[' { WHOLE_BYTES } else { LINE_BYTES });
            }
            let limit = self.limit.unwrap_or(LINE_BYTES);
            if bytes.len() > limit {
                return Err(io::Error::other(format!(
                    "the line is longer than the limit of {limit} bytes"
                )));
            }
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}

impl Iterator for Lines {
    type Item = Result<Line, Unreadable>;

    fn next(&mut self) -> Option<Self::Item> {
        self.ahead.pop_front().map(Ok).or_else(|| self.read_line().transpose())
    }
}
