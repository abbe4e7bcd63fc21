//! The ways in which real lists are misread, one test for each kind.

use super::{assert_cases, shown};

#[test]
fn a_quantity_is_taken_or_asked_about() {
    assert_cases(&[
        ("Name;Länge;Stück\na;5;2", "", "a#1=5 a#2=5"),
        ("id;Длина, мм;Кол-во\nа;500;2 шт", "", "а#1=500 а#2=500"),
        ("id,長さ,本数\n柱,５００,２", "", "柱#1=500 柱#2=500"),
        ("part,length,qty\na,5,2x\nb,6,x1", "", "a#1=5 a#2=5 b=6"),
        (
            "part,length,wanted\na,5,3\nb,6,1",
            "",
            "ask --quantity-column wanted | --quantity-column none",
        ),
        (
            "part,length,No. req'd\na,5,100\nb,6,250",
            "",
            "ask --quantity-column 'No. req'\\''d' | …",
        ),
        ("No,length\n1,5\n2,6", "", "item-1=5 item-2=6"),
        (
            "id,zip,phone,customer no,weight\na,10115,5550123,7,4\nb,80331,5550199,3,5",
            "",
            "a=4 b=5",
        ),
        ("id,length,qty,pcs per set\na,5,1,2", "", "ask …--quantity-column 'qty * pcs per set'"),
        ("mark,No. of mbrs,No. in each,length\na,2,2,5", "", "a#1=5 a#2=5 a#3=5 a#4=5"),
        ("part,length,qty\na,5,\nb,6,1", "", "ask --blank-quantity keep | --blank-quantity skip"),
        ("length,T8,T12\n500,2,\n600,,1", "--quantity-column T8", "item-1#1=500 item-1#2=500"),
    ]);
}

#[test]
fn a_rival_for_the_size_is_asked_about() {
    assert_cases(&[
        ("name,width,height\na,1,2", "", "ask --size-column width | --size-column height"),
        ("name,size,cut\na,16,900", "", "ask --size-column size | --size-column cut"),
        ("id,longitud,peso\na,4,9", "", "ask --size-column longitud | --size-column peso"),
        ("id,longitud,peso\na,4,9", "--unit m", "a=4"),
        ("id,peso,largo,ancho,alto\na,40,1,1,1", "--capacity 900kg", "a=40"),
        ("part,length,width\na,900,45", "", "a=900"),
        ("name,width\na,90", "", "a=90"),
        ("name,cut\na,1", "", "ask --size-column cut"),
        ("name,cut (mm)\na,90", "", "a=90"),
        (
            "id,Lgr. (mm),Gewicht\na,900,4",
            "",
            "ask --size-column 'Lgr. (mm)' | --size-column Gewicht",
        ),
        ("id,weight (kg),weight (kg/m)\na,90,4", "", "a=90"),
        ("id,weight\na,4", "--capacity 6m", "ask --size-column weight"),
        ("part,size (in)\na,28 x 2 x 1", "--capacity 8ft", "a=28"),
        ("part,size (cm)\na,100 x 50 x 50", "--capacity 2m3", "a=0.25"),
    ]);
}

#[test]
fn a_size_for_the_row_is_never_multiplied_unasked() {
    let (text, ask) = (
        "item,qty,total weight\na,3,100",
        "ask --size-per row | --size-per item | --quantity-column none",
    );
    assert_cases(&[
        (text, "", ask),
        (text, "--size-column 3", ask),
        (text, "--size-per row", "a#1=33.333333333 a#2=33.333333333 a#3=33.333333333"),
        (text, "--size-per item", "a#1=100 a#2=100 a#3=100"),
        ("item,qty,weight\na,1,21\nb,5,98\nc,12,250", "", ask),
        ("item,qty,weight\na,1,90\nb,2,15\nc,1,40", "", "a=90 b#1=15 b#2=15 c=40"),
        ("item,qty,weight,total weight\na,2,5,10", "", "a#1=5 a#2=5"),
    ]);
}

