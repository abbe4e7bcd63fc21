//! The ways in which real lists are misread, one test for each kind.

use super::{assert_cases, with_warnings};

#[test]
fn a_quantity_is_taken_or_warned_of() {
    assert_cases(&[
        ("Name;Länge;Stück\na;5;2", "", "a#1=5 a#2=5"),
        ("id;Длина, мм;Кол-во\nа;5;2 шт", "", "а#1=5 а#2=5"),
        ("id,長さ,本数\n柱,５００,２", "", "柱#1=500 柱#2=500"),
        ("part,length,qty\na,5,2x\nb,6,x1", "", "a#1=5 a#2=5 b=6"),
        ("part,length,wanted\na,5,3\nb,6,1", "", "a=5 b=6 | …\"wanted\"…--quantity-column…"),
        ("part,length,wanted\na,5,3", "--quantity-column none", "a=5"),
        ("No,length\n1,5\n2,6", "", "item-1=5 item-2=6"),
        ("7;3;500\n9;2;600", "--size-column 3", "7=500 9=600 | …column 2…--quantity-column…"),
    ]);
}

#[test]
fn a_rival_for_the_size_stops_the_run_or_is_warned_of() {
    assert_cases(&[
        ("name,width,height\na,1,2", "", "stop …\"width\" or \"height\"…--size-column"),
        ("name,size,cut\na,16,900", "", "stop …\"size\" or \"cut\"…"),
        ("id,longitud,peso\na,4,9", "", "stop …\"peso\" or \"longitud\"…"),
        ("id,longitud,peso\na,4,9", "--unit m", "a=4 | \"peso\" is left out…"),
        ("id,peso,largo,ancho,alto\na,4,1,1,1", "", "a=4 | \"largo\" and…left out…"),
        ("part,length,width\na,900,45", "", "a=900 | \"width\" is left out…--size-column"),
        ("name,load,vol\na,90,2", "", "a=90 | \"vol\" is left out…"),
        ("name,width\na,90", "", "a=90"),
        ("name,cut\na,1", "", "stop …--size-column…"),
        ("name,cut (mm)\na,90", "", "a=90"),
        ("part,profile,length\na,x,5\nb,y,6", "", "a=5 b=6 | \"profile\"…--group-by"),
    ]);
}

#[test]
fn a_line_total_is_never_multiplied_without_a_word() {
    let text = "item,qty,total weight\na,3,100";
    assert_cases(&[
        (text, "", "stop …\"total weight\"…--size-per row…"),
        (text, "--size-per row", "a#1=33.333333333 a#2=33.333333333 a#3=33.333333333"),
        (text, "--size-per item", "a#1=100 a#2=100 a#3=100"),
        (text, "--size-column 3", "a#1=100 a#2=100 a#3=100 | …--size-per…"),
        (text, "--quantity-column none", "a=100"),
        ("item,qty,weight,total weight\na,2,5,10", "", "a#1=5 a#2=5"),
    ]);
}

#[test]
fn unit_on_off_and_operation_columns_are_known_by_what_they_hold() {
    assert_cases(&[
        ("id,weight,UOM\na,1.5,t\nb,700,kg", "--unit kg", "a=1500 b=700"),
        ("id,weight,UOM\na,1.5,t\nb,700,kg", "", "stop …--unit…"),
        ("id,weight,UOM\na,1,kg\nb,7,sack", "", "stop …--unit-column none"),
        ("id,length,qty,unit\na,5,1,pcs", "", "a=5"),
        ("id,size,enabled\na,1,true\nb,2,false", "", "a=1"),
        ("id,size,skip\na,1,x\nb,2,", "", "b=2"),
        ("id,size,aktiv\na,1,ja\nb,2,nein", "", "a=1 b=2 | \"aktiv\"…--enabled-column"),
        ("id,size,aktiv\na,1,ja\nb,2,nein", "--enabled-column aktiv", "a=1"),
        ("id,size,operation\na,1,saw", "", "a=1"),
    ]);
}

