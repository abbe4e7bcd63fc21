//! Files as people save them, and files as nobody should.

mod kinds;
mod workbooks;

use std::io::Cursor;

use clap::Parser;

use super::*;
use crate::model::Command;

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    options: Options,
}

fn context(flags: &str) -> Context {
    let options = Flags::parse_from(["restow"].into_iter().chain(flags.split_whitespace())).options;
    let dimension = Dimension {
        capacities: vec![Amount::bare(2_000.into())],
        unit: options.unit.first().copied(),
        name: None,
    };
    Context::new(
        options,
        Bins { dimensions: vec![dimension], ..Bins::default() },
        Notes::new(|_| {}),
    )
}

/// The rows, and after a bar each warning.
fn with_warnings(bytes: impl AsRef<[u8]>, flags: &str) -> String {
    let context = context(flags);
    let (notes, rows) = (context.notes.clone(), shown(bytes.as_ref(), context));
    let warnings = notes.all().into_iter().filter(|note| note.is_warning);
    warnings.fold(rows, |shown, note| format!("{shown} | {}", note.text))
}

/// Each case has an input, flags, and what must be shown, in which `…` stands for any text.
#[track_caller]
fn assert_cases<T: AsRef<[u8]>>(cases: &[(T, &str, &str)]) {
    let is_like = |shown: &str, pattern: &str| {
        let parts: Vec<&str> = pattern.split('…').collect();
        let rest =
            parts.iter().try_fold(shown, |rest, part| Some(&rest[rest.find(part)? + part.len()..]));
        let has_ends = shown.starts_with(parts[0]) && shown.ends_with(parts[parts.len() - 1]);
        if parts.len() == 1 { shown == pattern } else { rest.is_some() && has_ends }
    };
    let wrong = cases.iter().map(|(input, flags, pattern)| (with_warnings(input, flags), pattern));
    let wrong: Vec<_> = wrong.filter(|(shown, pattern)| !is_like(shown, pattern)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// Each row as `id=size`, or what is wrong with it.
fn shown(bytes: &[u8], context: Context) -> String {
    let failure = |Unreadable { line, cause }| format!("stop {line:?}: {cause}");
    let row = |row: Row| match row.command.as_ref().map(Command::action) {
        Ok(action) => match (action.id(), action.sizes().first()) {
            (Some(id), Some(size)) => format!("{id}={size}"),
            (id, _) => format!("{}:{}", action.op(), id.map_or("", |id| id)),
        },
        Err(refusal) => format!("line {}: {refusal}", row.line),
    };
    match read(Cursor::new(bytes.to_vec()), context) {
        Ok(input) => input
            .rows
            .take(1_000)
            .map(|found| found.map_or_else(failure, row))
            .collect::<Vec<_>>()
            .join(" "),
        Err(unreadable) => failure(unreadable),
    }
}

const FORMS: [(&str, &str, bool); 11] = [
    ("plain.csv", "", true),
    ("utf16.tsv", "", true),
    ("windows-1252.csv", "", true),
    ("titled.csv", "", true),
    ("commands.jsonl", "", true),
    ("records.json", "", true),
    ("orders.xlsx", "--sheet orders", true),
    ("orders.ods", "", true),
    ("numbers.txt", "", false),
    ("instance.bpp", "", false),
    ("orlib.txt", "--instance second", false),
];

fn form(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/fixtures/forms/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn every_form_gives_the_same_items() {
    let named = "Crème=1250.5 Flour=800 Sugar=450.25 Rice=1100 Oats=399";
    let unnamed = "item-1=1250.5 item-2=800 item-3=450.25 item-4=1100 item-5=399";
    for (name, flags, has_ids) in FORMS {
        assert_eq!(
            shown(&form(name), context(flags)),
            if has_ids { named } else { unnamed },
            "{name}"
        );
    }
}

#[test]
fn what_is_clear_is_read() {
    for (text, flags, expected) in [
        ("", "", ""),
        ("id,size\n", "", ""),
        ("name,qty,length\na,2,5\nb,0,6\na,1,7\nb,1,8", "", "a#1=5 a#2=5 a#3=7 b=8"),
        ("id,size\na,1\na#2,2\na,3\n,4", "", "a=1 a#2=2 a#3=3 item-4=4"),
        ("id,size\na,1", "--id-prefix tue/", "tue/a=1"),
        ("id,size,Unit quantity\na,1,3", "", "a=1"),
        ("id,size,n\na,1,2", "--quantity-column n", "a#1=1 a#2=1"),
        ("id,size,qty\na,1,2", "--quantity-column none", "a=1"),
        ("id,size,weight\nshirt,XL,2", "", "shirt=2"),
        ("Op,Id,Size\nArrive,a,4\nresize,a,5\ncancel,a,", "", "a=4 a=5 depart:a"),
        ("a,4\nb,5", "", "a=4 b=5"),
        ("weight\n1,5\n2", "", "item-1=1.5 item-2=2"),
        ("id,size\n\"a,\nb\",1\n12\" pipe,2\nc, \"3\"", "", "a,\nb=1 12\" pipe=2 c=3"),
        ("sep=;\nid;size\na;1 234,5\nb;1'000", "", "a=1234.5 b=1000"),
        ("id;size\na;1,234\nb;0,5", "", "a=1.234 b=0.5"),
        ("id,size\na,1.234", "", "a=1.234"),
        ("id;size\na;1,234", "--decimal point", "a=1234"),
        ("id,size\na,1 kg\nb,500g\nc,2", "--unit kg", "a=1 b=0.5 c=2"),
        ("id,size\na,1\nTotal,1", "--totals skip", "a=1"),
        ("id,size\na,1\nTotal,1", "--totals keep", "a=1 Total=1"),
        ("4 5 6", "", "item-1=4 item-2=5 item-3=6"),
        ("4, 5,6,7", "", "item-1=4 item-2=5 item-3=6 item-4=7"),
        ("[4, 0.5]", "", "item-1=4 item-2=0.5"),
        ("2\n2000\n5 2\n7 1", "", "item-1#1=5 item-1#2=5 item-2=7"),
        ("1\n10\n5", "--input-format numbers", "item-1=1 item-2=10 item-3=5"),
    ] {
        assert_eq!(shown(text.as_bytes(), context(flags)), expected, "{text:?}");
    }
}

#[test]
fn what_is_ambiguous_or_wrong_says_where_and_what_settles_it() {
    let long = "x".repeat(2 << 20);
    for (text, line, expected) in [
        ("id,size\na,\"1,234\"", "Some(2)", "--decimal comma"),
        ("id;size\na;1.234", "Some(2)", "--decimal point"),
        (
            "id,length,weight\na,1,2",
            "Some(1)",
            "\"length\" or \"weight\"; choose with --size-column",
        ),
        ("id,colour,price\na,red,2", "Some(1)", "--size-column from \"id\", \"colour\", \"price\""),
        ("id,size,qty,count\na,1,2,3", "Some(1)", "--quantity-column"),
        ("id,size\na,1 kg\nb,500 g", "Some(3)", "--unit kg"),
        ("id,weight (kg)\na,1\nb,500 g", "Some(3)", "--unit kg"),
        ("id,size\na,1\nGrand total:,1", "Some(3)", "--totals skip"),
        ("id,size\na,1\nb,2\n,3", "Some(4)", "--totals skip"),
        ("1\n10\n5", "Some(1)", "--input-format bpplib"),
        ("10 3\n20 4", "Some(1)", "add a header"),
        ("1,40\n2,35", "Some(1)", "--decimal comma"),
        ("id,size\n\"a,1\nb,2", "Some(2)", "never closed"),
        ("# today\n{\"op\":\"arrive\",\"id\":\"a\",\"size\":1}", "line 1", "a JSON object"),
        ("weight list\nid,size", "Some(2)", "no row follows"),
        ("[\n1,\n2 3]", "Some(3)", "broken JSON"),
        (&long, "Some(1)", "longer than the limit"),
        ("id,size\na,1,5", "line 2", "more cells than the header"),
        ("id,size\r\n\r\na,-1", "line 3", "is negative"),
        ("id,size\na,12abc", "line 2", "is not a number"),
        ("id,size,qty\na,1,1e12", "line 2", "over the limit of 100000"),
        ("id,size,qty\na,1,1.5", "line 2", "not a whole number"),
        ("[{\"op\":\"depart\",\"id\":\"a\"},\n{\"op\":\"fly\"}]", "line 2", "unknown op"),
    ] {
        let shown = shown(text.as_bytes(), context(""));
        assert!(
            shown.contains(line) && shown.contains(expected),
            "{:?} gives {shown}",
            &text[..text.len().min(60)]
        );
    }
    assert!(
        shown(&form("orders.xlsx"), context("")).contains("--sheet from \"Notes\", \"Orders\"")
    );
    assert!(
        shown(&form("orlib.txt"), context("")).contains("--instance from \"first\", \"second\"")
    );
}

#[test]
fn mangled_files_never_panic() {
    let spice: [&[u8]; 14] = [
        b"\"",
        b",",
        b";",
        b"\n",
        b"\r",
        b"\t",
        b"\0",
        b"\xff",
        b"[",
        b"{",
        b"e999",
        b"-",
        "é €".as_bytes(),
        b"99999999999999999999",
    ];
    let (mut stopped, mut read) = (0, 0);
    for seed in 0..20_000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (name, flags, _) = FORMS[rng.usize(..FORMS.len())];
        let mut bytes = form(name);
        for _ in 0..rng.usize(1..5) {
            let at = rng.usize(..=bytes.len());
            let end = (at + rng.usize(..4).pow(3)).min(bytes.len());
            let noise = [rng.u8(..)];
            bytes.splice(
                at..end,
                if rng.bool() { spice[rng.usize(..spice.len())] } else { &noise[..rng.usize(..2)] }
                    .to_vec(),
            );
        }
        let extra = [
            "",
            "",
            "--input-format orlib",
            "--input-format bpplib",
            "--input-format csv",
            "--size-column 2",
            "--unit kg",
            "--input-format vectorpack",
            "--header-row 2-3",
            "--encoding shift_jis",
        ][rng.usize(..10)];
        let context = Context { live: rng.bool(), ..context(&format!("{flags} {extra}")) };
        let shown = std::panic::catch_unwind(|| shown(&bytes, context))
            .unwrap_or_else(|_| panic!("seed {seed}"));
        *(if shown.starts_with("stop") { &mut stopped } else { &mut read }) += 1;
    }
    assert!(stopped > 1_000 && read > 1_000, "{stopped} stopped and {read} were read");
}