#[test]
fn a_unit_is_taken_only_if_no_other_is_plausible() {
    assert_cases(&[
        ("id,weight,UOM\na,1.5,t\nb,700,kg", "--unit kg", "a=1500 b=700"),
        ("id,weight,UOM\na,1,kg\nb,7,sack", "", "ask --unit-column none"),
        ("id,lunghezza,u.d.m.\na,5,m\nb,60,cm", "--capacity 6m", "a=500 b=60"),
        ("id,length,qty,unit\na,5,1,pcs", "", "a=5"),
        ("id,weight,fit\na,5,M\nb,6,L", "", "a=5 b=6"),
        ("id,weight (tons)\na,12\nb,14", "--capacity 24000kg", "ask --unit t | …"),
        ("id,weight\na,12\nb,14", "--capacity 24000kg", "ask --unit t | …"),
        ("id,weight (t)\na,12\nb,14", "--capacity 24000", "ask --unit kg | …"),
        ("id,length\na,1450\nb,900", "--capacity 6m", "a=1450 b=900"),
        ("id,size\na,36\nb,8'", "", "ask --unit ft"),
        ("id,cpu\na,250m\nb,2", "--capacity 4", "a=0.25 b=2"),
        ("id,Volume (cu. m)\na,10", "--capacity 15000l", "a=10"),
        ("id,length (m)\na,1", "--capacity 6m --kerf 4", "ask --kerf 4mm | --kerf 4m"),
        ("id,length\na,100", "--capacity 600 --kerf 3mm", "ask --unit cm | --unit in | --unit mm"),
        ("id,length\na,100", "--capacity 6000 --kerf 3mm", "a=100 kerf 3"),
    ]);
}

#[test]
fn rows_that_may_not_count_are_asked_about() {
    assert_cases(&[
        ("id,size,enabled\na,1,true\nb,2,false", "", "a=1"),
        ("id,size,skip\na,1,x\nb,2,", "", "b=2"),
        (
            "id,size,aktiv\na,1,ja\nb,2,nein",
            "",
            "ask --enabled-column aktiv | --where 'aktiv!=ja' | --unused-column aktiv",
        ),
        (
            "id,size,note\na,1,call first\nb,2,Cancelled by phone",
            "",
            "ask --where 'note!=Cancelled by phone' | …",
        ),
        (
            "id,size,Estado\na,1,abierto\nb,2,enviado",
            "",
            "ask …--where 'Estado!=enviado' | --unused-column Estado",
        ),
        ("id,size,status,note\na,1,open,call first\nb,2,open,fragile", "", "a=1 b=2"),
        ("id,size,qty,is_active\na,1,2,1\nb,2,0,1\nc,2,1,0", "--where qty!=0", "a#1=1 a#2=1"),
        ("id,size,operation\na,1,saw", "", "a=1"),
        ("id,size\na,1\nb,2\nTotal,3\nc,5", "", "ask --below-total skip | --below-total keep"),
        ("id,size\na,1\nb,2\nTotal,3\nc,5\nd,1\nTotal,6", "", "a=1 b=2 c=5 d=1"),
    ]);
}