#[test]
fn fractions_feet_and_computers_units_are_read() {
    assert_cases(&[
        ("id,size\na,30 1/4\nb,5-3/16\nc,7/8\nd,2½", "", "a=30.25 b=5.1875 c=0.875 d=2.5"),
        ("id,size\na,7' 3\"\nb,1′-2 1/2″\nc,2 ft 6 in\nd,3'", "--unit in", "a=87 b=14.5 c=30 d=36"),
        ("17 3/4\n40 2 1/2 25", "", "item-1=17.75 item-2=40 item-3=2.5 item-4=25"),
        ("17 3/5\n40\n25", "", "line 1: …not a number…"),
        ("id,size\na,12/31", "", "line 2: …not a number"),
        ("id,size\na,10²", "", "line 2: …not a number"),
        ("id,size\na,١٢٫٥", "", "a=12.5"),
        ("id,memory\na,512Mi\nb,2Gi", "--unit GiB", "a=0.5 b=2"),
        ("id,memory\na,500M\nb,2G", "--unit MB", "a=500 b=2000"),
        ("id,cpu\na,250m\nb,2", "--unit cores", "a=0.25 b=2"),
        ("id,cpu\na,250m\nb,2", "", "stop …--unit…"),
        ("id,size\na,36\nb,8'", "", "a=36 b=8 | only some…--unit"),
    ]);
}

#[test]
fn rows_that_are_no_items_are_told_from_items_without_a_size() {
    assert_cases(&[
        ("part,length,qty\nKitchen,,\na,5,1", "", "a=5 | passed over 1 row: …heading…(line 2)"),
        ("no,length,qty\n1,5,1\n2,,\n3,,", "", "item-1=5"),
        ("part,length,qty\n,cm,pcs\na,5,1\n,m,\nb,1,1", "--unit mm", "a=50 b=1000"),
        ("part,length,qty\na,5,1\npart,length,qty\nb,6,1", "", "a=5 b=6"),
        ("part,length,qty\na,5,\nb,6,1", "", "b=6 | …1 with a blank quantity (line 2)"),
        ("part,length,qty\na,5,", "", "stop …every row was skipped…"),
        ("part,length,qty\na,5,2\nb,6,1\n,16,3", "", "stop Some(4)…--totals…"),
        ("length,qty\n5,2\n6,1\n,3", "", "item-1#1=5 item-1#2=5 item-2=6"),
        ("part,length,qty\na,5,1\nb,,2", "", "a=5 line 3: the size is missing"),
        ("part,length\na,5\nb,", "", "a=5 line 3: the size is missing"),
        ("length,qty,part\n5,1,a\n#REF!,,", "", "a=5 line 3: …"),
    ]);
}

#[test]
fn headers_may_be_stacked_named_or_missing() {
    assert_cases(&[
        ("Part,Weight,\n,net,gross\na,4,5", "", "stop …\"Weight (net)\" or \"Weight (gross)\"…"),
        ("Part,Weight,\n,net,gross\na,4,5", "--size-column gross", "a=5 | …"),
        ("Part,,Qty\n,Length,\na,4,2", "", "a#1=4 a#2=4"),
        ("Cut list\nPart,L,Qty\na,4,1", "--size-column 2", "a=4"),
        ("weight,x\nid,len\na,4", "--header-row 2", "a=4"),
        ("id,cut\nname,length\na,4", "--header-row 1-2", "a=4"),
        ("weight,4\nb,5", "--header-row none", "weight=4 b=5"),
        ("id,size\na,4", "--header-row 9", "stop Some(9): …--header-row…"),
        ("a,3\nid,size\nb,4", "", "b=4 | line 1 looks like an item…--header-row"),
        ("id,n,l,notes\na,1,4,x; y\nb,1,5,size it; z", "--size-column 3", "a=4 b=5"),
    ]);
}

