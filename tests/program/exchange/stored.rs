//! Reports of format 1, whose fields scripts rely on.

use serde_json::Value;

use super::desk_with;

/// Every field of `stored` is in `today`, with a value of the same kind.
fn assert_fields_remain(stored: &Value, today: Option<&Value>, path: &str) {
    let today = today.unwrap_or_else(|| panic!("{path} has gone"));
    let kind = std::mem::discriminant;
    assert_eq!(kind(stored), kind(today), "{path} is now {today}");
    for (name, value) in stored.as_object().into_iter().flatten() {
        assert_fields_remain(value, today.get(name), &format!("{path}.{name}"));
    }
}

#[test]
fn reports_keep_every_field_of_format_one() {
    for (command, stored) in [
        (
            "exchange",
            include_str!("../../stored/exchange-report-1.json"),
        ),
        (
            "collect",
            include_str!("../../stored/collect-report-1.json"),
        ),
    ] {
        let today = desk_with(b"hello", b"world").json(&format!("{command} a b"));
        assert_fields_remain(
            &serde_json::from_str(stored).unwrap(),
            Some(&today),
            command,
        );
        assert_eq!(today["format_version"], 1);
        assert_eq!(today["users"]["a"]["bytes_sent"], 5);
    }
}
