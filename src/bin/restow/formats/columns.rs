//! Finds a table's header, and what its columns mean.

use super::cells::{Cell, Record};
use super::input::Unreadable;
use super::names::{listing, pick, quote};
use super::numbers::is_number;
use super::options::Options;
use super::units::Unit;

/// A header is looked for in this many rows.
const HEADER_ROWS: usize = 30;

/// A heading with one of these words may be the size.
const SIZE_WORDS: [&str; 16] = [
    "size", "sizes", "weight", "weights", "wt", "mass", "length", "lengths", "len", "volume",
    "gewicht", "länge", "poids", "longueur", "peso", "größe",
];
/// These count only where no heading has one of those.
const WEAK_SIZE_WORDS: [&str; 8] = ["width", "load", "kg", "lb", "lbs", "mm", "cm", "pallets"];
/// Whole headings, without spaces. For ids, the earlier is the better.
const QUANTITY_NAMES: [&str; 11] = [
    "quantity",
    "qty",
    "count",
    "pieces",
    "pcs",
    "copies",
    "demand",
    "anzahl",
    "menge",
    "quantité",
    "cantidad",
];
const ID_NAMES: [&str; 20] = [
    "id",
    "itemid",
    "item",
    "orderid",
    "order",
    "orderno",
    "ordernumber",
    "sku",
    "label",
    "name",
    "mark",
    "barmark",
    "part",
    "partno",
    "piece",
    "parcel",
    "pallet",
    "shipment",
    "reference",
    "ref",
];
const OP_NAMES: [&str; 3] = ["op", "operation", "action"];

/// The index of each column that means something.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub size: usize,
    pub id: Option<usize>,
    pub quantity: Option<usize>,
    pub op: Option<usize>,
    /// These two are read only beside an operation.
    pub bin: Option<usize>,
    pub key: Option<usize>,
    /// A unit that the size's heading names.
    pub unit: Option<Unit>,
    /// The cells in the header, if there is one.
    pub width: Option<usize>,
    pub notes: Vec<String>,
}

