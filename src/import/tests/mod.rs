//! Files as people save them, and files as nobody should.

mod kinds;
mod stock;
mod workbooks;

use std::io::Cursor;

use serde_json::{Map, Value, json};

use super::{Amount, Importer, Row, Unreadable};
use crate::model::Command;

/// One for bins of 2,000, or of what `--capacity` says. A flag's value has no spaces.
fn importer(flags: &str) -> Importer<'static> {
    let mut importer = Importer::default();
    importer.bins.capacity = Some(vec![Amount::bare(2_000.into())]);
    for flag in flags.split("--").skip(1) {
        let (key, value) = flag
            .trim()
            .split_once(' ')
            .map_or((flag.trim(), json!(true)), |(key, value)| (key, json!(value)));
        match (key, value.as_str().unwrap_or_default()) {
            ("capacity", text) => importer.bins.capacity = Amount::parse_all(text).ok(),
            ("stock", text) => (importer.stock, importer.bins.capacity) = (Some(text.into()), None),
            _ => importer.mapping.merge(&Map::from_iter([(key.replace('-', "_"), value)])).unwrap(),
        }
    }
    importer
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
    let wrong = cases.iter().map(|(input, flags, pattern)| (shown(input.as_ref(), flags), pattern));
    let wrong: Vec<_> = wrong.filter(|(shown, pattern)| !is_like(shown, pattern)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// Each row as `id=size` or what is wrong with it, and then any rules and types. Or else the flags of
/// each question's answers, once it is checked that each of those settles its question.
fn shown(bytes: &[u8], flags: &str) -> String {
    let read = |importer: &mut Importer<'_>| importer.read(Cursor::new(bytes.to_vec()));
    let failure = |Unreadable { line, cause, questions, .. }| {
        let answers = questions.iter().map(|question| {
            for answer in &question.answers {
                let mut importer = importer(flags);
                importer.mapping.merge(&answer.mapping).unwrap();
                let left = read(&mut importer).err().map(|own| own.questions).unwrap_or_default();
                assert!(
                    left.iter().all(|own| own.text != question.text),
                    "{} leaves {left:?}",
                    answer.flags
                );
            }
            format!(
                "ask {}",
                Vec::from_iter(question.answers.iter().map(|own| &*own.flags)).join(" | ")
            )
        });
        if questions.is_empty() {
            format!("stop {line:?}: {cause}")
        } else {
            Vec::from_iter(answers).join("; ")
        }
    };
    let row = |row: Row| match row.command.as_ref().map(Command::action) {
        Ok(action) => match (action.id(), action.sizes()) {
            (Some(id), sizes @ [_, ..]) => format!(
                "{id}={}",
                Vec::from_iter(sizes.iter().map(|own| own.to_string())).join("x")
            ),
            (id, _) => format!("{}:{}", action.op(), id.map_or("", |id| id)),
        },
        Err(refusal) => format!("line {}: {refusal}", row.line),
    };
    let input = match read(&mut importer(flags)) {
        Ok(input) => input,
        Err(unreadable) => return failure(unreadable),
    };
    let list = |key: &str| {
        input.reading.settings.get(key).and_then(Value::as_array).cloned().unwrap_or_default()
    };
    let rules = list("rules").into_iter().map(|rule| format!("by {}", rule["label"]));
    let types = list("bin_types")
        .into_iter()
        .map(|own| format!("{}:{}*{}@{}", own["name"], own["capacity"], own["stock"], own["cost"]));
    let kerf = input.reading.settings.get("kerf").map(|kerf| format!("kerf {kerf}"));
    let more = Vec::from_iter(rules.chain(types).chain(kerf).map(|own| own.replace('"', "")));
    Vec::from_iter(input.rows.take(1_000).map(|found| found.map_or_else(failure, row)).chain(more))
        .join(" ")
}

const FORMS: [(&str, &str, bool); 11] = [
    ("plain.csv", "", true),
    ("utf16.tsv", "", true),
    ("windows-1252.csv", "--encoding windows-1252", true),
    ("titled.csv", "", true),
    ("commands.jsonl", "", true),
    ("records.json", "", true),
    ("orders.xlsx", "--sheet orders --quantity-column none", true),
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
        assert_eq!(shown(&form(name), flags), if has_ids { named } else { unnamed }, "{name}");
    }
}

#[test]
fn what_is_clear_is_read() {
    for (text, flags, expected) in [
        ("name,qty,length\na,2,5\nb,0,6\na,1,7\nb,1,8", "", "a#1=5 a#2=5 a#3=7 b=8"),
        ("id,size\na,1\na#2,2\na,3\n,4", "", "a=1 a#2=2 a#3=3 item-4=4"),
        ("id,size\na,1", "--id-prefix tue/", "tue/a=1"),
        ("id,size\na,1\nb,2\nTotal,3", "", "a=1 b=2"),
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
        assert_eq!(shown(text.as_bytes(), flags), expected, "{text:?}");
    }
}

