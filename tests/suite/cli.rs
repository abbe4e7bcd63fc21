//! The real binary, as a user or a script meets it.

use std::fs;
use std::io::Write;

use restow::Command;
use tempfile::tempdir;

use crate::support::{co_process, files, fixture, json_lines, orders, output, restow, run};

#[test]
fn one_at_a_time_in_a_batch_and_replayed_give_the_same_bytes() {
    let scratch = tempdir().unwrap();
    let (here, text) = (scratch.path(), json_lines(&orders(400)));
    fs::write(here.join("orders.jsonl"), &text).unwrap();
    let batch = output(here, "pack orders.jsonl --capacity 100 --format jsonl", "");

    let (mut child, mut lines) =
        co_process(here, "pack - --capacity 100 --format jsonl --journal journal");
    let mut stdin = child.stdin.take().unwrap();
    let answer = |line| {
        writeln!(stdin, "{line}").unwrap();
        lines.next().unwrap().unwrap() + "\n"
    };
    assert_eq!(text.lines().map(answer).collect::<String>(), batch);
    drop(stdin);
    assert!(child.wait().unwrap().success());

    let before = files(here);
    for format in ["text", "jsonl", "json", "csv"] {
        let packed =
            output(here, &format!("pack orders.jsonl --capacity 100 --format {format}"), "");
        assert_eq!(output(here, &format!("replay journal --format {format}"), ""), packed);
    }
    assert_eq!(output(here, "replay journal --format jsonl --to 7", "").lines().count(), 7);
    assert!(output(here, "verify journal", "").starts_with("ok: 400 steps"));
    assert!(files(here) == before, "reading changed the journal");
}