/// The words of a heading, in lower case: `NetWeight_kg` has three.
fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (character, before) in heading.chars().zip(" ".chars().chain(heading.chars())) {
        if character.is_uppercase() && before.is_lowercase() {
            spaced.push(' ');
        }
        spaced.push(if character.is_alphanumeric() { character } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn has_word(heading: &str, among: &[&str]) -> bool {
    words(heading).iter().any(|word| among.contains(&word.as_str()))
}

/// Its place in a list of whole headings. A remark in brackets does not count.
fn rank(heading: &str, names: &[&str]) -> Option<usize> {
    let name = words(heading.split(['(', '[']).next()?).concat();
    names.iter().position(|known| *known == name)
}

/// How much a row looks like the header; 0 unless it names the size.
pub fn header_score(cells: &[Cell], options: &Options) -> usize {
    let headings = headings(cells);
    let names_size = match &options.size_column {
        Some(wanted) if wanted.parse::<usize>().is_err() => pick(wanted, &headings).is_some(),
        _ => {
            headings.iter().any(|heading| {
                has_word(heading, &SIZE_WORDS) || has_word(heading, &WEAK_SIZE_WORDS)
            }) && !cells.iter().any(is_number)
        }
    };
    let lists: [&[&str]; 4] = [&SIZE_WORDS, &ID_NAMES, &QUANTITY_NAMES, &OP_NAMES];
    let known =
        headings.iter().filter(|heading| lists.iter().any(|names| rank(heading, names).is_some()));
    let filled = headings.iter().filter(|heading| !heading.is_empty());
    if names_size { 2 * known.count() + filled.count() } else { 0 }
}

fn headings(cells: &[Cell]) -> Vec<String> {
    cells.iter().map(|cell| cell.text().to_owned()).collect()
}

/// The index of the header. Rows above it are a title.
pub fn find_header(records: &[Record], options: &Options) -> Option<usize> {
    let has_number = |record: &Record| record.cells.iter().any(is_number);
    let top = &records[..records.len().min(HEADER_ROWS)];
    let score = |at: &usize| header_score(&top[*at].cells, options);
    match (0..top.len()).find(|at| score(at) > 0) {
        // A title may mention a size too, so the rows down to the data compete.
        Some(first) => (first..top.len())
            .take_while(|at| *at == first || !has_number(&top[*at]))
            .max_by_key(score),
        None => top.iter().position(has_number).unwrap_or(top.len().min(1)).checked_sub(1),
    }
}

impl Columns {
    pub fn find(
        header: Option<&Record>,
        sample: &[Record],
        options: &Options,
    ) -> Result<Columns, Unreadable> {
        let width =
            header.into_iter().chain(sample).map(|record| record.cells.len()).max().unwrap_or(0);
        let mut names = header.map_or_else(Vec::new, |header| headings(&header.cells));
        names.resize(width, String::new());
        let finder = Finder {
            names,
            sample,
            line: header.or(sample.first()).map_or(1, |record| record.line),
        };

        let size = match finder.given("--size-column", &options.size_column)? {
            Some(Some(size)) => size,
            _ => finder.size(header.is_some())?,
        };
        let op = finder
            .given("--op-column", &options.op_column)?
            .unwrap_or_else(|| finder.named(&OP_NAMES).first().copied());
        let quantity = match finder.given("--quantity-column", &options.quantity_column)? {
            Some(given) => given,
            None => finder.only(
                finder.named(&QUANTITY_NAMES).into_iter().filter(|at| *at != size).collect(),
                "quantity",
            )?,
        };
        let id = finder
            .given("--id-column", &options.id_column)?
            .unwrap_or_else(|| finder.id(size, header.is_some()));
        let beside_op = |name: &str| op.and(finder.named(&[name]).first().copied());
        let heading_words = words(&finder.names[size]);
        let mut columns = Columns {
            size,
            id,
            quantity,
            op,
            bin: beside_op("bin"),
            key: beside_op("key"),
            unit: heading_words.last().and_then(|word| Unit::find(word)),
            width: header.map(|header| header.cells.len()),
            notes: Vec::new(),
        };
        columns.notes = finder.describe(&columns);
        Ok(columns)
    }
}

struct Finder<'a> {
    names: Vec<String>,
    sample: &'a [Record],
    line: u64,
}

impl Finder<'_> {
    /// What a flag says: a column, no column, or nothing.
    fn given(
        &self,
        flag: &str,
        wanted: &Option<String>,
    ) -> Result<Option<Option<usize>>, Unreadable> {
        let Some(wanted) = wanted else { return Ok(None) };
        match pick(wanted, &self.names) {
            None if wanted != "none" => {
                let cause = format!(
                    "{flag} {} is not among the columns: {}",
                    quote(wanted),
                    listing(&self.names)
                );
                Err(Unreadable::at(self.line, cause))
            }
            found => Ok(Some(found)),
        }
    }

    fn columns(&self, keep: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.names.len()).filter(|at| keep(*at)).collect()
    }

    fn named(&self, names: &[&str]) -> Vec<usize> {
        let mut found = self.columns(|at| rank(&self.names[at], names).is_some());
        found.sort_by_key(|at| rank(&self.names[*at], names));
        found
    }

    fn any_cell(&self, column: usize, test: impl Fn(&Cell) -> bool) -> bool {
        self.sample.iter().any(|record| record.cells.get(column).is_some_and(&test))
    }

    fn filled(&self) -> Vec<usize> {
        self.columns(|at| {
            !self.names[at].is_empty() || self.any_cell(at, |cell| !cell.text().is_empty())
        })
    }

    fn only(&self, candidates: Vec<usize>, role: &str) -> Result<Option<usize>, Unreadable> {
        if candidates.len() < 2 {
            return Ok(candidates.first().copied());
        }
        let shown: Vec<String> = candidates.iter().take(40).map(|at| self.show(*at)).collect();
        let cause = format!(
            "the {role} is ambiguous: it could be {}; choose with --{role}-column",
            shown.join(" or ")
        );
        Err(Unreadable::at(self.line, cause))
    }

    fn size(&self, has_header: bool) -> Result<usize, Unreadable> {
        let mut candidates = self.columns(|at| has_word(&self.names[at], &SIZE_WORDS));
        if candidates.is_empty() {
            candidates = self.columns(|at| has_word(&self.names[at], &WEAK_SIZE_WORDS));
        }
        if candidates.is_empty() && (!has_header || self.filled().len() == 1) {
            candidates = self.filled();
        }
        // A "size" of S, M or L is no rival to a weight.
        if candidates.iter().any(|at| self.any_cell(*at, is_number)) {
            candidates.retain(|at| self.any_cell(*at, is_number));
        }
        self.only(candidates, "size")?.ok_or_else(|| {
            let cause = format!(
                "no column is named like a size; choose with --size-column from {}",
                listing(&self.names)
            );
            Unreadable::at(self.line, cause)
        })
    }

    fn id(&self, size: usize, has_header: bool) -> Option<usize> {
        let ending_in_id =
            || self.columns(|at| words(&self.names[at]).last().is_some_and(|word| word == "id"));
        let candidates = if has_header {
            [self.named(&ID_NAMES), ending_in_id()].concat()
        } else {
            self.filled()
        };
        candidates.into_iter().find(|at| *at != size)
    }

    fn show(&self, column: usize) -> String {
        match &self.names[column] {
            name if name.is_empty() => format!("column {}", column + 1),
            name => quote(name),
        }
    }

    fn describe(&self, columns: &Columns) -> Vec<String> {
        let roles = [
            ("size", Some(columns.size)),
            ("id", columns.id),
            ("quantity", columns.quantity),
            ("operation", columns.op),
            ("bin", columns.bin),
            ("key", columns.key),
        ];
        let taken: Vec<String> = roles
            .iter()
            .filter_map(|(role, at)| Some(format!("{role} from {}", self.show((*at)?))))
            .collect();
        let mut notes = vec![format!("taking {}", taken.join(", "))];
        let doubtful = self
            .columns(|at| at != columns.size && has_word(&self.names[at], &["quantity", "qty"]));
        if let (None, Some(at)) = (columns.quantity, doubtful.first()) {
            notes.push(format!(
                "each row is one item; {} multiplies rows only if --quantity-column names it",
                self.show(*at)
            ));
        }
        notes
    }
}
