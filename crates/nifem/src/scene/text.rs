//! Writes a scene's keys and values back as TOML, laid out as a person would.

use serde_json::{Map, Value};

/// Keys come in this order, and any others after them.
const ORDER: &str = "version units gravity shape grid material support load probe time ground \
                     solver objective optimize views name mesh sdf preset young poisson density \
                     region op box sphere cylinder min max center from to";

fn sorted(table: &Map<String, Value>) -> Vec<(&String, &Value)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| {
        ORDER
            .split(' ')
            .position(|known| known == *key)
            .unwrap_or(usize::MAX)
    });
    entries
}

/// JSON's escapes are TOML's too, but for this one.
pub(crate) fn quoted(text: &str) -> String {
    Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

fn entry((key, value): (&String, &Value)) -> String {
    let is_bare = !key.is_empty()
        && key
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    format!(
        "{} = {}",
        if is_bare { key.clone() } else { quoted(key) },
        inline(value)
    )
}

fn inline(value: &Value) -> String {
    match value {
        Value::String(text) => quoted(text),
        Value::Number(number) => match number.as_f64().unwrap_or_default() {
            number if number == 0.0 || (1e-4..1e7).contains(&number.abs()) => {
                (number + 0.0).to_string()
            }
            number => format!("{number:e}"),
        },
        // JSON has no infinity, so the corners of a box have these names for it.
        Value::Array(items) => {
            let item = |item: &Value| {
                item.as_str()
                    .filter(|text| ["inf", "-inf"].contains(text))
                    .map(str::to_owned)
            };
            let items: Vec<_> = items
                .iter()
                .map(|own| item(own).unwrap_or_else(|| inline(own)))
                .collect();
            format!("[{}]", items.join(", "))
        }
        Value::Object(table) => {
            format!(
                "{{ {} }}",
                sorted(table)
                    .into_iter()
                    .map(entry)
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        }
        Value::Bool(boolean) => boolean.to_string(),
        Value::Null => "nan".to_owned(),
    }
}

/// A list of tables gets a line for each.
fn line((key, value): (&String, &Value)) -> String {
    match value
        .as_array()
        .filter(|items| items.len() > 1 && items.iter().all(Value::is_object))
    {
        Some(items) => {
            format!(
                "{key} = [\n{}]\n",
                items
                    .iter()
                    .map(|item| format!("  {},\n", inline(item)))
                    .collect::<String>()
            )
        }
        None => entry((key, value)) + "\n",
    }
}

pub(crate) fn to_toml(document: &Value) -> String {
    let mut top = String::new();
    let mut sections = String::new();
    let mut section = |heading: String, table: &Map<String, Value>| {
        sections += &format!(
            "\n{heading}\n{}",
            sorted(table).into_iter().map(line).collect::<String>()
        );
    };
    for (key, value) in document.as_object().map(sorted).unwrap_or_default() {
        match value {
            Value::Object(table) if table.is_empty() && key != "ground" => {}
            Value::Object(table) => section(format!("[{key}]"), table),
            Value::Array(items) if items.iter().all(Value::is_object) => {
                items
                    .iter()
                    .filter_map(Value::as_object)
                    .for_each(|table| section(format!("[[{key}]]"), table));
            }
            _ => top += &line((key, value)),
        }
    }
    top + &sections
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::Scene;

    #[test]
    fn a_scene_with_every_key_reads_back_as_it_was() {
        let name = "support.0.name=\"\\\"</script>\\n[x] é\\u007f\"";
        let scene = Scene::parse(
            include_str!("../../tests/fixtures/version_1.toml"),
            ".",
            &[name],
        )
        .unwrap();
        let again = Scene::parse(&to_toml(&scene.document), ".", &[]).unwrap();
        assert_eq!(
            (again.document, again.fingerprint),
            (scene.document, scene.fingerprint)
        );
        assert_eq!(again.supports[0].name, "\"</script>\n[x] é\u{7f}");
    }
}
