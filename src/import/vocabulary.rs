//! The words that headings and cells use, in the main languages.
//!
//! Words compare without letter case or accents. One that starts with `*` may also end a compound,
//! and one in a script without spaces may stand anywhere in a heading.

use std::collections::HashMap;
use std::sync::LazyLock;

use unicode_normalization::UnicodeNormalization;

use super::values::{Measure, Unit};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// Words that name a size where a table has no better.
    WeakSize,
    AnySize,
    Length,
    Mass,
    Volume,
    Area,
    Memory,
    Cpu,
    /// Width, height and the like.
    Side,
    Cut,
    Capacity,
    /// For the whole row, and not for one of its items.
    LineTotal,
    /// For one of them.
    Each,
    Quantity,
    /// The two factors of a bar schedule's quantity.
    Members,
    InEach,
    Stock,
    Cost,
    /// What a price may be for, beside the units of size.
    Rate,
    Id,
    /// A customer's order, whose items travel together.
    Order,
    Description,
    TypeName,
    Vehicle,
    RowNumber,
    Operation,
    Unit,
    Enabled,
    Disabled,
    Profile,
    Kerf,
    Status,
    /// What tables often say that is no size, count, cost, switch or material.
    Aside,
    Ready,
    Due,
    Penalty,
    /// What cells say.
    Yes,
    No,
    Cancelled,
    Total,
}