#[test]
fn a_mapped_table_or_a_list_on_a_pipe_is_answered_line_by_line() {
    let scratch = tempdir().unwrap();
    for inputs in [
        ["id,size\na,4\n", "b,5\n"],
        ["4\n", "5\n"],
        ["{\"id\":\"a\",\"weight\":4}\r", "\n{\"id\":\"b\",\"weight\":5}\r"],
    ] {
        output(scratch.path(), "pack - --capacity 10 --save-mapping m.json", &inputs.concat());
        let (mut child, mut lines) =
            co_process(scratch.path(), "pack - --capacity 10 --mapping m.json --format jsonl");
        for (input, seq) in inputs.iter().zip(1..) {
            child.stdin.as_mut().unwrap().write_all(input.as_bytes()).unwrap();
            assert!(lines.next().unwrap().unwrap().starts_with(&format!("{{\"seq\":{seq},")));
        }
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn bad_input_names_file_line_and_cause_and_loses_no_earlier_step() {
    for (bad, cause) in [
        (r#"{"op":"arrive","id":"b","size":-1}"#, "is negative"),
        (r#"{"op":"arrive","id":"b","size":"x"}"#, "size: expected a number"),
        (r#"{"op":"arrive","id":"b","size":1e50}"#, "too huge"),
        (r#"{"op":"arrive","id":"b","size":1e400}"#, "size: number out of range"),
        (r#"{"op":"arrive","id":"b","size":11}"#, r#"item "b" has size 11, but a bin holds 10"#),
        (r#"{"op":"arrive","id":"a","size":1}"#, "already in the pool"),
        (r#"{"op":"depart","id":"b"}"#, "not in the pool"),
        (r#"{"op":"arrive","#, "broken JSON"),
    ] {
        let scratch = tempdir().unwrap();
        let text = format!(
            "{}\n{bad}\n{}",
            json_lines(&[Command::arrive("a", 4)]),
            json_lines(&[Command::arrive("c", 4)])
        );
        fs::write(scratch.path().join("in.jsonl"), text).unwrap();
        let stopped =
            run(scratch.path(), "pack in.jsonl --capacity 10 --journal journal --format jsonl", "");
        assert_eq!(stopped.status, 2);
        assert!(
            stopped.err.contains("in.jsonl, line 3: ") && stopped.err.contains(cause),
            "{}",
            stopped.err
        );
        let [first, error] = stopped.out.lines().collect::<Vec<_>>()[..] else {
            panic!("{}", stopped.out)
        };
        assert!(error.starts_with(r#"{"error":{"code":"#));
        assert_eq!(output(scratch.path(), "replay journal --format jsonl", "").trim_end(), first);

        let skipped = run(scratch.path(), "pack in.jsonl --capacity 10 --skip-invalid", "");
        assert!(
            skipped.status == 0
                && skipped.out.starts_with("2 items")
                && skipped.err.contains("skipped 1 row")
        );
    }
}

#[test]
fn each_failure_has_its_exit_status_and_message() {
    let scratch = tempdir().unwrap();
    let here = scratch.path();
    output(here, "pack - --capacity 10 --journal journal --no-rebalance", "4\n");
    output(here, "pack - --capacity 10 --journal damaged --no-rebalance", "4\n");
    fs::write(here.join("damaged/restow.head"), "").unwrap();
    for (arguments, status, message) in [
        ("pack -", 2, "--capacity is needed"),
        ("pack - --capacity -1", 2, "is negative"),
        ("pack missing.csv --capacity 10 --journal new", 2, "missing.csv"),
        ("pack - --capacity 10 --policy afptas --migration 1", 2, "--migration does not apply"),
        ("pack - --capacity 10 --policy afptas --rebalance", 2, "--rebalance does not apply"),
        ("pack - --capacity 12 --journal journal", 2, "capacity 10, but 12 was given"),
        ("pack - --capacity 10 --journal .", 2, "not a restow journal"),
        ("replay new", 2, "no journal"),
        ("replay journal --to 2", 2, "past the journal's last step, 1"),
        ("verify damaged", 1, "sound up to step 1"),
        ("pack - --journal damaged", 1, "restow salvage"),
        ("salvage damaged --output saved", 0, "salvaged 1 step"),
    ] {
        let finished = run(here, arguments, "id,size\nb,4\n");
        assert!(
            finished.status == status && finished.err.contains(message),
            "{arguments}: {}",
            finished.err
        );
    }
    assert!(!here.join("new").exists());
}

#[test]
fn a_journal_is_continued_with_its_own_settings() {
    let scratch = tempdir().unwrap();
    let (here, commands) = (scratch.path(), orders(900));
    let unbroken =
        output(here, "pack - --capacity 100 --migration 0.5 --format json", &json_lines(&commands));
    output(
        here,
        "pack - --capacity 100 --migration 0.5 --journal journal",
        &json_lines(&commands[..700]),
    );
    assert_eq!(
        output(here, "pack - --journal journal --format json", &json_lines(&commands[700..])),
        unbroken
    );
}

#[test]
fn a_closed_output_ends_the_run_quietly() {
    let scratch = tempdir().unwrap();
    fs::write(scratch.path().join("in.jsonl"), json_lines(&orders(30_000))).unwrap();
    let (child, mut lines) =
        co_process(scratch.path(), "pack in.jsonl --capacity 100 --migration 0 --format jsonl");
    lines.next().unwrap().unwrap();
    drop(lines);
    let finished = child.wait_with_output().unwrap();
    assert!(finished.status.success() && finished.stderr.is_empty());
}

#[test]
fn a_closed_output_does_not_cut_a_journal_short() {
    let scratch = tempdir().unwrap();
    fs::write(scratch.path().join("in.jsonl"), json_lines(&orders(30_000))).unwrap();
    let (child, mut lines) =
        co_process(scratch.path(), "pack in.jsonl -c 100 --migration 0 --format jsonl --journal j");
    lines.next().unwrap().unwrap();
    drop(lines);
    assert!(child.wait_with_output().unwrap().status.success());
    let state = restow::Journal::open(scratch.path().join("j")).unwrap().state().unwrap();
    assert_eq!(state.statistics.seq, 30_000);
}

#[cfg(unix)]
#[test]
fn a_volume_that_cannot_be_looked_at_is_not_taken_for_empty() {
    for is_stale in [false, true] {
        let scratch = tempdir().unwrap();
        let (here, head, commands) =
            (scratch.path(), scratch.path().join("j/restow.head"), orders(900));
        output(here, "pack - -c 100 --journal j", &json_lines(&commands[..5]));
        if is_stale {
            let old = fs::read(&head).unwrap();
            output(here, "pack - --journal j", &json_lines(&commands[5..800]));
            output(here, "pack - --journal j", &json_lines(&commands[800..]));
            fs::write(&head, old).unwrap();
        } else {
            [head, here.join("j/restow.journal")]
                .iter()
                .for_each(|path| fs::remove_file(path).unwrap());
        }
        fs::write(here.join("in.txt"), "4").unwrap();
        let before = files(here);
        let opened = restow(here, "pack in.txt -c 100 --journal j")
            .env("TMPDIR", here.join("none"))
            .output();
        assert_eq!(opened.unwrap().status.code(), Some(1));
        assert!(files(here) == before, "opening changed the journal");
    }
}

#[test]
fn a_ratio_is_shown_as_a_guarantee_and_reopens_its_journal() {
    let scratch = tempdir().unwrap();
    let pack = |flags: &str, input: &str| {
        run(scratch.path(), &format!("pack - --journal j {flags}"), input)
    };
    let summary = pack("-c 100 --policy afptas --ratio 1.5", &json_lines(&orders(50))).out;
    assert!(summary.contains("Guarantee       1.499 × optimum + 82 bins"), "{summary}");
    let state: serde_json::Value =
        serde_json::from_str(&pack("--ratio 1.5 --format json", "").out).unwrap();
    assert_eq!((&state["guarantee"]["ratio"], &state["items"]), (&1.499.into(), &30.into()));
    assert!(pack("--ratio 1.4", "").err.contains("the journal has"));
}

#[test]
fn ids_stay_text() {
    let scratch = tempdir().unwrap();
    let ids = ["=1+1", "@x;-y", "\u{1b}[2J\u{9b}\u{202e}", "</script><!--"];
    let input = json_lines(&ids.map(|id| Command::arrive(id, 1)));
    for format in ["text", "jsonl", "json", "csv"] {
        let finished = run(
            scratch.path(),
            &format!("pack - --capacity 10 --skip-invalid --report page.html --format {format}"),
            &input.repeat(2),
        );
        assert!(
            !(finished.out + &finished.err).contains(['\u{1b}', '\u{9b}', '\u{202e}']),
            "{format}"
        );
    }
    assert!(
        output(scratch.path(), "pack - --capacity 10 --format csv", &input)
            .contains("bin,id,size\n1,'=1+1,1\n1,'@x;'-y,1\n")
    );
    let json: restow::State =
        serde_json::from_str(&output(scratch.path(), "pack - --capacity 10 --format json", &input))
            .unwrap();
    assert!(json.packing[0].items.iter().map(|item| item.id.as_str()).eq(ids));
    assert!(!fs::read_to_string(scratch.path().join("page.html")).unwrap().contains(ids[3]));
}

#[test]
fn a_report_from_a_journal_is_the_report_from_its_run() {
    let scratch = tempdir().unwrap();
    let here = scratch.path();
    output(
        here,
        "pack - --capacity 100 --rebalance --journal stdin --report packed.html",
        &json_lines(&orders(300)),
    );
    output(here, "report stdin --output replayed.html", "");
    assert!(
        fs::read(here.join("packed.html")).unwrap()
            == fs::read(here.join("replayed.html")).unwrap()
    );
}

#[test]
fn what_if_sets_two_runs_side_by_side() {
    let scratch = tempdir().unwrap();
    let commands = [
        orders(300),
        vec![Command::arrive_in("named", 5, 900), Command::seal(3), Command::dispatch(3)],
    ]
    .concat();
    output(scratch.path(), "pack - --capacity 100 --journal journal", &json_lines(&commands));
    let row = |table: &str, name: &str| -> Vec<u64> {
        let line = table.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        line.split_whitespace().take(2).map(|cell| cell.parse().unwrap()).collect()
    };
    let same = output(scratch.path(), "what-if journal", "");
    assert!(["items unshipped", "bins at the end", "items moved"].iter().all(|name| row(
        &same, name
    )[0] == row(
        &same, name
    )[1]));

    let lazy = output(scratch.path(), "what-if journal --migration 0", "");
    assert_eq!(row(&lazy, "items unshipped"), row(&same, "items unshipped"));
    assert!(
        row(&lazy, "bins at the end")[1] > row(&lazy, "bins at the end")[0]
            && row(&lazy, "  for a saving")[1] == 0
    );
}

#[test]
fn help_has_examples_and_shells_get_completions() {
    let scratch = tempdir().unwrap();
    assert!(output(scratch.path(), "pack --help", "").contains("Examples:"));
    assert!(output(scratch.path(), "completions zsh", "").contains("--size-column"));
}

#[test]
fn a_freight_journal_is_listed_exported_and_tried_under_another_budget() {
    let scratch = tempdir().unwrap();
    let here = scratch.path();
    fs::copy(fixture("depot-day.jsonl"), here.join("day.jsonl")).unwrap();
    let state = output(here, "pack day.jsonl --journal journal --format json", "");
    let exported = output(here, "export journal", "");
    assert_eq!(output(here, "pack - --format json", &exported), state);

    let state: restow::State = serde_json::from_str(&state).unwrap();
    let (bin, list) = (&state.packing[0], output(here, "replay journal --format csv", ""));
    let restow::Item { id, sizes, attributes: restow::Attributes { labels, .. }, .. } =
        &bin.items[0];
    let name = bin.bin_type.as_ref().unwrap();
    let first = format!(
        "{},{id},{},{},{name},{},{}",
        bin.bin, sizes[0], sizes[1], labels["stop"], labels["order"]
    );
    assert_eq!(
        list.lines().take(2).collect::<Vec<_>>(),
        ["bin,id,size,m3,type,stop,order", &first]
    );

    let table = output(here, "what-if journal --migration 1", "");
    let cost = state.statistics.cost.unwrap().to_string();
    let row = |line: &str| line.split_whitespace().rev().take(2).all(|word| word == cost);
    assert!(
        table.lines().any(|line| line.to_lowercase().starts_with("cost") && row(line)),
        "{table}"
    );
}

#[test]
fn a_long_file_stops_at_a_refusal_and_goes_on_after_a_quote_or_a_retry() {
    let arrival = |n: usize| Command::arrive(n.to_string(), 1).with_key(n.to_string());
    let quote = Command::quote([Command::arrive("quoted", 1)]);
    for (odd, status, steps) in
        [(Command::depart("nobody"), 2, 100), (quote, 0, 6_000), (arrival(7), 0, 6_000)]
    {
        let (scratch, mut commands) = (tempdir().unwrap(), Vec::from_iter((0..6_000).map(arrival)));
        commands.insert(100, odd);
        fs::write(scratch.path().join("in.jsonl"), json_lines(&commands)).unwrap();
        let flags = "--capacity 10 --migration 0 --journal journal --format jsonl";
        let packed = run(scratch.path(), &format!("pack in.jsonl {flags}"), "");
        assert_eq!(
            (packed.status, packed.out.lines().count()),
            (status, steps + 1),
            "{}",
            packed.err
        );
        let mut answers = Vec::from_iter(packed.out.lines());
        answers.remove(100);
        assert!(
            answers
                .into_iter()
                .eq(output(scratch.path(), "replay journal --format jsonl", "").lines())
        );
    }
}