#[test]
fn what_is_wrong_says_where() {
    let long = "x".repeat(2 << 20);
    assert_cases(&[
        ("", "", "stop None: it has no items"),
        ("id,size\n", "", "stop None: it has no items"),
        ("id,size,qty\na,1,0", "", "stop None: it has no items"),
        ("weight list\nid,size", "", "stop None: it has no items"),
        ("id,size\n\"a,1\nb,2", "", "stop Some(2): …never closed"),
        ("# today\n{\"op\":\"arrive\",\"id\":\"a\",\"size\":1}", "", "…1…"),
        ("[\n1,\n2 3]", "", "stop Some(3): broken JSON…"),
        (&long, "", "stop Some(1): …longer than the limit…"),
        ("id,size\na,1,5", "", "line 2: …more cells than the header…"),
        ("id,size\r\n\r\na,-1", "", "line 3: …is negative…"),
        ("id,size\na,12abc", "", "line 2: …is not a number"),
        ("id,size,qty\na,1,1e12", "", "line 2: …over the limit of 100000"),
        ("id,size,qty\na,1,1.5", "", "line 2: …not a whole number"),
        (
            "[{\"op\":\"depart\",\"id\":\"a\"},\n{\"op\":\"fly\"}]",
            "",
            "depart:a line 2: …unknown op…",
        ),
        (
            "id,size\na,1",
            "--size-column weight",
            "stop Some(1): \"weight\" is not among the columns…",
        ),
    ]);
}

#[test]
fn what_is_ambiguous_is_asked() {
    assert_cases(&[
        ("id,size\na,\"1,234\"", "", "ask --decimal point | --decimal comma"),
        ("id;size\na;1.234", "", "ask --decimal point | --decimal comma"),
        ("id\tsize\na\t12.500", "", "ask --decimal point | --decimal comma"),
        ("id,length,weight\na,1,2", "", "ask --size-column length | --size-column weight"),
        ("id,colour,price\na,red,2", "", "ask --size-column price"),
        (
            "id,size,qty,count\na,1,2,3",
            "",
            "ask --quantity-column qty | --quantity-column count | --quantity-column none",
        ),
        ("id,size\na,1 kg\nb,500 g", "", "ask --unit g | --unit kg"),
        ("id,size\na,1\nGrand total:,1", "", "ask --totals skip | --totals keep"),
        ("id,size\na,1\nb,2\n,3", "", "ask --totals skip | --totals keep"),
        ("1\n10\n5", "", "ask --input-format numbers | --input-format bpplib"),
        ("10 3\n20 4", "", "ask --input-format numbers"),
        ("1,40\n2,35", "", "ask --decimal comma | --decimal point"),
        // Two readings that come to the same are no question.
        ("id,net weight,gross weight\na,4,4", "", "a=4"),
        (
            "id,size,n,status\na,\"1,234\",2,open\nb,5,3,cancelled",
            "",
            "ask --quantity-column n…; ask --where 'status!=cancelled'…; ask --decimal…",
        ),
    ]);
    assert_eq!(shown(&form("orders.xlsx"), ""), "ask --sheet Notes | --sheet Orders");
    assert_eq!(shown(&form("orlib.txt"), ""), "ask --instance first | --instance second");
}

#[test]
fn a_complete_mapping_reads_alike_and_takes_nothing_by_itself() {
    for (name, flags, _) in FORMS {
        let commands = |importer: &mut Importer<'_>| {
            let input = importer.read(Cursor::new(form(name))).unwrap();
            (
                Vec::from_iter(input.rows.map(|row| row.unwrap().command)),
                input.reading.mapping.to_json(),
            )
        };
        let (first, mut again) = (commands(&mut importer(flags)), importer(""));
        again.mapping.merge(&first.1).unwrap();
        assert_eq!(commands(&mut again), first, "{name}");
    }
    assert_cases(&[
        (
            "id,size,qty\na,1,2",
            "--complete --size-column size",
            "ask --quantity-column qty | --quantity-column none",
        ),
        ("id,size\na,1", "--complete --size-column size", "item-1=1"),
        ("id,size\na,1", "--complete", "ask --size-column size"),
        (
            "id,size\na,1",
            "--complete --size-column size --quantity-column qty",
            "stop …\"qty\" is not among the columns…",
        ),
    ]);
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
    let (mut stopped, mut whole) = (0, 0);
    for seed in 0..4_000 {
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
        let flags = format!("{flags} {extra}");
        let read = std::panic::catch_unwind(|| {
            importer(&flags).read(Cursor::new(bytes)).map(|own| own.rows.take(1_000).count())
        });
        let shown = read.unwrap_or_else(|_| panic!("seed {seed}"));
        *(if shown.is_err() { &mut stopped } else { &mut whole }) += 1;
    }
    assert!(stopped > 500 && whole > 500, "{stopped} stopped and {whole} were read");
}
