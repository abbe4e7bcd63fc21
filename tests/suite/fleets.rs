//! Lists against a fleet or a rack: too few bins, bins in use, offcuts.

use serde_json::{Value, json};

use crate::spreadsheets::{state, with_files};
use crate::support::output;

fn ids(items: &Value) -> Vec<&str> {
    let mut ids =
        Vec::from_iter(items.as_array().unwrap().iter().map(|item| item["id"].as_str().unwrap()));
    ids.sort_unstable();
    ids
}

#[test]
fn too_few_bins_take_the_most_by_size_or_by_value() {
    let list = "id,weight (kg),Wert\na,7,10 €\nb,6,1 €\nc,5,50 €\nd,4,2 €\ne,3,3 €\nf,11,9 €\n";
    let scratch =
        with_files(&[("l.csv", list), ("s.csv", "name,payload (kg),cost,qty\nvan,10,900,2\n")]);
    let left = |by: &str| {
        state(&scratch, &format!("l.csv --stock s.csv --load-most {by} --skip-invalid"), "")
    };
    assert_eq!((ids(&left("size")["waiting"]), &left("size")["cost"]), (vec!["c"], &json!(5)));
    assert_eq!((ids(&left("Wert")["waiting"]), &left("Wert")["cost"]), (vec!["b"], &json!(1)));
    let shown = |format: &str| {
        let flags = "--stock s.csv --load-most Wert --skip-invalid --format";
        output(scratch.path(), &format!("pack l.csv {flags} {format}"), "")
    };
    assert!(shown("text").contains("Left behind     1\n") && shown("text").contains("1 item: b\n"));
    assert!(shown("plan").ends_with("Left behind\n  6 kg, value 1  b\n"), "{}", shown("plan"));
}

#[test]
fn items_start_in_the_bins_that_the_list_names() {
    let list = "vm,size,host\nnew,5,\na,5,north\nb,2,south\nc,7,east\nd,1,south\n";
    let hosts = "host id,size\nnorth,10\nsouth,10\neast,10\nwest,10\n";
    let scratch = with_files(&[("l.csv", list), ("s.csv", hosts)]);
    let pack = |flags: &str| {
        output(scratch.path(), &format!("pack l.csv --id-column vm --bin-column host {flags}"), "")
    };
    assert_eq!(
        pack("-c 10 --migration 0 --format csv"),
        "bin,id,size,bin name\n1,a,5,north\n1,new,5,north\n2,b,2,south\n2,d,1,south\n3,c,7,east\n"
    );
    let plan = pack("--stock s.csv --migration 0 --rebalance --format plan");
    let moves = Vec::from_iter(plan.split_once("\nMoves\n").unwrap().1.lines());
    assert_eq!(moves, ["  from east to south  c"]);
    assert!(plan.starts_with("5 items in 2 bins"), "{plan}");

    let numbered = state(&scratch, "- -c 10 --bin-column truck", "id,size,truck\na,1,7\nb,1,40\n");
    assert_eq!([&numbered["packing"][0]["bin"], &numbered["packing"][1]["bin"]], [7, 40]);
    let overfull = state(&scratch, "- -c 10 --bin-column truck", "id,size,truck\na,6,x\nb,6,x\n");
    assert_eq!(overfull["bins"], 2);
}

#[test]
fn a_journal_remembers_which_offcut_suits_which_profile() {
    let scratch = with_files(&[("s.csv", "profile,length\noak,50\nash,40\n")]);
    let first = "- --journal j --stock s.csv -c 100 --group-by profile";
    state(&scratch, first, "id,length,profile\na,90,elm\n");
    let later = state(&scratch, "- --journal j", "id,length,profile\nb,45,ash\nc,30,oak\n");
    let types = later["packing"].as_array().unwrap().iter().map(|bin| bin["type"].clone());
    assert_eq!(Value::from_iter(types), json!(["100", "100", "oak 50"]));
    state(&scratch, first, "id,length,profile\nd,5,ash\n");
}

#[test]
fn a_fuel_tank_is_no_capacity_and_a_unit_counts_anywhere_in_a_heading() {
    let list = "id,weight (kg),volume (m3)\na,900,2\n";
    for (stock, capacity) in [
        ("name,Nutzlast (kg),Tankinhalt (l)\nvan,1200,70\n", json!(1200)),
        ("name,payload (kg),body (l)\nvan,1200,9000\n", json!([1200, 9])),
        ("name,payload (t) at most\nvan,2\n", json!(2000)),
        ("name,payload,cost,qty\n-,t,EUR,-\nvan,2,90,1\n", json!(2000)),
    ] {
        let state =
            state(&with_files(&[("s.csv", stock), ("l.csv", list)]), "l.csv --stock s.csv", "");
        assert_eq!(state["settings"]["bin_types"][0]["capacity"], capacity, "{stock}");
    }
}

#[test]
fn the_waste_is_gathered_into_one_offcut() {
    let scratch = with_files(&[("l.csv", "id,length\na,6\nb,3\nc,5\nd,4\n")]);
    let loads = |flag: &str| {
        let state = state(&scratch, &format!("l.csv -c 12 {flag}"), "");
        let loads =
            state["packing"].as_array().unwrap().iter().map(|bin| bin["load"].as_u64().unwrap());
        (loads.len(), loads.min().unwrap())
    };
    assert!(loads("--rebalance") > (2, 6));
    assert_eq!(loads("--gather-waste"), (2, 6));
}
