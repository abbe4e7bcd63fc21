//! Text encodings: the one that a file declares, or that its bytes suggest.

use std::io::{self, BufRead, Cursor, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// With fewer bytes beyond ASCII than this, any guess but Windows-1252 is a gamble.
const FEWEST_TELLING_BYTES: usize = 4;

/// What a byte-order mark says, then the user, then the zero bytes of UTF-16.
pub fn declared(start: &[u8], given: Option<&'static Encoding>) -> Option<&'static Encoding> {
    let unmarked = match start {
        [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, ..] => Some(UTF_16BE),
        _ => None,
    };
    Encoding::for_bom(start).map(|(encoding, _)| encoding).or(given).or(unmarked)
}

/// The code page of some text that is not UTF-8.
pub fn guess(bytes: &[u8]) -> &'static Encoding {
    if bytes.iter().filter(|byte| !byte.is_ascii()).count() < FEWEST_TELLING_BYTES {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, false);
    detector.guess(None, Utf8Detection::Deny)
}

/// `None` if some bytes mean nothing in the encoding. Under Windows-1252 what is UTF-8 stays so, as
/// files get mixed.
pub fn decode_line(bytes: &[u8], encoding: &'static Encoding) -> Option<String> {
    let decode = |bytes| {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes)?;
        // A code page's unassigned bytes come out as these control characters.
        Some(text).filter(|text| !text.contains(|c| ('\u{80}'..='\u{9f}').contains(&c)))
    };
    if encoding != WINDOWS_1252 {
        return decode(bytes).map(String::from);
    }
    bytes
        .utf8_chunks()
        .map(|chunk| Some(chunk.valid().to_owned() + &decode(chunk.invalid())?))
        .collect()
}

pub fn undecodable(encoding: &'static Encoding) -> String {
    format!("it has bytes that are not {}; name the encoding with --encoding", encoding.name())
}

/// Gives as UTF-8 whatever has arrived, so that a pipe never waits for its end.
pub struct Decoded<R> {
    source: R,
    /// `None` at the end.
    decoder: Option<Decoder>,
    ready: Cursor<String>,
    /// Given once all that came before it has been.
    failure: Option<String>,
}

impl<R: BufRead> Decoded<R> {
    pub fn new(source: R, encoding: &'static Encoding) -> Decoded<R> {
        Decoded {
            source,
            decoder: Some(encoding.new_decoder()),
            ready: Cursor::default(),
            failure: None,
        }
    }
}

impl<R: BufRead> Read for Decoded<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            if let Some(failure) = &self.failure {
                return Err(io::Error::other(failure.clone()));
            }
            let Some(decoder) = &mut self.decoder else { break };
            let bytes = self.source.fill_buf()?;
            let (mut text, is_last) =
                (String::with_capacity(3 * bytes.len() + 16), bytes.is_empty());
            let (result, used) =
                decoder.decode_to_string_without_replacement(bytes, &mut text, is_last);
            self.source.consume(used);
            self.ready = Cursor::new(text);
            if matches!(result, DecoderResult::Malformed(..)) {
                self.failure = Some(undecodable(decoder.encoding()));
            } else if is_last {
                self.decoder = None;
            }
        }
        self.ready.read(out)
    }
}
