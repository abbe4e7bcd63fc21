//! Rewrites the derived schemas into the plain form that client generators handle well: objects with
//! all their properties, and unions of named objects.

use serde_json::{Map, Value, json};

type Object = Map<String, Value>;

pub fn simplify(schemas: &mut Value) {
    let Some(schemas) = schemas.as_object_mut() else { return };
    // Elsewhere a field that has no value is left out. Only in an update does null mean something.
    schemas.iter_mut().filter(|(name, _)| *name != "Changes").for_each(|(_, own)| drop_nulls(own));
    let derived = schemas.clone();
    schemas.remove("Action");
    for (name, schema) in derived.iter().filter(|(name, _)| *name != "Action") {
        let Some(mut objects) = objects(schema, &derived) else { continue };
        if name == "Command" {
            objects.iter_mut().for_each(|own| own["additionalProperties"] = false.into());
        }
        if let [only] = &objects[..] {
            schemas[name] = only.clone();
        } else if let Some(tags) = objects.iter().map(tag).collect::<Option<Vec<_>>>() {
            let names =
                Vec::from_iter(tags.iter().map(|tag| format!("{name}{}", capitalised(tag))));
            let members =
                names.iter().map(|own| json!({ "$ref": format!("#/components/schemas/{own}") }));
            schemas[name] = json!({ "oneOf": Vec::from_iter(members) });
            schemas.extend(names.into_iter().zip(objects));
        }
        schema
            .get("description")
            .into_iter()
            .for_each(|own| schemas[name]["description"] = own.clone());
    }
}

/// The objects that a schema may be, each with the properties of all its parts.
fn objects(schema: &Value, all: &Object) -> Option<Vec<Value>> {
    let each = |key: &str| -> Option<Vec<Vec<Value>>> {
        schema[key].as_array()?.iter().map(|part| objects(part, all)).collect()
    };
    let mut found = if let Some(path) = schema["$ref"].as_str() {
        objects(all.get(path.rsplit('/').next()?)?, all)?
    } else if let Some(parts) = each("allOf") {
        parts.into_iter().reduce(|earlier, part| {
            earlier.iter().flat_map(|one| part.iter().map(|other| merged(one, other))).collect()
        })?
    } else if schema.get("properties").is_some() {
        vec![schema.clone()]
    } else {
        each("oneOf")?.concat()
    };
    if let ([only], Some(description)) = (&mut found[..], schema.get("description")) {
        only["description"] = description.clone();
    }
    Some(found)
}

fn merged(one: &Value, other: &Value) -> Value {
    let both = |key: &'static str| [one, other].into_iter().map(move |own| own[key].clone());
    let properties = both("properties").filter_map(|own| own.as_object().cloned()).flatten();
    let required = both("required").filter_map(|own| own.as_array().cloned()).flatten();
    let mut object = json!({
        "type": "object",
        "properties": Object::from_iter(properties),
        "required": Vec::from_iter(required),
    });
    one.get("description").into_iter().for_each(|own| object["description"] = own.clone());
    object
}

/// The one value that its `op` or its `kind` may have.
fn tag(object: &Value) -> Option<&str> {
    let values =
        ["op", "kind"].iter().find_map(|own| object["properties"][own]["enum"].as_array())?;
    values.first()?.as_str()
}

fn capitalised(tag: &str) -> String {
    tag.split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}

/// Makes each property that may be left out no longer nullable.
fn drop_nulls(schema: &mut Value) {
    for key in ["allOf", "oneOf"] {
        schema
            .get_mut(key)
            .and_then(Value::as_array_mut)
            .into_iter()
            .flatten()
            .for_each(drop_nulls);
    }
    let required = schema["required"].as_array().cloned().unwrap_or_default();
    let properties =
        schema.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten();
    for (_, property) in properties.filter(|(name, _)| !required.contains(&json!(name))) {
        let [kinds, choices] = ["type", "oneOf"].map(|key| property[key].as_array().cloned());
        if let Some(kind) = kinds.into_iter().flatten().find(|kind| kind != "null") {
            property["type"] = kind;
        } else if let Some(own) = choices.into_iter().flatten().find(|own| own["type"] != "null") {
            *property = own;
        }
    }
}
