//! Each constraint by itself: what a bin admits beside some items, and the bins that items need.

use serde_json::{Value, json};

use super::max_values::MaxValues;
use super::types::Types;
use super::{Constraint, Fill, Need};
use crate::model::{Action, AllowedTypes, Certificate, Code, Fleet, Settings, Shape};

struct Case(Fleet);

impl Case {
    fn new(settings: Value) -> Case {
        Case(serde_json::from_value::<Settings>(settings).unwrap().fleet())
    }

    fn with_rule(rule: Value) -> Case {
        Case::new(json!({ "bin_types": [{ "name": "van", "capacity": 10 }], "rules": [rule] }))
    }

    /// From the fields of an arrival. The size is 1 unless they give one.
    fn shape(&self, fields: &Value) -> Shape {
        let mut arrival = json!({ "op": "arrive", "id": "a", "size": 1 });
        arrival.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        let Action::Arrive(arrival) = serde_json::from_value(arrival).unwrap() else { panic!() };
        let types = AllowedTypes::new(arrival.attributes.types.as_deref().unwrap_or(&[]).to_vec());
        self.0.goods(self.0.ticks(&arrival.size), types, arrival.attributes).shape
    }

    fn fill(&self, items: &[Value]) -> Fill {
        let mut fill = Fill::default();
        items.iter().for_each(|item| fill.add(&self.0, &self.shape(item)));
        fill
    }

    /// How many such items may join the others in a bin of the first type.
    fn copies(&self, held: &[Value], item: &Value) -> u32 {
        let (fill, hold, shape) = (self.fill(held), self.0.hold(0), self.shape(item));
        assert_eq!(fill.admits(hold, &shape), fill.copies(hold, &shape) > 0);
        // No two names in these tests share a bit, so the sieve is exact.
        let is_sifted = fill.bars(hold) & shape.marks(&self.0) != 0;
        let by_name = !MaxValues::admits(&fill.max_values, hold, &shape)
            || !Types::admits(&fill.types, hold, &shape);
        assert_eq!(is_sifted, by_name);
        fill.copies(hold, &shape)
    }

    /// The item must be refused for the sake of the last that the bin holds, and join once that has left.
    fn refusal(&self, held: &[Value], item: &Value) -> Code {
        let (mut fill, hold, shape) = (self.fill(held), self.0.hold(0), self.shape(item));
        let (refusal, last) = (fill.refusal(hold, &shape, 1), self.shape(held.last().unwrap()));
        assert!(fill.is_blocked_by(hold, &shape, &last));
        fill.remove(&self.0, &last);
        assert_eq!(fill.refusal(hold, &shape, 1), None);
        refusal.unwrap().code
    }

    /// Counting the items out again must leave no bound.
    fn bound(&self, items: &[Value]) -> (u64, Certificate) {
        let mut need = Need::default();
        items.iter().for_each(|item| need.count(&self.0, &self.shape(item), 1));
        let bound = (need.bins(&self.0), need.certificate(&self.0));
        items.iter().for_each(|item| need.count(&self.0, &self.shape(item), -1));
        assert_eq!(need.bins(&self.0), 0);
        bound
    }
}

fn sized(size: Value) -> Value {
    json!({ "size": size })
}

fn labelled(values: &str) -> Vec<Value> {
    values.split(' ').map(|value| json!({ "labels": { "tag": value } })).collect()
}

#[test]
fn capacity_holds_in_each_dimension_with_a_kerf_between_neighbours() {
    let case = Case::new(json!({ "capacity": [10, 6], "kerf": 1 }));
    let held = [sized(json!([3, 2]))];
    let copies =
        [[2, 1], [6, 4], [7, 1], [0, 5]].map(|size| case.copies(&held, &sized(json!(size))));
    assert_eq!(copies, [2, 1, 0, 0]);
    assert_eq!(case.refusal(&held, &sized(json!([0, 5]))), Code::NoRoom);
    assert_eq!(case.bound(&vec![sized(json!([1, 2])); 7]), (3, Certificate::Volume));
    assert_eq!(case.bound(&vec![sized(json!([1, 4])); 3]), (3, Certificate::Large));
}

