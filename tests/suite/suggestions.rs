//! Every flag that a message about a file suggests works when it is pasted into a shell.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use tempfile::tempdir;

use crate::support::files;

const LIST: &str = "id,size\na,4\n";

/// The list, the stock, the flags, and all that one message then suggests. What follows `…` is the
/// user's own choice.
const CASES: &[(&str, &str, &str, &[&str])] = &[
    (LIST, "", "", &["--capacity… 10"]),
    ("id,weight,length\na,4,5\n", "", "-c 10", &["--size-column… length"]),
    ("id,size\na,\"1,234\"\n", "", "-c 2000", &["--decimal point", "--decimal comma"]),
    ("2\n9\n4\n5\n", "", "-c 10", &["--input-format numbers", "--input-format bpplib"]),
    ("id,size\na,4 kg\nb,500 g\n", "", "-c 10", &["--unit kg"]),
    ("id,size\na,4\nTotal,4\n", "", "-c 10", &["--totals skip", "--totals keep"]),
    (
        "id,size,boxes\na,4,2\n",
        "",
        "-c 10",
        &["--quantity-column… boxes", "--quantity-column none"],
    ),
    ("id,size,qty,pcs o'set\na,4,2,3\n", "", "-c 10", &[r"--quantity-column 'qty*pcs o'\''set'"]),
    (
        "id,total weight,qty\na,4,2\n",
        "",
        "-c 10",
        &["--size-per row", "--size-per item", "--quantity-column none"],
    ),
    ("id,size,ok\na,4,yes\nb,4,no\n", "", "-c 10", &["--enabled-column… ok"]),
    ("id,size,u.d.m.\na,4,cm\nb,5,mm\n", "", "-c 1m", &["--unit-column… u.d.m."]),
    ("id,size,unit\na,4,kg\nb,5,sack\n", "", "-c 10", &["--unit-column none"]),
    ("id,size,profile\na,4,oak\nb,4,ash\n", "", "-c 10", &["--group-by… profile"]),
    ("id,size,op\na,4,add\nb,4,saw\n", "", "-c 10", &["--op-column none"]),
    (
        "id,size,town\na,4,Ely\n",
        "",
        "-c 10 --group-by 'last stop'",
        &["--label-column 'last stop=…town'"],
    ),
    ("id,size,due\na,4,2026-03-04\n", "", "-c 10", &["--by-day"]),
    ("id,size,when\na,4,2026-03-04\n", "", "-c 10 --by-day", &["--due-column… when"]),
    (
        "id,size,due\na,4,03/04/2026\n",
        "",
        "-c 10 --by-day",
        &["--date-order dmy", "--date-order mdy"],
    ),
    ("a,4\nid,size\nb,5\n", "", "-c 10", &["--header-row… 2"]),
    (r#"{"a":[{"size":4}],"b":[{"size":5}]}"#, "", "-c 10", &["--sheet… b"]),
    ("2\nx\n10 1 1\n4\ny\n10 1 1\n5\n", "", "", &["--instance… y"]),
    ("id,size\na,6\nb,6\n", "", "--bin-type 10,stock=1", &["--load-most size"]),
    (LIST, "", "--load-most size", &["--bin-type 1000,stock=3"]),
    (LIST, "type id,size\nA,5\nB,9\n", "", &["--stock-rows bins", "--stock-rows types"]),
    (LIST, "truck id,size\nA,5\nB,5\n", "", &["--stock-rows types"]),
    ("id,weight (kg)\na,900\n", "name,payload (tons)\nA,2\n", "", &["--unit… t"]),
    (LIST, "x,5\nname,size\nA,6\n", "", &["--stock-header-row… 2"]),
    (LIST, r#"{"a":[{"size":4}],"b":[{"size":5}]}"#, "", &["--stock-sheet… b"]),
    (
        LIST,
        "name,size,x\nA,5,6\n",
        "",
        &["--stock-size-column… x", "--stock-quantity-column… x", "--stock-cost-column… x"],
    ),
    (
        "id,size,wood\na,4,oak\nb,4,ash\n",
        "Holz/Art,size\noak,5\nash,6\n",
        "--group-by wood",
        &["--stock-label-column 'wood=Holz/Art'"],
    ),
];

/// Those of workbooks and bytes, which `formats/tests` gives as they are suggested, and those that
/// the messages only mention.
const ELSEWHERE: [&str; 10] = [
    "--hidden",
    "--encoding",
    "--id-column",
    "--settings",
    "--kerf",
    "--where",
    "--stock-where",
    "--bin-column",
    "--stock-",
    "--",
];

fn pack(directory: &Path, flags: &str) -> (bool, String) {
    let finished = std::process::Command::new("sh")
        .args(["-c", &format!("\"$0\" pack list {flags}"), env!("CARGO_BIN_EXE_restow")])
        .current_dir(directory)
        .output()
        .unwrap();
    (finished.status.success(), String::from_utf8(finished.stderr).unwrap())
}

#[test]
fn a_suggested_flag_settles_what_the_message_was_about() {
    let scratch = tempdir().unwrap();
    for (list, stock, flags, suggestions) in CASES {
        fs::write(scratch.path().join("list"), list).unwrap();
        fs::write(scratch.path().join("stock"), stock).unwrap();
        let flags = format!("{flags}{}", if stock.is_empty() { "" } else { " --stock stock" });
        let (_, before) = pack(scratch.path(), &flags);
        let is_it = |line: &&str| {
            suggestions.iter().all(|own| line.contains(own.split('…').next().unwrap()))
        };
        let message =
            before.lines().find(is_it).unwrap_or_else(|| panic!("{suggestions:?}: {before}"));
        for suggestion in *suggestions {
            let (works, after) =
                pack(scratch.path(), &format!("{flags} {}", suggestion.replace('…', "")));
            assert!(works && !after.contains(message), "{suggestion}: {after}");
        }
    }
}

#[test]
fn no_reader_suggests_a_flag_that_is_not_tried() {
    let flags = |text: &str| {
        let words = text.split(|c: char| !c.is_ascii_lowercase() && c != '-');
        Vec::from_iter(
            words
                .filter(|word| word.starts_with("--") && !word.starts_with("---"))
                .map(String::from),
        )
    };
    let tried = CASES.iter().flat_map(|case| case.3).copied().chain(ELSEWHERE);
    let tried = BTreeSet::from_iter(tried.flat_map(flags));
    for (path, source) in files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/import")) {
        let source = String::from_utf8(source).unwrap();
        let code = source
            .lines()
            .filter(|line| !line.trim().starts_with("//") && !path.starts_with("tests"));
        code.flat_map(flags)
            .for_each(|flag| assert!(tried.contains(&flag), "{path:?} suggests {flag}"));
    }
}