/// Among ids, the earlier is the better.
const TERMS: &[(Term, &str)] = &[
    (Term::WeakSize, "load pallets"),
    (
        Term::AnySize,
        "*size sizes größe groesse taille tamaño medida tamanho misura maat rozmiar размер 尺寸 サイズ 크기",
    ),
    (
        Term::Length,
        "*length lengths len lg *länge *laenge longueur longitud largo comprimento lunghezza *lengte *längd *længde *lengde pituus długość délka dĺžka hossz lungime uzunluk длина довжина μήκος الطول طول אורך panjang dài लंबाई 长度 長度 長さ 切断寸法 길이 ความยาว",
    ),
    (
        Term::Mass,
        "*weight weights wt mass *gewicht poids masse peso masa massa *vikt vægt vekt paino waga ciężar hmotnost súly greutate ağırlık вес масса вага βάρος الوزن وزن משקל berat वजन 重量 重さ 质量 質量 毛重 净重 무게 중량 น้ำหนัก",
    ),
    (
        Term::Volume,
        "volume vol cube cubic cubage *volumen objętość объём обєм hacim 体积 體積 体積 容積 부피 ปริมาตร",
    ),
    (Term::Area, "area *fläche surface superficie oppervlakte powierzchnia площадь 面积 面積 면적"),
    (Term::Memory, "memory mem ram disk storage"),
    (Term::Cpu, "cpu cpus core cores vcpu vcpus"),
    (
        Term::Side,
        "width height depth thickness breite höhe tiefe largeur hauteur ancho alto anchura altura largura larghezza altezza breedte hoogte szerokość wysokość ширина высота 宽 寬 高度 高さ 幅 너비 높이 กว้าง ความสูง",
    ),
    (Term::Cut, "cut cuts zuschnitt coupe corte taglio"),
    (
        Term::Capacity,
        "capacity payload nutzlast kapazität capacité capacidad capacidade portata грузоподъёмность 载重",
    ),
    (
        Term::LineTotal,
        "total totals tot totale totaal totalt extended sum summe gesamt ges gesamtlänge gesamtgewicht gesamtvolumen razem celkem toplam итого всего общая общий 总 總 総 合计 合計 총 รวม",
    ),
    (Term::Each, "each unit ea piece item per stück unitaire unitario"),
    (
        Term::Quantity,
        "quantity qty count pieces pcs copies demand anzahl menge quantité cantidad quantities qnty qte qté quant noofpieces numberofpieces noofbars numberofbars nooff nos stück stückzahl stk anz cant unidades piezas quantidade qtd qtde quantità qta pezzi aantal stuks antal antall määrä kpl ilość szt liczba počet množství darab db cantitate adet miktar количество колво кол шт кількість ποσότητα الكمية العدد כמות jumlah sốlượng मात्रा 数量 數量 个数 個数 本数 件数 根数 員数 수량 개수 จำนวน",
    ),
    (Term::Members, "members noofmembers noofmbrs numberofmembers nomembers"),
    (Term::InEach, "noineach noofbarsineach numberineach barsineach barspermember"),
    (Term::Rate, "km kilometre kilometer mile miles mi hour hr h min day stunde ton tonne tonnes"),
    (
        Term::Stock,
        "stock instock available onhand bestand vorrat disponible existencias estoque voorraad остаток 库存 在庫",
    ),
    (
        Term::Cost,
        "cost costs price *preis *kosten prix coût precio coste costo preço custo prezzo prijs pris cena koszt цена стоимость 价格 单价 価格 単価 가격 ราคา",
    ),
    (
        Term::Id,
        "id itemid item orderid order orderno ordernumber sku label name mark barmark part partno piece parcel pallet shipment reference ref",
    ),
    (
        Term::Order,
        "order orderno ordernr ordernumber orderid salesorder purchaseorder so po shipment consignment *auftrag auftragsnr auftragsnummer bestellung bestellnummer lieferschein commande pedido encomenda ordine bestelling ordernummer tilaus zamówienie objednávka sipariş заказ 订单 訂單 注文 受注 주문",
    ),
    (
        Term::Description,
        "partname itemname description bezeichnung teil artikel nom désignation repère nombre pieza descripción nome peça descrizione naam omschrijving nazwa název наименование название деталь 名称 名稱 品名 部品名 名前 이름 품명 ชื่อ",
    ),
    (Term::TypeName, "type typ tipo тип 类型 種類"),
    (Term::Vehicle, "truck vehicle van trailer host"),
    (Term::RowNumber, "no nr num pos position line row index n° № sl sn sno 序号 番号"),
    (Term::Operation, "op operation action"),
    (
        Term::Unit,
        "unit units uom um einheit me unité unidad unidade unità eenheid enhet jednostka jm ед едизм 单位 單位 単位 단위 หน่วย",
    ),
    (Term::Enabled, "enabled enable include included active"),
    (Term::Disabled, "disabled disable exclude excluded skip ignore cancelled canceled"),
    (Term::Kerf, "kerf blade"),
    (Term::Status, "status state estado statut stato статус 状态"),
    (
        Term::Aside,
        "note notes comment comments remark remarks job project room assembly customer angle priority value benefit profit score time hours days year percent temp zone zip floor stop x y lat lon distance miles speed fragile stackable hazmat rotate",
    ),
    (
        Term::Cancelled,
        "cancelled canceled cancel void deleted storniert annulé annulée cancelado cancelada anulado annullato отменен 取消",
    ),
    (
        Term::Profile,
        "profile profil perfil profilo profiel section material matériau materiale werkstoff diameter dia durchmesser diámetro grade species gauge colour color профиль материал диаметр 型材 材料 材質 规格 規格",
    ),
    (
        Term::Ready,
        "ready readydate readyby readyon readyfrom earliest earliestdate notbefore availablefrom releasedate bereit bereitab frühestens prêt prêtle listo pronto gereed",
    ),
    (
        Term::Due,
        "due duedate dueby dueon deadline latest latestdate shipby shipdate shipbydate deliverby deliverydate requiredby requireddate fällig fälligam termin liefertermin lieferdatum spätestens échéance datelimite datedelivraison vencimiento fechadeentrega fechalímite scadenza prazo leverdatum срок 納期 交期 납기",
    ),
    (
        Term::Penalty,
        "penalty latepenalty latefee strafe vertragsstrafe pönale pénalité penalización penale multa boete штраф 违约金 違約金",
    ),
    (Term::Yes, "true yes y on x 1 ✓ ✔ ja wahr oui vrai sí sim vero tak ano да истина 是 はい 예"),
    (
        Term::No,
        "false no n off 0 nein falsch non faux não falso nee nie ne нет ложь 否 いいえ 아니오",
    ),
    (
        Term::Total,
        "total totals subtotal subtotals grandtotal totalweight totallength totalsize sum subsum summe gesamt gesamtsumme zwischensumme totale totaal totalt summa suma soustotal totalgénéral totalgeneral razem celkem toplam итого всего 合计 合計 总计 小计 小計 합계 รวม",
    ),
];

