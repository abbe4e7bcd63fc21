//! Decodes text into lines, whatever its encoding and line ends.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::decoding::{self, Decoded};
use super::input::Unreadable;
use super::notes::Notes;
use super::options::Context;

/// The most that is held in memory at once: a table, a workbook or a JSON array.
pub const WHOLE_BYTES: usize = 256 << 20;
const LINE_BYTES: usize = 1 << 20;
/// How much of a file is looked at to guess its code page.
const GUESSED_BYTES: u64 = 1 << 20;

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
    /// A longer line is an error. A JSON array or object may be all one line.
    limit: Option<usize>,
    /// What the lines that are not UTF-8 are in, once that is known.
    code_page: Option<&'static Encoding>,
    /// Whether a line had UTF-8 beyond ASCII, and whether the text is inside a Markdown fence.
    has_utf_8: bool,
    is_fenced: bool,
    is_live: bool,
    notes: Notes,
}

impl Lines {
    pub fn open(
        mut source: impl BufRead + Send + 'static,
        context: &Context,
    ) -> Result<Lines, Unreadable> {
        let start = source.fill_buf().map_err(Unreadable::new)?;
        let source: Box<dyn Read + Send> = match decoding::declared(start, context.options.encoding)
        {
            Some(encoding) if encoding != UTF_8 => Box::new(Decoded::new(source, encoding)),
            _ => Box::new(source),
        };
        let source = BufReader::with_capacity(1 << 16, source);
        Ok(Lines {
            source,
            ahead: VecDeque::new(),
            number: 0,
            after_return: false,
            limit: None,
            code_page: context.options.encoding.filter(|given| *given == UTF_8),
            has_utf_8: false,
            is_fenced: false,
            is_live: context.live,
            notes: context.notes.clone(),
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

    /// Whether only blank lines follow those in `ahead`.
    pub fn is_at_last(&mut self) -> Result<bool, Unreadable> {
        while let Some(line) = self.read_line()? {
            if !line.is_blank() {
                self.ahead.push_back(line);
                return Ok(false);
            }
        }
        Ok(true)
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
        let mut text = self.decode(bytes).map_err(|cause| Unreadable::at(number, cause))?;
        // Files that were joined have a byte-order mark at each seam, and DOS ends one with Ctrl-Z.
        if text.starts_with('\u{feff}') || text == "\u{1a}" {
            text.remove(0);
        }
        // What was copied from a chat or a wiki may still be in its fence.
        if (number == 1 || self.is_fenced) && text.starts_with("```") {
            self.is_fenced = !self.is_fenced;
            text.clear();
        }
        Ok(Some(Line { number, text }))
    }

    fn decode(&mut self, bytes: Vec<u8>) -> Result<String, String> {
        let is_foreign = self.code_page.is_some_and(|page| page != UTF_8 && page != WINDOWS_1252);
        let bytes = match String::from_utf8(bytes) {
            Ok(text) if text.is_ascii() => return Ok(text),
            Ok(text) if !is_foreign => {
                self.has_utf_8 = true;
                return Ok(text);
            }
            Ok(text) => text.into_bytes(),
            Err(error) => error.into_bytes(),
        };
        let page = match self.code_page {
            Some(page) => page,
            None => self.guess(&bytes).map_err(|error| error.to_string())?,
        };
        decoding::decode_line(&bytes, page).ok_or_else(|| decoding::undecodable(page))
    }

    /// Settles the code page, by this line and what can be had of the next without waiting.
    fn guess(&mut self, line: &[u8]) -> io::Result<&'static Encoding> {
        let mut next = self.source.buffer().to_vec();
        if !self.is_live {
            next.clear();
            self.source.by_ref().take(GUESSED_BYTES).read_to_end(&mut next)?;
            let rest = std::mem::replace(&mut self.source, BufReader::new(Box::new(io::empty())));
            self.source = BufReader::new(Box::new(Cursor::new(next.clone()).chain(rest)));
        }
        // A few stray bytes among UTF-8 come from a Western editor.
        let is_utf_8 = |line: &&[u8]| std::str::from_utf8(line).is_ok();
        let lines =
            || next.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.is_ascii());
        let is_mixed =
            2 * (lines().filter(is_utf_8).count() + usize::from(self.has_utf_8)) > lines().count();
        let page =
            if is_mixed { WINDOWS_1252 } else { decoding::guess(&[line, b"\n", &next].concat()) };
        let (number, name) = (self.number, page.name());
        self.notes
            .warn(format!("line {number} is not UTF-8, so it is read as {name}; see --encoding"));
        Ok(*self.code_page.insert(page))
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
                self.limit = first.map(|first| {
                    if b"[{".contains(first)
                        && self.number == 0
                        && (*first == b'[' || !self.is_live)
                    {
                        WHOLE_BYTES
                    } else {
                        LINE_BYTES
                    }
                });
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