#[test]
fn the_item_limit_counts_items_of_any_size() {
    let (case, tiny) = (Case::new(json!({ "capacity": 10, "max_items": 3 })), sized(json!(0)));
    assert_eq!(case.copies(&[json!({})], &tiny), 2);
    assert_eq!(case.refusal(&vec![json!({}); 3], &tiny), Code::NoRoom);
    assert_eq!(case.bound(&vec![tiny; 7]), (3, Certificate::Count));
}

#[test]
fn an_item_goes_only_in_its_types() {
    let types = ["van", "rigid", "artic"].map(|name| json!({ "name": name, "capacity": 10 }));
    let case = Case::new(json!({ "bin_types": types }));
    let items =
        [&["van"][..], &["rigid", "artic"], &["van", "artic"]].map(|own| json!({ "types": own }));
    assert_eq!(items.each_ref().map(|item| case.copies(&[], item)), [10, 0, 10]);
    assert_eq!(case.bound(&items), (2, Certificate::Types));
}

#[test]
fn max_items_spreads_the_items_that_share_a_value() {
    let case = Case::with_rule(json!({ "label": "tag", "max_items": 2 }));
    let copies = labelled("a b c").into_iter().map(|item| case.copies(&labelled("a a b"), &item));
    assert_eq!(Vec::from_iter(copies), [0, 1, 2]);
    assert_eq!(case.refusal(&labelled("b a a"), &labelled("a")[0]), Code::BreaksRule);
    assert_eq!(
        case.bound(&labelled("a a a a a b")),
        (3, Certificate::Rule { label: "tag".into() })
    );
}

#[test]
fn max_values_limits_the_different_values() {
    let case = Case::with_rule(json!({ "label": "tag", "max_values": 2 }));
    let held = labelled("a a b");
    assert_eq!([case.copies(&held, &labelled("b")[0]), case.copies(&held, &json!({}))], [7, 7]);
    assert_eq!(case.refusal(&held, &labelled("c")[0]), Code::BreaksRule);
    assert_eq!(case.bound(&labelled("a b c d e")), (3, Certificate::Rule { label: "tag".into() }));

    // Eleven items of one value need two bins, so that value takes two of the five places.
    let items = [labelled("b c d"), vec![labelled("a").remove(0); 11]].concat();
    assert_eq!(case.bound(&items), (3, Certificate::Visits { label: "tag".into() }));
}

#[test]
fn a_pair_is_kept_apart_both_ways_and_from_nothing_else() {
    let case = Case::with_rule(json!({ "label": "tag", "apart": [["food", "poison"]] }));
    assert_eq!(case.refusal(&labelled("toys food"), &labelled("poison")[0]), Code::BreaksRule);
    assert_eq!(case.refusal(&labelled("toys poison"), &labelled("food")[0]), Code::BreaksRule);
    assert_eq!(case.copies(&labelled("toys food"), &labelled("food")[0]), 8);
}

#[test]
fn items_share_a_bin_only_if_their_time_windows_overlap() {
    let case = Case::new(json!({ "capacity": 10 }));
    let window = |ready: u8, due: u8| json!({ "ready": ready, "due": due });
    let held = [window(1, 9), window(3, 5)];
    assert_eq!([window(5, 8), window(0, 3)].map(|item| case.copies(&held, &item)), [8, 8]);
    assert_eq!(
        [window(6, 8), window(1, 2)].map(|item| case.refusal(&held, &item)),
        [Code::BreaksRule; 2]
    );
    let items = [window(1, 2), window(2, 4), window(3, 5), window(6, 6)];
    assert_eq!(case.bound(&items), (3, Certificate::Windows));
}

#[test]
fn each_different_value_pays_one_fee() {
    let case = Case::with_rule(json!({ "label": "tag", "cost": 7 }));
    let (mut fill, fee) = (case.fill(&labelled("a a b")), case.0.fees[0]);
    let [a, b, c] = ["a", "b", "c"].map(|value| case.shape(&labelled(value)[0]));
    assert_eq!([fill.fees(), fill.fee(&case.0, &a), fill.fee(&case.0, &c)], [2 * fee, 0, fee]);
    [a, b].iter().for_each(|item| fill.remove(&case.0, item));
    assert!(fee > 0 && fill.fees() == fee);
}
