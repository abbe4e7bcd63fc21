//! Tables of bin types, and how they are paired with the items.

use super::assert_cases;

const LIST: &str = "id,size,profile\na,4,oak";

#[test]
fn each_row_is_a_type_or_a_bin() {
    let types = "--stock type id,size\nA,5\nB,9";
    assert_cases(&[
        (LIST, "--stock truck id,size\nA,5\nB,5", "a=4 A:5*1@null B:5*1@null"),
        (LIST, "--stock Placa,size\n12AB,5\n34CD,5", "a=4 12AB:5*1@null 34CD:5*1@null"),
        (LIST, "--stock vehicle_id,size\nV1,5\nV2,6", "a=4 V1:5*1@null V2:6*1@null"),
        (LIST, "--stock name,size\n20ft,5\n40ft,9", "a=4 20ft:5*null@null 40ft:9*null@null"),
        (LIST, types, "ask --stock-rows bins | --stock-rows types"),
        (LIST, &format!("{types} --stock-rows bins --stock-where size!=5"), "a=4 B:9*1@null"),
        (
            LIST,
            "--stock name,size,qty\nA,5,2\nB,6,any\nC,7,",
            "a=4 A:5*2@null B:6*null@null C:7*null@null",
        ),
        (LIST, "--stock name,size,qty\nA,5,2\nB,6,1\nSumme,11,3", "a=4 A:5*2@null B:6*1@null"),
        (LIST, "--stock name,size,active\nA,5,no\nB,6,yes", "a=4 B:6*null@null"),
    ]);
}

#[test]
fn an_unknown_column_may_be_the_count_the_cost_or_a_label() {
    let rack = "--group-by profile --stock wood,size\nash,5\noak,9";
    assert_cases(&[
        (
            LIST,
            "--stock name,size,cost,vans\nA,5,9,2",
            "ask --stock-quantity-column vans | --stock-quantity-column none",
        ),
        (
            LIST,
            "--stock name,size,Preis/km\nA,5,2\nB,6,3",
            "ask --stock-cost-column Preis/km | --stock-cost-column none",
        ),
        (LIST, "--stock name,size,price per trip\nA,5,2", "a=4 A:5*null@2"),
        (LIST, rack, "ask --stock-label-column 'profile=wood' | --stock-unused-column wood"),
        (
            LIST,
            &format!("{rack} --stock-label-column profile=1"),
            "a=4 by profile ash 5:5*null@null oak 9:9*null@null",
        ),
    ]);
}

#[test]
fn only_the_capacities_that_the_items_have_are_dimensions() {
    let van = "--stock name,payload (kg),volume (m3),tank (l)\nvan,900,12,60";
    let carton = "--stock name,length (cm),width (cm),height (cm),max weight (kg)\nM,30,20,10,9";
    let tin =
        |sides: &str| format!("id,length (cm),width (cm),height (cm),weight (kg)\ntin,{sides},2");
    assert_cases(&[
        ("id,weight (kg)\na,400", van, "a=400 van:900*null@null"),
        ("id,weight (t),volume (l)\na,0.4,900", van, "a=0.4x900 van:[0.9,12000]*null@null"),
        (
            "id,weight (kg),Kubatur\na,400,1.5",
            van,
            "ask --size-column 'weight (kg)' --size-column Kubatur…",
        ),
        ("id,weight (kg)\na,900", "--stock name,payload (tons)\nA,2", "ask …--stock-unit t…"),
        (&tin("10,25,20"), carton, "tin=2x0.005 M:[9,0.006]*null@null"),
        (&tin("5,35,5"), carton, "line 2: …fits no bin in any turn M:…"),
    ]);
}