#[test]
fn markdown_and_json_objects_and_vectorpack_are_read() {
    let job = r#"{"kerf":3,"parts":[{"id":"a","length":4}],"stock":[{"length":9}]}"#;
    assert_cases(&[
        (
            "# Shelf\n\n| Part | Length |\n|:--|--:|\n| **a\\|b** | 4 |\n\nCut with care.",
            "",
            "a|b=4",
        ),
        ("```csv\nid,size\na,4\n```", "", "a=4"),
        ("{\n \"parts\": [\n  {\"id\": \"a\", \"length\": 4}\n ]\n}", "", "a=4"),
        ("{\"sizes\":[4,5]}", "", "item-1=4 item-2=5"),
        (job, "", "stop …--sheet from \"parts\", \"stock\""),
        (job, "--sheet parts", "a=4 | leaving out \"kerf\", \"stock\"…"),
        ("{\"cuts\":{\"900\":2}}", "", "stop …\"cuts\"…"),
        ("{\"id\":\"a\",\"weight\":4,\"tags\":[1]}", "", "a=4"),
        ("2\n10 20\n2\n3 4 2\n5 6 1", "", "item-1#1=3 item-1#2=3 item-2=5"),
    ]);
}

#[test]
fn ids_keep_their_spaces_and_long_ones_are_cut_short() {
    assert_cases(&[("id,size\n\"Pipe, \"\"A\"\"\", \"4\"", "", "Pipe, \"A\"=4")]);
    let longest = "x".repeat(254);
    assert_eq!(
        with_warnings(format!("id,size,qty\n{longest},1,2"), ""),
        format!("{longest}#1=1 {longest}#2=1")
    );
    let shown = with_warnings(format!("id,size,qty\n{},1,2", "é".repeat(200)), "");
    let ids: Vec<&str> = shown.split("=1").map(str::trim).collect();
    assert!(ids[0].ends_with("é…#1") && ids[1].ends_with("é…#2") && ids[1].len() <= 256, "{shown}");
}

#[test]
fn code_pages_are_detected_and_undecodable_bytes_are_an_error() {
    let coded =
        |encoding: &'static encoding_rs::Encoding, text: &str| encoding.encode(text).0.into_owned();
    assert_cases(&[
        (coded(encoding_rs::WINDOWS_1251, "id;Длина\nстойка;5"), "", "стойка=5 | …windows-1251…"),
        (coded(encoding_rs::SHIFT_JIS, "id,長さ\nはしら,5"), "", "はしら=5 | …Shift_JIS…"),
        (coded(encoding_rs::GBK, "id,长度,数量\n门框立柱,5,1"), "", "门框立柱=5 | …GBK…"),
        (coded(encoding_rs::EUC_KR, "id,길이\n기둥,5"), "", "기둥=5 | …EUC-KR…"),
        (
            coded(encoding_rs::WINDOWS_1252, "Name;Länge\nTürfüllung größer;5"),
            "",
            "Türfüllung größer=5 | …",
        ),
        (b"id,size\na\x81,5".to_vec(), "", "stop Some(2): …--encoding…"),
        (b"id,size\na,4\nb\xff,5".to_vec(), "--encoding utf-8", "stop Some(3): …not UTF-8…"),
        (b"id,size\na,4\nb\x81,5".to_vec(), "--encoding shift_jis", "stop Some(3): …Shift_JIS…"),
        ("ชื่อ,สี\na,5".into(), "", "stop …\"ชื่อ\", \"สี\""),
    ]);
}