#[test]
fn kinds_of_material_never_share_a_bar_unasked() {
    let blank = "part,profile,length\na,oak,5\nb,,6";
    assert_cases(&[
        ("part,profile,length\na,x,5\nb,y,6\nc,x,7", "", "a=5 b=6 c=7 by profile"),
        (
            "part,profile,length\na,x,5\nb,y,6",
            "",
            "ask --group-by profile | --unused-column profile",
        ),
        ("id,length,przekrój\na,5,40x20\nb,6,60x40\nc,7,40x20", "", "ask --group-by przekrój | …"),
        (
            "id,length,Farbe,AWG\na,5,rot,12\nb,6,rot,14\nc,7,blau,12\nd,7,blau,12",
            "--quantity-column none",
            "ask --group-by Farbe --group-by AWG | …",
        ),
        ("id,length,job\na,5,J1001\nb,6,Room 12\nc,7,J1001", "", "a=5 b=6 c=7"),
        ("id,weight,carton\na,5,40x20\nb,6,60x40\nc,7,40x20", "", "a=5 b=6 c=7"),
        (
            "part,length,qty\nOak,,\na,5,1\nAsh,,\nb,6,1",
            "",
            "ask --group-by subheading --subheadings keep | --subheadings skip",
        ),
        (
            blank,
            "--group-by profile",
            "ask --blank-label above | --blank-label apart | --blank-label any",
        ),
        (r#"{"kerf":3,"parts":[{"id":"a","length":4}]}"#, "", "a=4 kerf 3"),
        (r#"{"saw":{"Blatt":3},"parts":[{"id":"a","length":4}]}"#, "", "ask --kerf 3 | --kerf 0"),
        ("Blade,3\n\npart,length,qty\na,5,1", "", "ask --kerf 3 | --kerf 0"),
    ]);
}

#[test]
fn an_id_is_found_by_its_values() {
    assert_cases(&[
        ("Nº Pedido,Cliente,Peso\n4711,x,5\n4720,x,6", "", "4711=5 4720=6"),
        ("Order date,Sales Order,Weight\n2026-01-02,S1,5\n2026-01-03,S1,6", "", "S1=5 S1#2=6"),
        ("VM,memory\nweb,4\ndb,8", "", "web=4 db=8"),
        ("Teil,Länge\nPfosten,5", "", "Pfosten=5"),
    ]);
}

#[test]
fn times_are_of_one_kind() {
    assert_cases(&[
        ("id,size,due\na,1,03/04/2026", "--by-day", "ask --date-order dmy | --date-order mdy"),
        (
            "id,size,due\na,1,13/04/2026\nb,1,04/13/2026",
            "--by-day",
            "ask --date-order dmy | --date-order mdy",
        ),
        (
            "id,size,due\na,1,2026-03-04 10:00+01:00\nb,1,2026-03-04 09:30",
            "--dates",
            "ask --zone +01:00 | --zone Z",
        ),
        ("id,size,due\na,1,03/04/2026", "", "a=1"),
        ("id,size,when\na,1,2026-03-04", "--by-day", "ask --due-column when | --due-column none"),
        (
            "id,size,ready,due\na,1,2026-03-01,2026-03-02\nb,1,2026-03-04,2026-03-05",
            "",
            "ask --due-column due --ready-column ready | --by-day | …",
        ),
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
    ]);
}

#[test]
fn rows_that_are_no_items_are_told_from_items_without_a_size() {
    assert_cases(&[
        ("part,length,qty\nKitchen,,\na,5,1", "", "a=5"),
        ("no,length,qty\n1,5,1\n2,,\n3,,", "", "item-1=5"),
        ("part,length,qty\n,cm,pcs\na,5,1\n,m,\nb,1,1", "--unit mm", "a=50 b=1000"),
        ("part,length,qty\na,5,1\npart,length,qty\nb,6,1", "", "a=5 b=6"),
        ("length,qty\n5,2\n6,1\n,3", "", "item-1#1=5 item-1#2=5 item-2=6"),
        ("part,length,qty\na,5,1\nb,,2", "", "a=5 line 3: the size is missing"),
        ("part,length\na,5\nb,", "", "a=5 line 3: the size is missing"),
        ("order,to,weight\nSO-1,x,5\nSO-2,,", "", "SO-1=5 line 3: the size is missing"),
        ("order,to,weight\nsofa,x,5\nbed,,", "", "ask --subheadings skip"),
        ("length,qty,part\n5,1,a\n#REF!,,", "", "a=5 line 3: …"),
        ("part,length,angle,end\na,9,45,left\n,,90,right", "", "a=9"),
        ("part,length,note,more\na,9,x,y\nSumme 4 Teile,,,9", "--quantity-column none", "a=9"),
        ("part,length\nTotal 5,9", "", "Total 5=9"),
    ]);
}

#[test]
fn headers_may_be_stacked_named_missing_or_at_the_side() {
    assert_cases(&[
        (
            "Part,Weight,\n,net,gross\na,4,5",
            "",
            "ask --size-column 'Weight (net)' | --size-column 'Weight (gross)'",
        ),
        ("Part,Weight,\n,net,gross\na,4,5", "--size-column gross", "a=5"),
        ("Part,,Qty\n,Length,\na,4,2", "", "a#1=4 a#2=4"),
        ("Cut list\nPart,L,Qty\na,4,1", "--size-column 2", "a=4"),
        ("Give each length.\nRows:,60\n\nPart,Length,Qty\na,4,1", "", "a=4"),
        ("weight,x\nid,len\na,4", "--header-row 2", "a=4"),
        ("id,cut\nname,length\na,4", "--header-row 1-2", "a=4"),
        ("weight,4\nb,5", "--header-row none", "weight=4 b=5"),
        ("id,size\na,4", "--header-row 9", "stop Some(9): …empty"),
        ("a,3\nid,size\nb,4", "", "ask --header-row 2 | --header-row none"),
        (
            "name,length\nbar,600\n\npart,length,qty\na,4,1",
            "",
            "ask --header-row 4 | --header-row 1 --last-row 3",
        ),
        ("Length,5,6\nQty,2,1", "", "item-1#1=5 item-1#2=5 item-2=6"),
    ]);
}

#[test]
fn markdown_and_json_objects_and_vectorpack_are_read() {
    assert_cases(&[
        (
            "# Shelf\n\n| Part | Length |\n|:--|--:|\n| **a\\|b** | 4 |\n\nCut with care.",
            "",
            "a|b=4",
        ),
        ("```csv\nid,size\na,4\n```", "", "a=4"),
        ("{\n \"parts\": [\n  {\"id\": \"a\", \"length\": 4}\n ]\n}", "", "a=4"),
        ("{\"sizes\":[4,5]}", "", "item-1=4 item-2=5"),
        (
            r#"{"parts":[{"id":"a","length":4}],"stock":[{"length":9}]}"#,
            "",
            "ask --sheet parts | --sheet stock",
        ),
        (r#"[{"order":"A","cuts":[{"length":4},{"length":5}]}]"#, "", "A=4 A#2=5"),
        ("{\"cuts\":{\"900\":2}}", "", "stop …\"cuts\"…"),
        ("{\"id\":\"a\",\"weight\":4,\"tags\":[1]}", "", "a=4"),
        ("2\n10 20\n2\n3 4 2\n5 6 1", "--capacity none", "item-1#1=3x4 item-1#2=3x4 item-2=5x6"),
    ]);
}

#[test]
fn text_is_utf_8_unless_it_or_the_mapping_says_otherwise() {
    let coded =
        |encoding: &'static encoding_rs::Encoding, text: &str| encoding.encode(text).0.into_owned();
    assert_cases(&[
        (coded(encoding_rs::WINDOWS_1252, "Name;Länge\nTür;5"), "", "ask --encoding windows-1252"),
        (
            coded(encoding_rs::WINDOWS_1251, "id;Длина\nстойка;5"),
            "--encoding windows-1251",
            "стойка=5",
        ),
        (b"id,size\na,4\nb\x81,5".to_vec(), "--encoding shift_jis", "stop Some(3): …Shift_JIS"),
    ]);
}

#[test]
fn columns_are_worked_out() {
    let text = "id,net,tare (g),l (cm),w (cm)\na,\"1,5 kg\",250,50,20\nb,x,1,2,2\nc,,1,2,2";
    let nested = r#"[{"id":"a","box":{"sides":[3,4]},"weight":9}]"#;
    assert_cases(&[
        (
            text,
            "--size-column net+tare(g) --unit kg",
            "a=1.75 line 3: size \"x\" is not a number line 4: the size is missing",
        ),
        (
            text,
            "--size-column 2*l(cm)*#5 --unit m2 --quantity-column none",
            "a=0.2 b=0.0008 c=0.0008",
        ),
        (
            text,
            "--size-column net+l(cm) --group-by id",
            "stop Some(2): the units…do not go together",
        ),
        (text, "--size-column net*gross", "stop …\"gross\" is not among the columns…"),
        ("id,length,width,height\na,2 m,50 cm,1 m", "--unit l", "a=1000"),
        (nested, "--size-column box.sides.0*box.sides.1", "a=12"),
        (nested, "", "a=9"),
    ]);
}

#[test]
fn ids_keep_their_spaces_and_long_ones_are_cut_short() {
    assert_cases(&[("id,size\n\"Pipe, \"\"A\"\"\", \"4\"", "", "Pipe, \"A\"=4")]);
    let longest = "x".repeat(254);
    assert_eq!(
        shown(format!("id,size,qty\n{longest},1,2").as_bytes(), ""),
        format!("{longest}#1=1 {longest}#2=1")
    );
    let shown = shown(format!("id,size,qty\n{},1,2", "é".repeat(200)).as_bytes(), "");
    let ids: Vec<&str> = shown.split("=1").map(str::trim).collect();
    assert!(ids[0].ends_with("é…#1") && ids[1].ends_with("é…#2") && ids[1].len() <= 256, "{shown}");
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
