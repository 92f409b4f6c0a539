//! Certificates and traces with one small change.

use serde_json::{Value, json};
use unbraid_lang::{Op, Trace};

/// Every value that differs from `value` by one small change, anywhere inside it.
pub fn mutants(value: &Value) -> Vec<Value> {
    const RULES: [&str; 8] = ["base0", "base1", "base2", "S", "swap", "reorder", "finish", "cycle"];
    let mut all = vec![Value::Null, json!(0)];
    match value {
        Value::Number(number) => {
            let number = number.as_i64().unwrap();
            all.extend([number - 1, number + 1, u32::MAX.into(), number + (1 << 32)].map(Value::from));
        }
        Value::String(text) => all.extend([&text[1..], &text.to_uppercase(), &format!("{text}0"), ""].map(Value::from)),
        Value::Array(items) => {
            all.push(json!([]));
            for (index, item) in items.iter().enumerate() {
                let with = |new: &[Value]| Value::from([&items[..index], new, &items[index + 1..]].concat());
                all.extend([with(&[]), with(&[item.clone(), item.clone()])]);
                all.extend(mutants(item).into_iter().map(|mutant| with(&[mutant])));
                let mut swapped = items.clone();
                swapped.swap(index, (index + 1) % items.len());
                all.push(swapped.into());
            }
        }
        Value::Object(fields) => {
            for (key, field) in fields {
                let mut others = fields.clone();
                others.remove(key);
                let with = |key: &str, new| others.clone().into_iter().chain([(key.to_owned(), new)]).collect();
                all.extend(mutants(field).into_iter().map(|mutant| -> Value { with(key, mutant) }));
                if RULES.contains(&key.as_str()) {
                    all.extend(RULES.map(|rule| with(rule, field.clone())));
                }
                all.push(others.into());
            }
        }
        Value::Null | Value::Bool(_) => all.push(json!(1)),
    }
    all.retain(|mutant| mutant != value);
    all
}

fn canonical_lines(trace: &Trace) -> Vec<String> {
    format!("{trace:#}").lines().map(str::to_owned).collect()
}

/// Every trace with one field of one event changed, or with one event dropped, doubled or moved.
pub fn mutant_traces(trace: &Trace) -> Vec<Trace> {
    let (lines, mut texts) = (canonical_lines(trace), Vec::new());
    let keywords: Vec<&str> = Op::ALL.iter().map(|op| op.keyword()).collect();
    for (index, line) in lines.iter().enumerate() {
        let with = |new: &[String]| [&lines[..index], new, &lines[index + 1..]].concat();
        texts.extend([with(&[]), with(&[line.clone(), line.clone()])]);
        let mut swapped = lines.clone();
        swapped.swap(index, (index + 1) % lines.len());
        texts.push(swapped);
        let mut start = 0;
        for field in line.split(|c: char| !c.is_alphanumeric()) {
            let others =
                if keywords.contains(&field) { &keywords[..] } else { &["x", "y", "1", "2", "T1", "T2", "new"] };
            let (before, after) = (&line[..start], &line[start + field.len()..]);
            texts.extend(
                others.iter().filter(|_| !field.is_empty()).map(|new| with(&[format!("{before}{new}{after}")])),
            );
            start += field.len() + 1;
        }
    }
    // `end` for `End` is only another spelling.
    let parsed = texts.iter().filter_map(|text| text.join("\n").parse().ok());
    parsed.filter(|mutant| canonical_lines(mutant) != lines).collect()
}