#[test]
fn an_unused_column_is_judged_by_what_it_holds() {
    assert_cases(&[
        (
            "bar_size,cut_count\n70,5\n12,3",
            "--size-column 1",
            "item-1=70 item-2=12 | …\"cut_count\"…--quantity-column…",
        ),
        ("id,length,qty,pcs per set\na,5,1,2", "", "a=5 | …--quantity-column 'qty*pcs per set'"),
        ("id,length,qty,pcs per set\na,5,1,2", "--quantity-column qty*pcsperset", "a#1=5 a#2=5"),
        ("id,lunghezza,u.d.m.\na,5,m\nb,6,cm", "", "a=5 b=6 | \"u.d.m.\"…--unit-column"),
        ("id,weight,fit\na,5,M\nb,6,L", "", "a=5 b=6"),
        (
            "id,length,przekrój\na,5,40x20\nb,6,60x40\nc,7,40x20",
            "",
            "a=5 b=6 c=7 | \"przekrój\"…--group-by",
        ),
        (
            "id,length,nuance\na,5,S235\nb,6,S355\nc,7,S235",
            "",
            "a=5 b=6 c=7 | \"nuance\"…--group-by",
        ),
        ("id,length,job\na,5,J1001\nb,6,Room 12\nc,7,J1001", "", "a=5 b=6 c=7"),
        ("id,weight,carton\na,5,40x20\nb,6,60x40\nc,7,40x20", "", "a=5 b=6 c=7"),
    ]);
}

#[test]
fn a_guess_between_kinds_of_quantity_stops_the_run() {
    let text = "id,Lgr. (mm),Gewicht\na,900,4";
    assert_cases(&[
        (text, "", "stop …\"Gewicht\" or \"Lgr. (mm)\"…"),
        (text, "--unit mm", "a=900 | …"),
    ]);
}

#[test]
fn columns_are_worked_out() {
    let text = "id,net,tare (g),l (cm),w (cm)\na,\"1,5 kg\",250,50,20\nb,x,1,2,2\nc,,1,2,2";
    let nested = r#"[{"id":"a","box":{"sides":[3,4]},"weight":9}]"#;
    assert_cases(&[
        (
            text,
            "--size-column net+tare(g) --quantity-column none",
            "a=1.75 line 3: size \"x\" is not a number line 4: the size is missing",
        ),
        (text, "--size-column 2*l(cm)*w(cm) --quantity-column none", "a=0.2 b=0.0008 c=0.0008"),
        (text, "--size-column net+l(cm)", "stop Some(2): the units…do not go together"),
        (text, "--size-column net*gross", "stop …\"gross\" is not among the columns…"),
        ("mark,No. of mbrs,No. in each,length\na,2,2,5", "", "a#1=5 a#2=5 a#3=5 a#4=5"),
        ("id,length,width,height\na,2 m,50 cm,1 m", "--unit l", "a=1000"),
        (nested, "--size-column box.sides.0*box.sides.1 --quantity-column none", "a=12"),
        (nested, "", "a=9"),
    ]);
}

#[test]
fn a_second_row_and_a_total_with_a_count_are_no_items() {
    assert_cases(&[
        (
            "part,length,angle,end\na,9,45,left\n,,90,right",
            "--quantity-column none",
            "a=9 | …neither a name nor a size (line 3)",
        ),
        ("part,length,note,more\na,9,x,y\nSumme 4 Teile,,,9", "--quantity-column none", "a=9"),
        ("part,length\na,9\nTotal (1 piece),9", "", "stop …--totals skip…"),
        ("part,length\nTotal 5,9", "", "Total 5=9"),
    ]);
}

#[test]
fn a_filter_keeps_some_rows() {
    let text = "id,size,state,site\na,1,On,x\nb,2,off,x\nc,?,,x\nd,4,idle,y";
    assert_cases(&[
        (text, "--where state=on", "a=1"),
        (text, "--where state!=off|", "a=1 d=4"),
        (text, "--where state=on|idle --where site=y", "d=4"),
        (text, "--where state", "stop …COLUMN=VALUE"),
        (r#"[{"size":1,"a":{"b":1}},{"size":2,"a":{"b":2}}]"#, "--where a.b!=1", "item-1=2"),
    ]);
}