/// Each term's entries without spaces or accents, and whether they may end a compound.
static ENTRIES: LazyLock<HashMap<Term, Vec<(String, bool)>>> = LazyLock::new(|| {
    let entry = |text: &str| (words(text).concat(), text.starts_with('*'));
    TERMS.iter().map(|(term, entries)| (*term, entries.split(' ').map(entry).collect())).collect()
});

/// The words of a text, in lower case and without accents: `NetWeight_kg` has three.
pub fn words(text: &str) -> Vec<String> {
    let (mut spaced, mut before) = (String::new(), ' ');
    for character in text.chars().take(200).nfkd().filter(|c| !('\u{300}'..='\u{36f}').contains(c))
    {
        if character.is_uppercase() && before.is_lowercase() {
            spaced.push(' ');
        }
        let is_kept = character.is_alphanumeric() || matches!(character, '✓' | '✔');
        spaced.push(if is_kept { character } else { ' ' });
        before = character;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// A unit of size that does not end its heading: alone in brackets, as in `Payload (t) max`, or the only
/// abbreviation that is no word too, as in `kg per load`.
fn inner_unit(text: &str, words: &[String]) -> Option<Unit> {
    let bracketed =
        text.split(['(', '[', '（']).skip(1).filter_map(|rest| rest.split([')', ']', '）']).next());
    let is_plain = |word: &&String| {
        ["kg", "lb", "lbs", "mm", "cm", "m3", "cbm", "tonnes"].contains(&word.as_str())
    };
    let plain =
        Some(Vec::from_iter(words.iter().filter(is_plain))).filter(|found| found.len() == 1);
    let mut units =
        bracketed.chain(plain.into_iter().flatten().map(String::as_str)).filter_map(Unit::find);
    units.find(|unit| unit.measure != Measure::Pieces)
}

fn is_term(term: Term, word: &str) -> bool {
    ENTRIES[&term].iter().any(|(entry, _)| entry == word)
}

/// A heading, or the text of a cell, ready to be compared.
#[derive(Clone, Debug, Default)]
pub struct Phrase {
    words: Vec<String>,
    /// Without spaces, and without a remark in brackets.
    whole: String,
    pub unit: Option<Unit>,
    /// Whether it is an amount for each hour, metre or the like, as in `kg/h`.
    pub is_rate: bool,
    /// Whether it has a remark in brackets that says nothing known. That may be a unit.
    pub has_strange_remark: bool,
}

impl Phrase {
    pub fn new(text: &str) -> Phrase {
        let (name, remark) = text.split_once(['(', '[', '（']).unwrap_or((text, ""));
        let words = words(text);
        let unit = match &words[..] {
            // `L` alone is as often a length.
            [only] if only.len() == 1 && remark.is_empty() => None,
            [.., power, last] if power == "cubic" || power == "cu" => {
                Unit::find(&format!("{last}3"))
            }
            [.., power, last] if power == "square" || power == "sq" => {
                Unit::find(&format!("{last}2"))
            }
            _ => (text.rsplit([' ', '_']).next().and_then(Unit::find))
                .or_else(|| Unit::find(words.last()?))
                .or_else(|| Unit::find(remark))
                .or_else(|| inner_unit(text, &words)),
        };
        let divisor = self::words(&text.replace('/', " per "))
            .into_iter()
            .skip_while(|word| word != "per")
            .nth(1);
        let is_measured =
            |word: &str| Unit::find(word).is_some_and(|unit| unit.measure != Measure::Pieces);
        let is_rate = divisor.is_some_and(|word| {
            let has_dividend = text
                .split('/')
                .next()
                .is_some_and(|own| self::words(own).last().is_some_and(|last| is_measured(last)));
            is_term(Term::Rate, &word)
                || is_measured(&word) && (has_dividend || !text.contains('/'))
        });
        let is_known = |word: &String| TERMS.iter().any(|(term, _)| is_term(*term, word));
        let has_strange_remark = unit.is_none() && !self::words(remark).iter().all(is_known);
        let mut phrase = Phrase {
            words,
            whole: self::words(name).concat(),
            unit: None,
            is_rate,
            has_strange_remark,
        };
        // In "Weight each", that word is no unit.
        let unit = unit.filter(|unit| {
            unit.measure != Measure::Pieces || !phrase.has(Term::Each) || phrase.measure().is_none()
        });
        phrase.unit = unit.map(|unit| unit.among(phrase.measure()));
        phrase
    }

    /// Whether one of its words is the term.
    pub fn has(&self, term: Term) -> bool {
        let all = self.words.concat();
        ENTRIES[&term].iter().any(|(entry, ends_compounds)| {
            let is_unspaced = entry.starts_with(|c: char| c >= '\u{e00}');
            let is_it = |word: &String| word == entry || *ends_compounds && word.ends_with(entry);
            if is_unspaced { all.contains(entry) } else { self.words.iter().any(is_it) }
        })
    }

    pub fn has_any(&self, terms: &[Term]) -> bool {
        terms.iter().any(|term| self.has(*term))
    }

    /// Its place among the term's entries, if it is nothing but one of those.
    pub fn rank(&self, term: Term) -> Option<usize> {
        ENTRIES[&term].iter().position(|(entry, _)| *entry == self.whole)
    }

    pub fn is(&self, term: Term) -> bool {
        self.rank(term).is_some()
    }

    /// The same, but for its name: it still says what it measures.
    pub fn unnamed(&self) -> Phrase {
        Phrase { whole: String::new(), ..self.clone() }
    }

    pub fn is_named(&self, other: &Phrase) -> bool {
        !self.whole.is_empty() && self.whole == other.whole
    }

    /// Whether it is "is" and one of the terms, as in `is_active`.
    pub fn is_question_of(&self, terms: &[Term]) -> bool {
        self.words.len() == 2 && self.words[0] == "is" && self.has_any(terms)
    }

    pub fn is_id(&self) -> bool {
        self.words.last().is_some_and(|last| last == "id")
    }

    /// Whether it names a code, as `Order ID` and `Customer no` do.
    pub fn is_code(&self) -> bool {
        let is_number =
            |word: &str| is_term(Term::RowNumber, word) || ["number", "code"].contains(&word);
        self.is_id() || self.words.iter().skip(1).last().is_some_and(|last| is_number(last))
    }

    /// What it says that its column measures.
    pub fn measure(&self) -> Option<Measure> {
        let by_word = [
            (Term::Cpu, Measure::Cpu),
            (Term::Memory, Measure::Memory),
            (Term::Mass, Measure::Mass),
            (Term::Volume, Measure::Volume),
            (Term::Area, Measure::Area),
            (Term::Length, Measure::Length),
            (Term::Side, Measure::Length),
        ];
        let by_word = by_word.into_iter().find(|(term, _)| self.has(*term));
        by_word.map(|(_, measure)| measure).or(self.unit.map(|unit| unit.measure))
    }

    /// Whether it names a size, or has the unit of one.
    pub fn is_size(&self) -> bool {
        self.size_strength() > 0 || self.unit.is_some_and(|unit| unit.measure != Measure::Pieces)
    }

    /// How surely it names a size, from 3 down to 0 for not at all.
    pub fn size_strength(&self) -> u8 {
        let has = |terms: &[Term]| self.has_any(terms);
        if has(&[Term::AnySize, Term::Length, Term::Mass, Term::Volume]) {
            3
        } else if has(&[Term::WeakSize, Term::Cut]) {
            2
        } else {
            u8::from(has(&[Term::Side, Term::Area, Term::Memory, Term::Cpu, Term::Capacity]))
        }
    }

    /// What an on/off cell says.
    pub fn truth(&self) -> Option<bool> {
        [(Term::Yes, true), (Term::No, false)]
            .into_iter()
            .find(|(term, _)| self.is(*term))
            .map(|(_, truth)| truth)
    }
}
